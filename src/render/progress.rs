//! Live progress: bars on a terminal, plain lines in a log.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use common::report::{CurveReport, PointReport, PointState, Report, SweepReport};
use indicatif::{ProgressBar, ProgressStyle};
use unicode_width::UnicodeWidthStr;

use super::point::{self, Rate};
use super::{crossings, results};
use crate::forecast::{Forecast, PointForecast, target_error, target_errors};
use crate::output::{self, BARS};
use crate::wrapping::wrap;

const MOST_POINT_BARS: usize = 12;
const MOST_SWEEP_BARS: usize = 6;
const BAR_COLUMNS: usize = 6;
const BAR_STEPS: f64 = 1000.0;
/// A label is cut short to keep the numbers, but not to less than this.
const LEAST_LABEL_COLUMNS: usize = 12;
const REDRAW_DELAY: Duration = Duration::from_millis(100);
const FIRST_LOG_DELAY: Duration = Duration::from_secs(2);
const LONGEST_LOG_DELAY: Duration = Duration::from_secs(60);

pub struct Progress {
    began: Instant,
    next_showing: Instant,
    /// What has been said of each curve's points, by the names of its sweep and itself.
    told: HashMap<(String, String), Vec<Told>>,
    /// Why each sweep was last said to be waiting.
    told_waiting: HashMap<String, String>,
    /// The curves whose search for a target was under way at the last report.
    searching: HashSet<(String, String)>,
    bars: Vec<ProgressBar>,
}

#[derive(Clone, Copy, PartialEq)]
struct Told {
    has_ended: bool,
    is_suspect: bool,
    is_waiting: bool,
}

impl Default for Progress {
    fn default() -> Self {
        let delay = if output::is_interactive() { Duration::ZERO } else { FIRST_LOG_DELAY };
        Self {
            began: Instant::now(),
            next_showing: Instant::now() + delay,
            told: HashMap::new(),
            told_waiting: HashMap::new(),
            searching: HashSet::new(),
            bars: Vec::new(),
        }
    }
}

impl Progress {
    /// Makes text only for points that have changed or have a bar, so large sweeps cost little.
    pub fn show(&mut self, report: &Report) {
        let room =
            output::is_interactive().then(output::error_width).flatten().unwrap_or(usize::MAX);
        let news = self.news(report, room);
        if !news.is_empty() {
            output::note(&news.join("\n"));
        }
        if Instant::now() < self.next_showing {
            return;
        }
        self.draw(running_lines(report, room.saturating_sub(BAR_COLUMNS + 1)));
    }

    /// For work that is not one sweep.
    pub fn show_line(&mut self, share_done: f64, line: &str) {
        if Instant::now() >= self.next_showing {
            self.draw(vec![(share_done, line.into())]);
        }
    }

    fn draw(&mut self, lines: Vec<(f64, String)>) {
        self.next_showing = Instant::now();
        if output::is_interactive() {
            self.draw_bars(lines);
            self.next_showing += REDRAW_DELAY;
        } else {
            lines.iter().for_each(|(_, line)| output::note(line));
            self.next_showing +=
                (self.began.elapsed() / 2).clamp(FIRST_LOG_DELAY, LONGEST_LOG_DELAY);
        }
    }

