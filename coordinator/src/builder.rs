//! Constructing codes, which can take seconds, and so is done only when a worker needs one.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use common::plan::Step;
use common::sweep::{Axis, Estimator};
use common::task::{Method, PluginCall, Task};
use polar::Code;

use crate::description::Description;
use crate::job::Job;

const REMEMBERED_CODES: usize = 64;
/// Jobs are handed over after this long, so that workers need not wait for a whole batch.
const BATCH_TIME: Duration = Duration::from_millis(20);

/// A step of one of a sweep's curves. They sort by step first, so the cheap points of all curves run first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PointIndex {
    pub point: usize,
    pub curve: usize,
}

/// A step, with its place in the sweep.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PlannedPoint {
    pub index: PointIndex,
    pub step: Step,
}

/// The keys of a code, and the point that it is designed at unless it serves them all.
type Design = (u128, Option<u64>);
type SharedCode = Arc<OnceLock<Result<Code, String>>>;

#[derive(Default)]
pub struct Builder {
    recent_codes: Mutex<VecDeque<(Design, SharedCode)>>,
}

impl Builder {
    /// The jobs of the first of these points, and of as many more as take no time.
    pub fn jobs(
        &self,
        description: &Description,
        points: &[PlannedPoint],
    ) -> Vec<(PlannedPoint, Result<Job, String>)> {
        let (began, mut jobs) = (Instant::now(), Vec::new());
        for &point in points {
            let job = std::panic::catch_unwind(|| self.job(description, point));
            jobs.push((point, job.unwrap_or_else(|panic| Err(common::panic_message(&panic)))));
            if began.elapsed() > BATCH_TIME {
                break;
            }
        }
        jobs
    }

    pub fn job(&self, description: &Description, point: PlannedPoint) -> Result<Job, String> {
        let PlannedPoint { index, step } = point;
        let curve = &description.sweep.curves[index.curve];
        let value = step.axis_value;
        let experiment = match curve.is_chain() {
            true => curve.setting_of_chain(value),
            false => {
                let design = (
                    description.code_hash(index.curve),
                    (!curve.has_fixed_code()).then_some(value.to_bits()),
                );
                let code = self.slot(design);
                let code =
                    code.get_or_init(|| curve.code(value).map_err(|error| error.to_string()));
                curve.experiment_with(code.clone()?, value)
            }
        };
        let experiment = experiment.map_err(|error| error.to_string())?;
        let method = match (curve.plugin(), step.goal.estimator(), description.versions.estimator) {
            (Some((name, options)), ..) => {
                let version = description
                    .plugins
                    .get(name)
                    .ok_or_else(|| format!("no worker has offered the plugin {name} yet"))?;
                let call = PluginCall {
                    name: name.into(),
                    version: version.clone(),
                    options: options.clone(),
                };
                match curve.is_chain() {
                    true => Method::Chain { call, is_esn0: curve.axis() == Axis::EsN0 },
                    false => Method::Plugin(call),
                }
            }
            (_, Estimator::Rare, Some(newest)) => {
                let version = curve.estimator_version().unwrap_or(newest);
                Method::Rare { version: polar::rare::oldest_version_like(version, &experiment) }
            }
            _ => Method::Count,
        };
        Ok(Job::new(&Task { experiment, method }, description.versions.arithmetic))
    }

    fn slot(&self, design: Design) -> SharedCode {
        let mut codes = self.recent_codes.lock().unwrap_or_else(PoisonError::into_inner);
        let known = codes.iter().position(|(own, _)| *own == design);
        let code =
            known.and_then(|index| codes.remove(index)).unwrap_or_else(|| (design, Arc::default()));
        codes.truncate(REMEMBERED_CODES);
        codes.push_front(code.clone());
        code.1
    }
}
