//! What the parts of one replica, or of the pilot, share while it runs.

use super::budget::{Budget, Stopped};
use super::frames::{Chain, WIDTH};
use super::random::Random;
use super::replica::Failure;
use crate::Frame;
use crate::decoding::list::DropCause;

pub(crate) struct Run<'a> {
    pub random: Random,
    pub budget: Budget<'a>,
    pub decoded_frames: u64,
    /// Every real failing frame so far.
    pub failures: Vec<Failure>,
    /// The place in `failures` of a frame to keep whole, and that frame once it has come.
    pub wanted: Option<usize>,
    pub kept: Option<Frame>,
}

impl<'a> Run<'a> {
    pub fn new(random: Random, budget: Budget<'a>) -> Self {
        Self { random, budget, decoded_frames: 0, failures: Vec::new(), wanted: None, kept: None }
    }

    /// Call before decoding this many frames.
    pub fn pay_for(&mut self, frames: usize) -> Result<(), Stopped> {
        self.decoded_frames += frames as u64;
        self.budget.spend(frames as u64)
    }

    /// Decodes the chain's first `count` frames.
    pub fn decode(&mut self, chain: &mut Chain, count: usize) -> Result<(), Stopped> {
        self.pay_for(count).map(|()| chain.decode(count, &[]))
    }

    /// Decodes a whole block, and reads its hazards too.
    pub fn measure(&mut self, chain: &mut Chain) -> Result<(), Stopped> {
        self.pay_for(WIDTH).map(|()| chain.decode(WIDTH, DropCause::ALL))
    }

    /// The same for the hazard of one cause, which takes less time. The other's is not valid.
    pub fn measure_one(&mut self, chain: &mut Chain, cause: DropCause) -> Result<(), Stopped> {
        let causes: &[DropCause] = match cause {
            DropCause::List => &[DropCause::List],
            DropCause::Beam => &[DropCause::Beam],
        };
        self.pay_for(WIDTH).map(|()| chain.decode(WIDTH, causes))
    }

    /// Notes a failing frame of the chain's last block.
    pub fn record(&mut self, chain: &mut Chain, frame: usize, weight: f64) {
        if self.wanted == Some(self.failures.len()) {
            self.kept = Some(chain.frame(frame));
        }
        self.failures.push(chain.failure(frame, weight));
    }
}
