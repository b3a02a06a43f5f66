//! Live progress: bars on a terminal, plain lines in a log.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use common::report::{CurveReport, PointReport, PointState, Report};
use indicatif::{ProgressBar, ProgressStyle};

use super::table::rate;
use super::{duration, labelled_curves};
use crate::output::{self, BARS};

const MAX_BARS: usize = 12;
const BAR_STEPS: f64 = 1000.0;
const FIRST_LOG_DELAY: Duration = Duration::from_secs(2);
const LONGEST_LOG_DELAY: Duration = Duration::from_secs(60);

pub struct Progress {
    began: Instant,
    next_log: Instant,
    /// The points that are known to have ended, or `None` before the first report.
    ended: Option<HashSet<String>>,
    bars: Vec<ProgressBar>,
}

impl Default for Progress {
    fn default() -> Self {
        Self {
            began: Instant::now(),
            next_log: Instant::now() + FIRST_LOG_DELAY,
            ended: None,
            bars: Vec::new(),
        }
    }
}

impl Progress {
    pub fn show(&mut self, report: &Report) {
        let is_first = self.ended.is_none();
        let ended = self.ended.get_or_insert_default();
        let (mut running, mut total) = (Vec::new(), 0);
        for (label, curve) in labelled_curves(&report.sweeps) {
            for (value, point) in curve.placed_points() {
                let name = format!("{label} at {}", curve.parameters.axis().describe(value));
                let line = format!("{name}: {}", describe(curve, point));
                total += 1;
                if point.state == PointState::Running {
                    running.push((
                        point.frames_per_second.is_none(),
                        share_done(curve, point),
                        line,
                    ));
                } else if point.state.has_ended() && ended.insert(name) && !is_first {
                    output::note(&line);
                }
            }
        }
        running.sort_by_key(|&(is_waiting, ..)| is_waiting);
        let overall = (
            ended.len() as f64 / f64::from(total),
            format!("{} of {total} points have ended", ended.len()),
        );
        let lines = running
            .into_iter()
            .take(MAX_BARS)
            .map(|(_, share, line)| (share, line))
            .chain([overall]);

        if output::is_interactive() {
            self.draw_bars(lines.collect());
        } else if Instant::now() >= self.next_log {
            lines.for_each(|(_, line)| output::note(&line));
            self.next_log = Instant::now()
                + (self.began.elapsed() / 2).clamp(FIRST_LOG_DELAY, LONGEST_LOG_DELAY);
        }
    }

    fn draw_bars(&mut self, lines: Vec<(f64, String)>) {
        self.keep_bars(lines.len());
        self.bars.resize_with(lines.len(), || {
            let style =
                ProgressStyle::with_template("{bar:12} {wide_msg}").expect("the template is valid");
            BARS.add(ProgressBar::new(BAR_STEPS as u64).with_style(style))
        });
        for (bar, (share, line)) in self.bars.iter().zip(lines) {
            bar.set_position((share * BAR_STEPS) as u64);
            bar.set_message(line);
        }
    }

    fn keep_bars(&mut self, count: usize) {
        for bar in self.bars.drain(count.min(self.bars.len())..) {
            bar.finish_and_clear();
            BARS.remove(&bar);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.keep_bars(0);
    }
}

fn share_done(curve: &CurveReport, point: &PointReport) -> f64 {
    let stop = curve.parameters.stop_rule();
    (point.frame_errors as f64 / stop.frame_errors as f64)
        .max(point.frames as f64 / stop.max_frames as f64)
}

fn describe(curve: &CurveReport, point: &PointReport) -> String {
    if point.frames == 0 || point.reason.is_some() {
        return format!("{} {}", point.state, point.reason.as_deref().unwrap_or_default())
            .trim_end()
            .into();
    }
    let (ber, fer) = (rate(point.ber, point.ber_interval), rate(point.fer, point.fer_interval));
    let ending = match point.frames_per_second.zip(point.seconds_left) {
        Some((speed, left)) => format!("{speed:.0} frames/s, {} left", duration(left)),
        None => point.state.to_string(),
    };
    format!(
        "{} frames, {}/{} errors, BER {ber}, FER {fer}, {ending}",
        point.frames, point.frame_errors, curve.parameters.frame_errors
    )
}
