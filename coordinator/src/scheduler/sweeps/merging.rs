//! Bringing in another store's sweeps and work.

use std::collections::BTreeMap;

use common::sweep::MAX_POINTS;

use crate::description::Description;
use crate::ids::{AuditId, LedgerId};
use crate::ledger::{Ledger, merged};
use crate::records::{Bar, Control, Key, Records};
use crate::scheduler::state::{Mode, Scheduler};

impl Scheduler {
    /// Returns how many sweeps were added, and how many ledgers grew. If it refuses, nothing has changed.
    pub fn merge(&mut self, records: Records) -> Result<(usize, usize), String> {
        let mut other = Self::new(records, Mode::Inspect, self.versions);
        other.load_everything();
        other.take_writes()?;
        let joined = other.sweeps_joined_with(self)?;
        // Each store has already acted on its own bars, so only the other's work is doubted for them.
        other.bars_beyond(self).iter().for_each(|bar| other.mark_suspect_work_of(&bar.author));
        let new_bars = self.bars_beyond(&other);
        let ledgers = other.ledgers_merged_with(self, &new_bars)?;

        for bar in new_bars {
            self.load_everything();
            self.add_bar(bar.clone());
            self.mark_suspect_work_of(&bar.author);
        }
        let (sweeps_before, mut grown) = (self.names().len(), 0);
        for (id, ledger) in ledgers {
            let Some(theirs) = other.jobs.remove(&id) else { continue };
            self.open_job(theirs.job);
            let is_longer = theirs.ledger.end() > self.jobs[&id].ledger.end();
            grown += usize::from(is_longer);
            // Their open audits matter only if theirs is the ledger that is kept.
            let audited: Vec<_> = theirs
                .audits
                .into_values()
                .filter(|_| is_longer)
                .map(|audit| (AuditId(self.next_id()), audit.audited))
                .collect();
            for (worker, lease) in self.jobs[&id].leases.clone() {
                self.cancel(worker, lease);
            }
            self.update(id, |state| {
                let old = std::mem::replace(&mut state.ledger, ledger);
                state.ledger.succeed(old);
                theirs.costs.iter().for_each(|cost| state.add_cost(cost));
                audited.into_iter().for_each(|(audit, audited)| state.open_audit(audit, audited));
            });
            self.queues.to_review.insert(id);
        }
        for point_hash in other.records.keys(Key::POINTS).into_iter().filter_map(Key::point_hash) {
            other
                .ledger_ids_of(point_hash)
                .into_iter()
                .for_each(|ledger| self.link(point_hash, ledger));
        }
        self.adopt_sweeps(&other);
        for description in joined {
            if let Some(old) = self.detach(&description.sweep.name) {
                self.adopt(description, old.control, old.is_held_back);
            }
        }
        Ok((self.names().len() - sweeps_before, grown))
    }

    /// The other's bars that this one lacks.
    fn bars_beyond(&self, other: &Self) -> Vec<Bar> {
        let new = other.bars.values().filter(|bar| !self.bars.contains_key(&bar.author.identity));
        new.cloned().collect()
    }

    /// The sweeps of `own` that gain points from this one's of the same name.
    fn sweeps_joined_with(&self, own: &mut Self) -> Result<Vec<Description>, String> {
        let mut grown = Vec::new();
        for name in self.names() {
            let theirs = self.sweep_ids.get(&name).map(|id| &self.sweeps[id].description);
            let Some((ours, theirs)) = own.description(&name).zip(theirs) else { continue };
            let joined = joined(&ours, theirs).ok_or_else(|| {
                format!(
                    "both stores have a sweep named {name:?}, and they differ in {}; give one of them another name with `dpolar rename`",
                    difference(&ours, theirs)
                )
            })?;
            grown.extend((!joined.is_like(&ours)).then_some(joined));
        }
        Ok(grown)
    }

