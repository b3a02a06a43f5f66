//! The scheduler's durable state as records. Keys and values are JSON; any change to either is a
//! new store format.

use std::collections::BTreeMap;

use common::tally::Tally;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::point::Point;
use super::{AuditId, Scheduler};
use crate::ledger::WorkerName;
use crate::plan::PointKey;

/// Keeps a record to a few KiB, so that adding a failure rewrites little.
pub(super) const FAILURES_PER_PAGE: usize = 32;

/// A key, and its new value or `None` to remove it.
pub type Write = (Vec<u8>, Option<Vec<u8>>);

/// In the order that they are restored.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Key {
    Job(PointKey),
    Head(PointKey),
    /// With the page's number.
    Failures(PointKey, usize),
    FirstChunk(PointKey, WorkerName),
    /// With the first frame.
    Ahead(PointKey, u64),
    Sweep(String),
    Barred(WorkerName),
    Audit(AuditId),
}

#[derive(Serialize, Deserialize)]
struct Head {
    tally: Tally,
    core_seconds: f64,
    failure: Option<String>,
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("records have no map keys but strings")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    serde_json::from_slice(bytes).map_err(|error| format!("a record cannot be read: {error}"))
}

impl Point {
    pub(super) fn progress_keys(&self) -> impl Iterator<Item = Key> {
        let pages = (0..self.ledger.failures.len().div_ceil(FAILURES_PER_PAGE))
            .map(|page| Key::Failures(self.key, page));
        let first_chunks =
            self.ledger.first_chunks.keys().map(|name| Key::FirstChunk(self.key, name.clone()));
        let ahead = self.ahead.keys().map(|&start| Key::Ahead(self.key, start));
        pages.chain(first_chunks).chain(ahead).chain([Key::Head(self.key)])
    }
}

impl Scheduler {
    /// What must be written, all or nothing, to bring the store up to date.
    pub fn take_writes(&mut self) -> Vec<Write> {
        std::mem::take(&mut self.dirty).iter().map(|key| (encode(key), self.record(key))).collect()
    }

    fn record(&self, key: &Key) -> Option<Vec<u8>> {
        match key {
            Key::Job(point) => Some(encode(&self.points[point].job)),
            Key::Head(point) => {
                let Point { ledger, failure, .. } = &self.points[point];
                Some(encode(&Head {
                    tally: ledger.tally,
                    core_seconds: ledger.core_seconds,
                    failure: failure.clone(),
                }))
            }
            Key::Failures(point, page) => self.points[point]
                .ledger
                .failures
                .chunks(FAILURES_PER_PAGE)
                .nth(*page)
                .map(|page| encode(&page)),
            Key::FirstChunk(point, name) => {
                self.points[point].ledger.first_chunks.get(name).map(encode)
            }
            Key::Ahead(point, start) => self.points[point].ahead.get(start).map(encode),
            Key::Sweep(name) => self.sweeps.get(name).map(encode),
            Key::Barred(name) => self.barred.get(name).map(encode),
            Key::Audit(id) => self.audits.get(id).map(encode),
        }
    }

    pub fn restore(records: impl IntoIterator<Item = (Vec<u8>, Vec<u8>)>) -> Result<Self, String> {
        let records: BTreeMap<Key, Vec<u8>> = records
            .into_iter()
            .map(|(key, value)| Ok((decode(&key)?, value)))
            .collect::<Result<_, String>>()?;
        let mut scheduler = Self { queues_are_stale: true, ..Self::default() };
        for (key, value) in records {
            scheduler.restore_record(key, &value)?;
        }
        for point in scheduler.points.values_mut() {
            point.reopen_all();
            if point.job.arithmetic_version != polar::ARITHMETIC_VERSION && !point.is_complete() {
                let version = point.job.arithmetic_version;
                point.failure = Some(format!(
                    "it was begun with arithmetic {version}; submit the sweep again to start it afresh"
                ));
            }
        }
        // Other arithmetic cannot be checked by this one.
        scheduler.audits.retain(|_, audit| {
            scheduler.points[&audit.point].job.arithmetic_version == polar::ARITHMETIC_VERSION
        });
        Ok(scheduler)
    }

    fn restore_record(&mut self, key: Key, value: &[u8]) -> Result<(), String> {
        match key {
            Key::Job(key) => drop(self.points.insert(key, Point::new(key, decode(value)?))),
            Key::Head(key) => {
                let (Head { tally, core_seconds, failure }, point) =
                    (decode(value)?, self.restored(key)?);
                (point.ledger.tally, point.ledger.core_seconds, point.failure) =
                    (tally, core_seconds, failure);
            }
            Key::Failures(key, _) => {
                self.restored(key)?.ledger.failures.append(&mut decode(value)?)
            }
            Key::FirstChunk(key, name) => {
                self.restored(key)?.ledger.first_chunks.insert(name, decode(value)?);
            }
            Key::Ahead(key, start) => drop(self.restored(key)?.ahead.insert(start, decode(value)?)),
            Key::Sweep(name) => drop(self.sweeps.insert(name, decode(value)?)),
            Key::Barred(name) => drop(self.barred.insert(name, decode(value)?)),
            Key::Audit(id) => {
                self.audits.insert(id, decode(value)?);
                self.last_id = id;
            }
        }
        Ok(())
    }

    fn restored(&mut self, key: PointKey) -> Result<&mut Point, String> {
        self.points.get_mut(&key).ok_or_else(|| "a record belongs to no point".into())
    }
}