    /// A line for each point that has just ended, come under suspicion or begun to wait.
    fn news(&mut self, report: &Report, room: usize) -> Vec<String> {
        let mut news = Vec::new();
        for sweep in &report.sweeps {
            let cause = sweep.waiting.clone().unwrap_or_default();
            let told_cause = self.told_waiting.insert(sweep.name.clone(), cause.clone());
            if !cause.is_empty() && told_cause.as_ref() != Some(&cause) {
                news.extend(wrap(&format!("{} is waiting: {cause}", sweep.name), room));
            }
            for curve in &sweep.curves {
                let names = (sweep.name.clone(), curve.label.clone());
                if curve.is_searching() {
                    self.searching.insert(names.clone());
                } else if self.searching.remove(&names) {
                    let found = crossings::news(curve).unwrap_or_default();
                    news.extend(wrap(&format!("{}: {found}", label(report, sweep, curve)), room));
                }
                let told = self.told.entry(names).or_default();
                if told.len() != curve.points.len() {
                    // Points that had ended before the first report are not announced.
                    let quiet = |point| Told {
                        is_suspect: false,
                        is_waiting: false,
                        ..Told::of(point, sweep)
                    };
                    *told = curve.points.iter().map(quiet).collect();
                }
                for ((place, point), told) in curve.placed_points().zip(told) {
                    let (now, before) = (Told::of(point, sweep), *told);
                    *told = now;
                    // A search's points end many times over, as it asks for more errors.
                    let is_search =
                        curve.parameters.target().is_some() && point.state != PointState::Failed;
                    if now
                        .is_news_after(Told { has_ended: before.has_ended || is_search, ..before })
                    {
                        let label = label(report, sweep, curve);
                        news.push(line(&label, curve, place, point, None, room));
                        let alerts = point::alerts(point).flat_map(|alert| wrap(&alert, room - 2));
                        news.extend(alerts.map(|alert| format!("  {alert}")));
                    }
                }
            }
        }
        news
    }

