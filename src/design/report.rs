//! A design's result: its JSON, its table, and the sweep file of its winner.

use common::report::{CurveReport, PointReport};
use common::sweep::{Estimator, toml_line};
use polar::Noise;
use serde::{Deserialize, Serialize};

use super::request::{Entry, Request};
use crate::output;
use crate::render::point::is_estimate;
use crate::render::scientific;
use crate::render::table::Table;

/// The points of a file for a FER, from the winner's crossing.
const OFFSETS_DB: [f64; 3] = [-0.5, -0.25, 0.0];
/// The file for a goal below this FER would take long to count, so it may estimate.
const LEAST_FER_OF_COUNTING_FILE: f64 = 1e-5;

/// What `dpolar design --json` prints. Fields are only ever added.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DesignReport {
    pub version: String,
    pub design_version: u32,
    /// All that decides the result.
    pub command: String,
    pub target_fer: Option<f64>,
    pub floor_limit: Option<f64>,
    /// Whether the winner is the designed code, and not the construction.
    pub is_designed: bool,
    pub designed: Measured,
    pub construction: Measured,
    /// Why the winner does not meet the goal.
    pub unmet: Option<String>,
    /// The names in the store of the measurement and of the trials.
    pub sweeps: [String; 2],
    /// The winner.
    pub sweep_file: String,
}

/// A code, on frames that played no part in choosing it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Measured {
    pub origin: String,
    pub k: usize,
    /// Where it has the goal's FER, or else the goal's own noise.
    pub ebn0_db: Option<f64>,
    pub event_probability: Option<f64>,
    /// Of that place, for a goal that is a FER.
    pub interval: Option<[f64; 2]>,
    /// Whether that place rests on estimates.
    pub is_estimate: bool,
    /// Why it has no such place.
    pub no_crossing: Option<String>,
    /// For a goal that is a noise level.
    pub fer: Option<Rate>,
    /// Its FER on a noiseless channel, for a D-Polar code.
    pub floor: Option<Rate>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Rate {
    pub value: f64,
    pub interval: [f64; 2],
    pub is_estimate: bool,
}

impl Rate {
    fn of(point: &PointReport) -> Option<Self> {
        let (value, interval) = point.fer.zip(point.fer_interval)?;
        Some(Self { value, interval, is_estimate: is_estimate(point) })
    }

    /// The value and its interval.
    fn cells(self) -> [String; 2] {
        let (sign, [low, high]) = (if self.is_estimate { "~" } else { "" }, self.interval);
        match self.value > 0.0 {
            true => {
                [format!("{sign}{}", scientific(self.value)), format!("[{low:.1e}, {high:.1e}]")]
            }
            false => [format!("{sign}<{}", scientific(high)), String::new()],
        }
    }
}

impl Measured {
    /// `goal` is `None` if the floor has shown that there is no crossing to look for.
    pub fn new(entry: &Entry, goal: Option<&CurveReport>, floor: Option<&CurveReport>) -> Self {
        let crossing = goal.and_then(|curve| curve.crossing.as_ref());
        let point =
            goal.filter(|curve| curve.parameters.target().is_none()).map(|it| &it.points[0]);
        Self {
            origin: entry.origin.clone(),
            k: entry.code.k(),
            ebn0_db: crossing.map_or(point.and_then(|it| it.ebn0_db), |it| it.ebn0_db),
            event_probability: crossing
                .map_or(point.and_then(|it| it.event_probability), |it| it.event_probability),
            interval: crossing.map(|it| it.interval),
            is_estimate: crossing.and(goal).is_some_and(|it| it.points.iter().any(is_estimate)),
            no_crossing: match goal {
                Some(curve) => curve.no_crossing.clone(),
                None => Some("the target is below the code's error floor".into()),
            },
            fer: point.and_then(Rate::of),
            floor: floor.and_then(|curve| Rate::of(&curve.points[0])),
        }
    }

