//! From the records of format 1 to the current ones.

use std::collections::{BTreeMap, BTreeSet};

use common::sweep::Sweep;
use common::tally::{ChunkResult, Failure, StopRule, Tally};
use common::task::Task;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::description::Description;
use crate::ids::{AuditId, Identity, LedgerId};
use crate::job::{Job, Versions};
use crate::ledger::{Ledger, Segment, merged};
use crate::records::{
    self, AuditedResult, Author, Bar, Control, Entry, Key, Records, pack, to_json,
};

const FAILURES_PER_PAGE: usize = 32;
const FAILURES_PER_SEGMENT: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
struct PointKey {
    experiment: u128,
    stop: StopRule,
}

/// In the order that they are read.
#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize)]
enum OldKey {
    Job(PointKey),
    Head(PointKey),
    Failures(PointKey, usize),
    FirstChunk(PointKey, String),
    Ahead(PointKey, u64),
    Sweep(String),
    Barred(String),
    Audit(u64),
}

#[derive(Deserialize)]
struct OldJob {
    experiment: String,
    arithmetic_version: u32,
}

#[derive(Default, Deserialize)]
struct Head {
    tally: Tally,
    core_seconds: f64,
    failure: Option<String>,
}

#[derive(Deserialize)]
struct Finished {
    result: ChunkResult,
    author: String,
    core_seconds: f64,
}

#[derive(Deserialize)]
struct Audit {
    point: PointKey,
    author: String,
    result: ChunkResult,
    patience: f64,
}

#[derive(Deserialize)]
struct SweepEntry {
    planned: Planned,
    control: Control,
}

#[derive(Deserialize)]
struct Planned {
    sweep: Sweep,
    points: Vec<Vec<PointKey>>,
    version: String,
    arithmetic_version: u32,
}

#[derive(Default)]
struct Point {
    head: Head,
    failures: Vec<Failure>,
    authors: BTreeSet<u32>,
    ahead: Vec<Segment>,
}

fn decode<T: DeserializeOwned>(json: &str) -> Result<T, String> {
    serde_json::from_str(json).map_err(|error| format!("a record cannot be read: {error}"))
}

/// Format 1 knew a worker by its name alone.
fn author(name: String) -> Author {
    Author { identity: Identity::of(&name), name, host: None }
}

pub fn records<'a>(old: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Records, String> {
    let old: BTreeMap<OldKey, &str> =
        old.map(|(key, value)| Ok((decode(key)?, value))).collect::<Result<_, String>>()?;
    let (mut jobs, mut points) = (BTreeMap::new(), BTreeMap::<PointKey, Point>::new());
    let mut new = Records::new();
    let mut put = |key: Key, value: Vec<u8>| drop(new.insert(key.to_bytes(), value));
    for (key, value) in old {
        match key {
            OldKey::Job(key) => {
                let OldJob { experiment, arithmetic_version } = decode(value)?;
                let job = Job::new(&Task::from_json(&experiment)?, arithmetic_version);
                jobs.insert(LedgerId(key.experiment), Job { task: experiment.into(), ..job });
            }
            OldKey::Head(key) => points.entry(key).or_default().head = decode(value)?,
            OldKey::Failures(key, page) => {
                let failures = &mut points.entry(key).or_default().failures;
                if failures.len() == page * FAILURES_PER_PAGE {
                    failures.append(&mut decode(value)?);
                }
            }
            OldKey::FirstChunk(key, name) => {
                points.entry(key).or_default().authors.insert(Author::fingerprint_of_name(&name));
            }
            OldKey::Ahead(key, _) => {
                let Finished { result, author, core_seconds } = decode(value)?;
                let authors = [Author::fingerprint_of_name(&author)].into();
                points.entry(key).or_default().ahead.push(Segment::new(
                    &result,
                    authors,
                    core_seconds,
                ));
            }
            OldKey::Sweep(name) => sweep(name, decode(value)?, &mut put),
            OldKey::Barred(name) => {
                let bar = Bar { author: author(name), reason: decode(value)?, spared: Vec::new() };
                put(Key::Bar(bar.author.identity), to_json(&bar));
            }
            OldKey::Audit(id) => {
                let audit: Audit = decode(value)?;
                let audited = AuditedResult {
                    author: author(audit.author),
                    digest: AuditedResult::digest_of(&audit.result),
                    core_seconds: audit.patience,
                    blocked_ends: audit.result.frames.start + 1..u64::MAX,
                    units: audit.result.frames,
                };
                put(
                    Key::Ledger(LedgerId(audit.point.experiment), Entry::Audit(AuditId(id))),
                    pack(&audited),
                );
            }
        }
    }

    let mut ledgers: BTreeMap<LedgerId, Ledger> = BTreeMap::new();
    for (key, mut point) in points {
        let id = LedgerId(key.experiment);
        let Some(job) = jobs.get(&id) else { continue };
        if let Some(failure) = point.head.failure.take() {
            put(Key::Ledger(id, Entry::Failure), failure.into());
        }
        let ledger = point.ledger(job);
        let known = ledgers.entry(id).or_default();
        *known = merged(&ledger, known).unwrap_or_else(|cause| {
            tracing::warn!("two points of one experiment will be checked again, since {cause}");
            let mut longer = if known.end() > ledger.end() { known.clone() } else { ledger };
            longer.suspect(|_| true);
            longer
        });
    }
    for (id, job) in jobs {
        put(Key::Ledger(id, Entry::Job), pack(&job));
        let ledger = ledgers.remove(&id).unwrap_or_default();
        for part in ledger.parts() {
            put(
                Key::Ledger(id, Entry::Part(part)),
                ledger.part(part).map(Segment::to_bytes).unwrap_or_default(),
            );
        }
    }
    Ok(new)
}