    fn ledgers_merged_with(
        &self,
        own: &mut Self,
        new_bars: &[Bar],
    ) -> Result<BTreeMap<LedgerId, Ledger>, String> {
        let mut ledgers = BTreeMap::new();
        for (&id, theirs) in &self.jobs {
            let refuse = |cause: String| {
                format!("the stores contradict each other on {}: {cause}", self.describe(id))
            };
            for segment in theirs.ledger.parts().filter_map(|part| theirs.ledger.part(part)) {
                let result = segment.checked_result().ok_or("its records are malformed".to_owned());
                result.and_then(|result| theirs.job.check(&result)).map_err(refuse)?;
            }
            if theirs.job.id() != id {
                return Err(refuse("it is stored under another experiment's name".into()));
            }
            let mut ours = match own.load_job(id) {
                true => own.jobs[&id].ledger.clone(),
                false => Ledger::restore(Vec::new(), Vec::new()),
            };
            new_bars.iter().for_each(|bar| ours.suspect(bar.author.work_matcher()));
            ledgers.insert(id, merged(&ours, &theirs.ledger).map_err(refuse)?);
        }
        Ok(ledgers)
    }

    fn describe(&self, id: LedgerId) -> String {
        let Some((sweep, index)) = self.jobs[&id].points.first() else {
            return "a point that no sweep shows".into();
        };
        let sweep = &self.sweeps[sweep];
        let curve = &sweep.description.sweep.curves[index.curve];
        format!(
            "{}: {} at {}",
            sweep.name(),
            curve.label,
            curve.axis().describe(sweep.point(*index).step.axis_value)
        )
    }

    /// A sweep that both have stays as it is steered here.
    fn adopt_sweeps(&mut self, other: &Self) {
        for sweep in other.sweeps.values() {
            match &other.heads[sweep.name()].earlier_of {
                Some(name) => drop(self.keep_earlier(name, &sweep.description)),
                None if self.heads.contains_key(sweep.name()) => {
                    self.load_sweep(sweep.name());
                }
                None => {
                    let description = Description::clone(&sweep.description);
                    self.adopt(description, sweep.control, self.mode != Mode::Serve);
                }
            }
        }
    }

    fn adopt(&mut self, description: Description, control: Control, is_held_back: bool) {
        let id = self.install(description, control);
        self.sweeps.entry(id).and_modify(|sweep| sweep.is_held_back = is_held_back);
        self.refresh_sweep(id);
    }
}

/// The same curves with the points of both. `None` if they differ in more than their points.
fn joined(ours: &Description, theirs: &Description) -> Option<Description> {
    let mut joined = ours.clone();
    for (name, version) in &theirs.plugins {
        (joined.plugins.entry(name.clone()).or_insert(version.clone()) == version).then_some(())?;
    }
    (ours.sweep.curves.len() == theirs.sweep.curves.len()).then_some(())?;
    for (own, mut other) in joined.sweep.curves.iter_mut().zip(theirs.sweep.curves.clone()) {
        let mut values = [own.axis_values(), other.axis_values()].concat();
        values.sort_by(f64::total_cmp);
        values.dedup();
        if !own.axis().is_in_decibels() {
            values.reverse();
        }
        *other.axis_values_mut() = values.clone();
        *own.axis_values_mut() = values;
        (*own == other).then_some(())?;
    }
    let points: usize = joined.sweep.curves.iter().map(|curve| curve.axis_values().len()).sum();
    (points <= MAX_POINTS).then_some(joined)
}

fn difference(ours: &Description, theirs: &Description) -> String {
    let curves = ours.sweep.curves.iter().zip(&theirs.sweep.curves);
    let first = curves.filter(|(a, b)| a != b).find_map(|(a, b)| {
        let shared_axis = (a.axis() == b.axis()).then(|| a.axis().key());
        let (a, b, label) = (a.keys(), b.keys(), &a.label);
        let mut differing = a
            .iter()
            .filter(|entry| !b.contains(entry))
            .chain(b.iter().filter(|entry| !a.contains(entry)))
            .filter(|(key, _)| Some(key.as_str()) != shared_axis);
        Some(format!("`{}` of the curve {label:?}", differing.next()?.0))
    });
    match first {
        Some(first) => first,
        None if ours.sweep.curves.len() != theirs.sweep.curves.len() => {
            "the number of curves".into()
        }
        None if ours.plugins != theirs.plugins => "the version of a plugin".into(),
        None => format!("their points, of which there would be over {MAX_POINTS}"),
    }
}
