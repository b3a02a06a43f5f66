//! Limits on the work of a pilot run or of a replica.

/// What a pilot run and a replica each took, in frames. It depends on the experiment and the
/// replica's number alone.
///
/// A draw of noise that is rejected long after one should have been accepted counts as a frame
/// too, so this can exceed [`Replica::frames`](super::Replica::frames).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spent {
    /// The same for every replica, though a process runs the pilot only once.
    pub pilot_frames: u64,
    /// It is 0 if the pilot did not end.
    pub replica_frames: u64,
}

/// The work was cancelled, or would pass its limit.
#[derive(Debug)]
pub(crate) struct Stopped;

/// Every loop of the estimator asks it before each step.
pub(crate) struct Budget<'a> {
    max_frames: u64,
    is_cancelled: &'a dyn Fn() -> bool,
    /// It includes the step that was refused, if that passed the limit.
    pub spent_frames: u64,
}

impl<'a> Budget<'a> {
    pub fn new(max_frames: u64, is_cancelled: &'a dyn Fn() -> bool) -> Self {
        Self { max_frames, is_cancelled, spent_frames: 0 }
    }

    pub fn unlimited() -> Self {
        Self::new(u64::MAX, &|| false)
    }

    pub fn spend(&mut self, frames: u64) -> Result<(), Stopped> {
        if (self.is_cancelled)() {
            return Err(Stopped);
        }
        self.spent_frames += frames;
        self.allows(self.spent_frames).then_some(()).ok_or(Stopped)
    }

    pub fn allows(&self, frames: u64) -> bool {
        frames <= self.max_frames
    }
}