fn sweep(
    name: String,
    SweepEntry { planned, control }: SweepEntry,
    put: &mut impl FnMut(Key, Vec<u8>),
) {
    let versions = Versions { arithmetic: planned.arithmetic_version, ..Versions::CURRENT };
    let mut description = Description::new(planned.sweep, versions);
    description.release = planned.version;
    let point_hashes = (0..description.sweep.curves.len()).flat_map(|curve| {
        let steps = description.first_steps(curve);
        Vec::from_iter(steps.iter().filter_map(|step| description.point_hash(curve, step)))
    });
    for (point_hash, point) in point_hashes.zip(planned.points.iter().flatten()) {
        put(Key::Point(point_hash), pack(&vec![LedgerId(point.experiment)]));
    }
    put(Key::Description(name.clone()), to_json(&description));
    put(Key::Head(name), to_json(&records::Head { control, is_open: true, earlier_of: None }));
}

impl Point {
    /// If a commit was lost in part, the head and the pages may disagree. The ledger then ends at
    /// the last failure that both have.
    fn ledger(mut self, job: &Job) -> Ledger {
        let Head { mut tally, core_seconds, .. } = self.head;
        self.failures.truncate(tally.frame_errors as usize);
        let listed = self.failures.iter().fold(Tally::default(), Tally::through);
        if listed.frame_errors < tally.frame_errors {
            tally = listed;
        }
        let mut whole = ChunkResult::empty_at(0);
        (whole.frames.end, whole.effort, whole.failures) =
            (tally.frames, tally.effort, self.failures);
        if tally.frames == 0 || job.check(&whole).is_err() || whole.sums() != tally {
            return Ledger::restore(Vec::new(), self.ahead);
        }

        let mut parts = Vec::new();
        let mut pending = vec![whole];
        while let Some(result) = pending.pop() {
            let middle = result.failures.get(result.failures.len() / 2);
            let middle = middle.filter(|_| result.failures.len() > FAILURES_PER_SEGMENT);
            match middle.and_then(|middle| result.split_at(middle.frame + 1, middle.effort)) {
                Some([first, second]) => pending.extend([second, first]),
                None => {
                    let share =
                        (result.frames.end - result.frames.start) as f64 / tally.frames as f64;
                    parts.push(Segment::new(&result, self.authors.clone(), core_seconds * share));
                }
            }
        }
        let mut ledger = Ledger::restore(parts, self.ahead);
        ledger.close();
        ledger
    }
}