    fn noise(&self) -> Option<Noise> {
        self.ebn0_db.map(Noise::EbN0Db).or(self.event_probability.map(Noise::EventProbability))
    }

    /// Whether all of its floor's interval lies above the limit, if there is one.
    pub fn has_floor_above(&self, limit: Option<f64>) -> bool {
        self.floor.zip(limit).is_some_and(|(floor, limit)| floor.interval[0] > limit)
    }

    fn overlaps(&self, other: &Self) -> bool {
        let ends = |it: &Self| it.fer.map(|fer| fer.interval).or(it.interval);
        (ends(self).zip(ends(other)))
            .is_some_and(|([a, b], [c, d])| a.min(b) <= c.max(d) && c.min(d) <= a.max(b))
    }

    /// Less is better. Meeting the goal counts first, then the floor's limit, then the goal's measure.
    pub fn rank(&self, floor_limit: Option<f64>) -> [f64; 3] {
        let floor = self.floor.map_or(0.0, |floor| floor.value);
        let is_above = self.has_floor_above(floor_limit);
        let place = self.ebn0_db.or(self.event_probability.map(|chance| -chance));
        let measure = self.fer.map(|fer| fer.value).or(place);
        [f64::from(measure.is_none()), if is_above { floor } else { 0.0 }, measure.unwrap_or(floor)]
    }

    fn row(&self) -> Vec<String> {
        let place = |value: f64| match self.ebn0_db {
            Some(_) => format!("{value:.2}"),
            None => scientific(value),
        };
        let goal = match (self.fer, self.ebn0_db.or(self.event_probability).zip(self.interval)) {
            (Some(fer), _) => fer.cells(),
            (_, Some((value, [low, high]))) => {
                let sign = if self.is_estimate { "~" } else { "" };
                [
                    format!("{sign}{}", place(value)),
                    format!("[{}, {}]", place(low.min(high)), place(low.max(high))),
                ]
            }
            _ if self.no_crossing.as_ref().is_some_and(|it| it.contains("max_frames")) => {
                ["-".into(), String::new()]
            }
            _ => ["never".into(), String::new()],
        };
        let floor = self.floor.map(Rate::cells).unwrap_or_default();
        [[self.origin.clone(), self.k.to_string()], goal, floor].concat()
    }
}

impl DesignReport {
    /// The winner comes first in `measured`, and was measured with `seed`. It was tried at `noise`.
    pub fn new(
        request: &Request,
        (winner, seed, noise): (&Entry, u64, Noise),
        measured: [Measured; 2],
        unmet: Option<String>,
        sweeps: [String; 2],
    ) -> anyhow::Result<Self> {
        let is_designed = winner.code.is_precoded();
        let keys = keys_of_file(request, (winner, seed, noise), &measured[0])?;
        let [first, second] = measured;
        let (designed, construction) = if is_designed { (first, second) } else { (second, first) };
        let mut report = Self {
            version: env!("CARGO_PKG_VERSION").into(),
            design_version: polar::design::VERSION,
            command: request.command(),
            target_fer: request.problem.fer,
            floor_limit: request.problem.floor,
            is_designed,
            designed,
            construction,
            unmet,
            sweeps,
            sweep_file: String::new(),
        };
        let unmet = report.unmet.iter().map(|reason| format!("The goal is not met: {reason}.\n"));
        let comment = format!(
            "Made by dpolar {}, with version {} of its design method:\n{}\n\n{}\n{}\n{}",
            report.version,
            report.design_version,
            report.command,
            report.table().to_text_within(usize::MAX),
            report.verdict(),
            String::from_iter(unmet),
        );
        let comment = comment.lines().map(|line| format!("# {line}").trim_end().to_owned() + "\n");
        report.sweep_file = String::from_iter(comment) + "\n" + &keys;
        Ok(report)
    }

    pub fn text(&self) -> String {
        format!("{}\n{}", self.table().to_text(), output::paragraph(&self.verdict()))
    }