    fn draw_bars(&mut self, lines: Vec<(f64, String)>) {
        self.keep_bars(lines.len());
        self.bars.resize_with(lines.len(), || {
            let style =
                ProgressStyle::with_template(&format!("{{bar:{BAR_COLUMNS}}} {{wide_msg}}"))
                    .expect("the template is valid");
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

impl Told {
    fn of(point: &PointReport, sweep: &SweepReport) -> Self {
        Self {
            has_ended: point.state.has_ended(),
            is_suspect: point.suspect,
            // A cause that the whole sweep shares is given once.
            is_waiting: point.waiting.is_some() && point.waiting != sweep.waiting,
        }
    }

    fn is_news_after(self, before: Self) -> bool {
        (self.has_ended && !before.has_ended)
            || (self.is_suspect && !before.is_suspect)
            || (self.is_waiting && !before.is_waiting)
    }
}

fn label(report: &Report, sweep: &SweepReport, curve: &CurveReport) -> String {
    match report.sweeps.len() {
        1 => curve.label.clone(),
        _ => format!("{}: {}", sweep.name, curve.label),
    }
}

/// The share that is done and a line of text, for the busiest points and then for each sweep.
pub fn running_lines(report: &Report, room: usize) -> Vec<(f64, String)> {
    let (mut running, mut totals) = (Vec::new(), Vec::new());
    for sweep in &report.sweeps {
        let (ended, total) = results::points_ended(sweep);
        if ended == total {
            continue;
        }
        let forecast = Forecast::new(sweep);
        for (curve, forecasts) in sweep.curves.iter().zip(&forecast.points) {
            let points = curve.placed_points().zip(forecasts.iter().copied());
            let points = points.filter(|((_, point), _)| point.state == PointState::Running);
            running.extend(points.map(|(placed, forecast)| (sweep, curve, placed, forecast)));
        }
        let state = common::printable(&results::state(sweep, &forecast));
        let rest = format!(
            ": {ended} of {total} points have ended; {}",
            state.trim_start_matches("running, ")
        );
        totals.push((forecast.share_done, with_label(&sweep.name, &rest, room)));
    }
    running.sort_by_key(|(_, _, (_, point), _)| point.frames_per_second.is_none());
    let points =
        running.iter().take(MOST_POINT_BARS).map(|&(sweep, curve, (place, point), forecast)| {
            let line =
                line(&label(report, sweep, curve), curve, place, point, Some(&forecast), room);
            (share_done(curve, point), line)
        });
    points.chain(totals.into_iter().take(MOST_SWEEP_BARS)).collect()
}

fn share_done(curve: &CurveReport, point: &PointReport) -> f64 {
    let keys = &curve.parameters;
    let toward_target = match point.relative_error {
        _ if !point::is_estimate(point) => {
            point.frame_errors as f64 / target_errors(keys, point) as f64
        }
        Some(reached) => (target_error(keys, point) / reached).powi(2),
        None => 0.0,
    };
    toward_target.max(point.frames as f64 / keys.max_frames as f64).min(1.0)
}

/// Where room is short, the frames go first, then the FER, then the BER, then part of the label.
fn line(
    label: &str,
    curve: &CurveReport,
    place: f64,
    point: &PointReport,
    forecast: Option<&PointForecast>,
    room: usize,
) -> String {
    let keys = &curve.parameters;
    let at = keys.axis().describe(place);
    let pace = forecast.and_then(|forecast| results::pace(point, forecast));
    let state = if point.waiting.is_some() { "waiting".into() } else { point.state.to_string() };
    let ending = pace.unwrap_or(state) + if point.suspect { ", suspect" } else { "" };
    if point.frames == 0 {
        return with_label(label, &format!(" at {at}: {ending}"), room);
    }
    let reached = match point.relative_error {
        _ if !point::is_estimate(point) => {
            format!("{}/{} errors", point.frame_errors, target_errors(keys, point))
        }
        Some(error) if point.state.has_ended() => {
            format!("estimate \u{b1}{}", point::percent(error))
        }
        Some(error) => {
            let target = point::percent(target_error(keys, point));
            format!("\u{b1}{} (aim {target})", point::percent(error))
        }
        None => "estimating".into(),
    };
    let [ber, fer] =
        [Rate::Ber, Rate::Fer].map(|rate| format!("{} {}", rate.name(), rate.show(point)));
    let longer = [
        format!("{} frames, {reached}, {ber}, {fer}", point.frames),
        format!("{reached}, {ber}, {fer}"),
        format!("{reached}, {ber}"),
    ];
    let rest = |middle: &String| format!(" at {at}: {middle}, {ending}");
    let fitting = longer.iter().map(rest).find(|rest| label.width() + rest.width() <= room);
    with_label(label, &fitting.unwrap_or_else(|| rest(&reached)), room)
}

/// Cuts the middle out of a label that leaves no room for the rest, since labels differ at the ends.
fn with_label(label: &str, rest: &str, room: usize) -> String {
    let room = room.saturating_sub(rest.width()).max(LEAST_LABEL_COLUMNS);
    let characters: Vec<char> = label.chars().collect();
    let (mut shown, mut kept) = (label.to_owned(), characters.len());
    while shown.width() > room {
        kept -= 1;
        let (start, end) =
            (&characters[..kept / 2], &characters[characters.len() - kept.div_ceil(2)..]);
        shown = start.iter().chain(&['\u{2026}']).chain(end).collect();
    }
    shown + rest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::tests::{assert_says, troubled};

    #[test]
    fn troubles_are_told_once() {
        let (mut progress, report) = (Progress::default(), troubled());
        let news = progress.news(&report, 80).join("\n");
        assert_says(
            &news,
            &[
                "s is waiting: no worker is",
                "at 6 dB: estimate",
                "suspect: a faulty",
                "waiting: no worker can",
            ],
        );
        assert_eq!(progress.news(&report, 80), [""; 0]);
    }

    #[test]
    fn a_short_label_keeps_both_of_its_ends() {
        assert_eq!(with_label("abcdefghijklmnopqrstuvwxyz", "!", 14), "abcdef\u{2026}uvwxyz!");
    }

    #[test]
    fn a_narrow_bar_keeps_the_speed_and_the_time_left() {
        let mut report = troubled();
        let curve = &mut report.sweeps[0].curves[0];
        curve.label = "a label that is far too long for a line of 80 columns, L=32".into();
        (curve.points[0].state, curve.points[0].frames_per_second) =
            (PointState::Running, Some(250.0));
        let (share, line) = &running_lines(&report, 80 - BAR_COLUMNS - 1)[0];
        assert!((share - 0.16).abs() < 1e-9 && line.width() < 80 - BAR_COLUMNS, "{line}");
        assert_says(line, &["L=32 at 5 dB", "25% (aim 10%)", "250 frames/s, about 1m 45s left"]);
    }
}
