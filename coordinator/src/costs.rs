//! What an estimate's costliest steps take, as workers have reported it.
//!
//! A point allows its pilot run, and each replica, a budget of frames. Points with different
//! budgets share a ledger, so the costs are stored with it. A point then fails or not by its own
//! budget, whoever computed its replicas.

use std::collections::BTreeMap;

use common::runner::Cost;
use serde::{Deserialize, Serialize};

/// Frames by unit. Only a unit that costs more than all before it is kept, so they are few.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Costs(BTreeMap<u64, u64>);

impl Costs {
    /// Returns whether it is news.
    pub fn add(&mut self, Cost { unit, frames }: Cost) -> bool {
        let is_news = self.0.range(..=unit).all(|(_, &known)| known < frames);
        if is_news {
            self.0.retain(|&other, &mut known| other < unit || known > frames);
            self.0.insert(unit, frames);
        }
        is_news
    }

    pub fn iter(&self) -> impl Iterator<Item = Cost> {
        self.0.iter().map(|(&unit, &frames)| Cost { unit, frames })
    }

    /// The first unit that is known to cost more.
    pub fn first_beyond(&self, budget_frames: u64) -> Option<u64> {
        self.iter().find(|cost| cost.frames > budget_frames).map(|cost| cost.unit)
    }

    /// Returns whether it knew of any.
    pub fn forget_from(&mut self, unit: u64) -> bool {
        !self.0.split_off(&unit).is_empty()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_first_unit_beyond_a_budget_does_not_depend_on_the_order_of_reports() {
        let reports = prop::collection::vec((0..8_u64, 0..8_u64), 0..12);
        proptest!(crate::seeded(500), |(reports in reports, budget in 0..8_u64)| {
            let mut costs = Costs::default();
            reports.iter().for_each(|&(unit, frames)| _ = costs.add(Cost { unit, frames }));
            let beyond = reports.iter().filter(|(_, frames)| *frames > budget);
            prop_assert_eq!(costs.first_beyond(budget), beyond.map(|(unit, _)| *unit).min());
        });
    }
}
