//! Draws one dropped path of a frame, in proportion to its part of the hazard.

use super::DropCause;

/// It keeps the lists, in order to trace the path back.
pub(super) struct DropSampler {
    cause: DropCause,
    hazard_left: f64,
    /// Each pruned level, and where its survivors start.
    lists: Vec<(usize, usize)>,
    /// Twice the place of each survivor's parent, plus its bit.
    survivors: Vec<u16>,
    pub found: Option<Vec<u8>>,
}

impl DropSampler {
    pub fn new(cause: DropCause, hazard: f64) -> Self {
        Self { cause, hazard_left: hazard, lists: Vec::new(), survivors: Vec::new(), found: None }
    }

    /// After pruning at `level`: each child's part of the hazard, and the survivors.
    #[cold]
    pub fn follow(
        &mut self,
        level: usize,
        cause: DropCause,
        mut shares: impl Iterator<Item = f64>,
        survivors: impl Iterator<Item = usize>,
    ) {
        if self.found.is_some() {
            return;
        }
        let reached = shares.position(|share| {
            self.hazard_left -= if cause == self.cause { share } else { 0.0 };
            self.hazard_left < 0.0
        });
        if let Some(mut candidate) = reached {
            let mut bits = vec![0; level + 1];
            bits[level] = candidate as u8 & 1;
            for &(level, start) in self.lists.iter().rev() {
                candidate = self.survivors[start + candidate / 2].into();
                bits[level] = candidate as u8 & 1;
            }
            self.found = Some(bits);
        }
        self.lists.push((level, self.survivors.len()));
        self.survivors.extend(survivors.map(|candidate| candidate as u16));
    }
}
