//! How fast a ledger has lately grown.

use std::collections::VecDeque;

use crate::ids::Moment;

const WINDOW_SECONDS: f64 = 15.0;

/// Recent counts of units done, about a second apart.
#[derive(Default)]
pub struct Throughput(VecDeque<(Moment, u64)>);

impl Throughput {
    /// Call when work is handed out and none was under way. A long pause does not count.
    pub fn resume(&mut self, now: Moment) {
        if self.0.back().is_none_or(|&(time, _)| now.seconds_since(time) > WINDOW_SECONDS) {
            self.0 = VecDeque::from([(now, 0)]);
        }
    }

    pub fn add(&mut self, units: u64, now: Moment) {
        let total = self.0.back().map_or(0, |&(_, total)| total).saturating_add(units);
        // The last sample follows the newest result until it is a second past the one before.
        if let Some(before) = self.0.len().checked_sub(2)
            && self.0[before + 1].0.seconds_since(self.0[before].0) < 1.0
        {
            self.0.pop_back();
        }
        self.0.push_back((now, total));
        while self.0.len() > 2 && now.seconds_since(self.0[0].0) > WINDOW_SECONDS {
            self.0.pop_front();
        }
    }

    pub fn units_per_second(&self) -> Option<f64> {
        let (&(began, before), &(ended, after)) = (self.0.front()?, self.0.back()?);
        Some((after - before) as f64 / ended.seconds_since(began)).filter(|speed| speed.is_normal())
    }
}
