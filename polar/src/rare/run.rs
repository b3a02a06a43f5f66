//! What the parts of one replica, or of the pilot, share while it runs.

use super::block::WIDTH;
use super::budget::Budget;
use super::dice::Dice;
use super::replica::Failure;
use super::rig::Rig;
use crate::Frame;

pub(super) struct Run<'a> {
    pub dice: Dice,
    pub budget: Budget<'a>,
    /// Every real failing frame so far.
    pub failures: Vec<Failure>,
    /// The place in `failures` of a frame to keep whole, and that frame once it has come.
    pub wanted: Option<usize>,
    pub kept: Option<Frame>,
}

impl<'a> Run<'a> {
    pub fn new(dice: Dice, budget: Budget<'a>) -> Self {
        Self { dice, budget, failures: Vec::new(), wanted: None, kept: None }
    }

    /// Decodes the rig's first `count` frames, unless the budget refuses.
    pub fn decode(&mut self, rig: &mut Rig, count: usize) -> Option<()> {
        self.budget.spend(count as u64).map(|()| rig.decode(count, false))
    }

    /// Decodes a whole block, and reads its hazards too.
    pub fn measure(&mut self, rig: &mut Rig) -> Option<()> {
        self.budget.spend(WIDTH as u64).map(|()| rig.decode(WIDTH, true))
    }

    /// Notes a failing frame of the rig's last block.
    pub fn record(&mut self, rig: &mut Rig, frame: usize, weight: f64) {
        if self.wanted == Some(self.failures.len()) {
            self.kept = Some(rig.frame(frame));
        }
        self.failures.push(rig.failure(frame, weight));
    }
}