    fn ranked(&self) -> [&Measured; 2] {
        let (designed, construction) = (&self.designed, &self.construction);
        if self.is_designed { [designed, construction] } else { [construction, designed] }
    }

    fn table(&self) -> Table {
        let has_probability = self.ranked().iter().any(|it| it.event_probability.is_some());
        let goal = match (self.target_fer, has_probability) {
            (None, _) => "FER",
            (_, false) => "Eb/N0",
            (_, true) => "probability",
        };
        let headings = ["<code", "K", goal, "95 %", "floor", "95 %"];
        Table::new(&headings, self.ranked().into_iter().map(Measured::row))
    }

    fn verdict(&self) -> String {
        let Self { designed, construction, .. } = self;
        let [winner, other] = self.ranked().map(|it| it.rank(self.floor_limit));
        if other < winner && (self.is_designed || !designed.overlaps(construction)) {
            return "The measurements disagree on which code is better; more frame_errors would tell.".into();
        }
        let is_above = |code: &Measured| code.has_floor_above(self.floor_limit);
        if self.is_designed && is_above(construction) && !is_above(designed) {
            return "The designed code keeps to the floor's limit, and no construction that was tried does.".into();
        }
        if !self.is_designed {
            let origin = &construction.origin;
            return format!(
                "The search found nothing better than the construction {origin}, so that is the result."
            );
        }
        let places = designed.ebn0_db.zip(construction.ebn0_db);
        let chances = designed.event_probability.zip(construction.event_probability);
        let fers = designed.fer.zip(construction.fer).filter(|(ours, _)| ours.value > 0.0);
        let comparison = match (self.target_fer, places, chances, fers) {
            (Some(fer), Some((ours, theirs)), ..) => format!(
                "For a FER of {fer:e}, the designed code gains {:.2} dB on the best construction.",
                theirs - ours
            ),
            (Some(fer), _, Some((ours, theirs)), _) => format!(
                "For a FER of {fer:e}, the designed code bears {:.2} times the noise that the best construction does.",
                ours / theirs
            ),
            (Some(fer), ..) if designed.interval.is_some() => {
                format!(
                    "The designed code reaches a FER of {fer:e}, and the best construction does not."
                )
            }
            (.., Some((ours, theirs))) => format!(
                "The best construction fails {:.2} times as often as the designed code.",
                theirs.value / ours.value
            ),
            _ => "The designed code is the best that was found.".into(),
        };
        let doubt =
            " Their intervals overlap, so that may be chance; more frame_errors would tell.";
        comparison + if designed.overlaps(construction) { doubt } else { "" }
    }
}

/// The winner's keys, with its sets last. It runs at the goal's noise, or up to its crossing.
fn keys_of_file(
    request: &Request,
    (winner, seed, noise): (&Entry, u64, Noise),
    measured: &Measured,
) -> anyhow::Result<String> {
    let axis = match request.problem.fer {
        None => request.goal(),
        Some(_) => {
            let crossing = measured.noise().unwrap_or(noise);
            let points = OFFSETS_DB.map(|db| Request::at(request.problem.cleaner_by(crossing, db)));
            (points[0].0, format!("[{}]", points.map(|(_, value)| value).join(", ")))
        }
    };
    let may_estimate = match request.problem.fer {
        Some(fer) => fer < LEAST_FER_OF_COUNTING_FILE,
        // The file then gives the very FER that was printed.
        None => measured.fer.is_some_and(|fer| fer.is_estimate),
    };
    let estimator = may_estimate.then(|| ("estimator", "auto".into()));
    let keys = estimator.into_iter().chain(request.precision());
    let curve = request.curve_of(winner, keys.chain([axis, ("seed", seed.to_string())]))?;
    let mut keys = curve.keys();
    keys.retain(|(key, _)| key != "frame_errors" || curve.estimator != Estimator::Rare);
    keys.sort_by_key(|(key, _)| key.ends_with("_set"));
    Ok(keys.iter().map(|(key, value)| toml_line(key, value)).collect())
}
