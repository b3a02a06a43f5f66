//! How fast a ledger has lately grown.

use std::collections::VecDeque;

use crate::ids::Moment;

const WINDOW_SECONDS: f64 = 15.0;
/// About a chunk's time. A shorter gap is no pause.
const PAUSE_SECONDS: f64 = 1.0;

#[derive(Default)]
pub struct Throughput {
    /// Recent counts of units done, about a second apart.
    samples: VecDeque<(Moment, u64)>,
    has_paused: bool,
}

impl Throughput {
    /// Call when work is handed out and none was under way. A long pause does not count. Nor does the
    /// first, since a point may run a small chunk early and then wait for its turn.
    pub fn resume(&mut self, now: Moment) {
        let pause_seconds = self.samples.back().map(|&(time, _)| now.seconds_since(time));
        let most_seconds = if self.has_paused { WINDOW_SECONDS } else { PAUSE_SECONDS };
        if pause_seconds.is_none_or(|seconds| seconds > most_seconds) {
            self.samples = VecDeque::from([(now, 0)]);
            self.has_paused = pause_seconds.is_some();
        }
    }

    pub fn add(&mut self, units: u64, now: Moment) {
        let total = self.samples.back().map_or(0, |&(_, total)| total).saturating_add(units);
        // The last sample follows the newest result until it is a second past the one before.
        if let Some(before) = self.samples.len().checked_sub(2)
            && self.samples[before + 1].0.seconds_since(self.samples[before].0) < 1.0
        {
            self.samples.pop_back();
        }
        self.samples.push_back((now, total));
        while self.samples.len() > 2 && now.seconds_since(self.samples[0].0) > WINDOW_SECONDS {
            self.samples.pop_front();
        }
    }

    pub fn units_per_second(&self) -> Option<f64> {
        let (&(began, before), &(ended, after)) = (self.samples.front()?, self.samples.back()?);
        Some((after - before) as f64 / ended.seconds_since(began)).filter(|speed| speed.is_normal())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_wait_after_an_early_chunk_is_left_out() {
        let (mut throughput, at) =
            (Throughput::default(), |seconds| Moment::default().plus_seconds(seconds));
        for (start, units, speed) in [(0.0, 10, 10.0), (8.0, 1000, 1000.0), (11.0, 1000, 500.0)] {
            throughput.resume(at(start));
            throughput.add(units, at(start + 1.0));
            assert_eq!(throughput.units_per_second(), Some(speed));
        }
    }
}
