//! Bringing in another store's sweeps and work.

use std::collections::BTreeMap;

use super::state::{Mode, Scheduler};
use crate::description::Description;
use crate::ids::{AuditId, LedgerId};
use crate::ledger::{Ledger, merged};
use crate::records::{Key, Records};

impl Scheduler {
    /// Returns how many sweeps were added, and how many ledgers grew. If it refuses, nothing has changed.
    pub fn merge(&mut self, records: Records) -> Result<(usize, usize), String> {
        let mut other = Self::new(records, Mode::Inspect, self.versions);
        other.load_everything();
        other.take_writes()?;
        other.check_sweeps_against(self)?;
        let ledgers = other.ledgers_merged_with(self)?;

        let (sweeps_before, mut grown) = (self.names().len(), 0);
        for (id, ledger) in ledgers {
            let Some(theirs) = other.accounts.remove(&id) else { continue };
            self.open_account(theirs.job);
            let is_longer = theirs.ledger.end() > self.accounts[&id].ledger.end();
            grown += usize::from(is_longer);
            // A claim is about the longer ledger's results, which are the ones kept.
            let claims: Vec<_> = theirs
                .audits
                .into_values()
                .filter(|_| is_longer)
                .map(|audit| (AuditId(self.next_id()), audit.claim))
                .collect();
            for (worker, lease) in self.accounts[&id].leases.clone() {
                self.cancel(worker, lease);
            }
            self.update(id, |account| {
                let old = std::mem::replace(&mut account.ledger, ledger);
                account.ledger.succeed(old);
                claims.into_iter().for_each(|(audit, claim)| account.open_audit(audit, claim));
            });
            self.queues.to_review.insert(id);
        }
        for key in other.shelf.keys(Key::RECIPES) {
            let Key::Recipe(recipe) = key else { continue };
            other.ledger_ids_of(recipe).into_iter().for_each(|ledger| self.link(recipe, ledger));
        }
        self.adopt_sweeps(&other);
        for bar in other
            .bars
            .into_values()
            .filter(|bar| !self.bars.contains_key(&bar.author.identity))
            .collect::<Vec<_>>()
        {
            self.add_bar(bar);
        }
        if !self.bars.is_empty() {
            self.load_everything();
            let barred: Vec<_> = self.bars.values().map(|bar| bar.author.clone()).collect();
            barred.iter().for_each(|author| self.doubt_work_of(author));
        }
        Ok((self.names().len() - sweeps_before, grown))
    }

    fn check_sweeps_against(&self, own: &mut Self) -> Result<(), String> {
        for name in self.names() {
            let theirs = self.sweep_ids.get(&name).map(|id| &self.sweeps[id].description);
            if let Some((ours, theirs)) =
                own.description(&name).zip(theirs).filter(|(ours, theirs)| !ours.is_like(theirs))
            {
                return Err(format!(
                    "both stores have a sweep named {name:?}, and they differ in {}; submit one of them under another --name, and delete it under this one",
                    difference(&ours, theirs)
                ));
            }
        }
        Ok(())
    }

    fn ledgers_merged_with(&self, own: &mut Self) -> Result<BTreeMap<LedgerId, Ledger>, String> {
        let mut ledgers = BTreeMap::new();
        for (&id, theirs) in &self.accounts {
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
            let none = Ledger::restore(Vec::new(), Vec::new());
            let ours = if own.load_account(id) { &own.accounts[&id].ledger } else { &none };
            ledgers.insert(id, merged(ours, &theirs.ledger).map_err(refuse)?);
        }
        Ok(ledgers)
    }

    fn describe(&self, id: LedgerId) -> String {
        let Some((sweep, spot)) = self.accounts[&id].places.first() else {
            return "a point that no sweep shows".into();
        };
        let sweep = &self.sweeps[sweep];
        let curve = &sweep.description.sweep.curves[spot.curve];
        format!(
            "{}: {} at {}",
            sweep.name(),
            curve.label,
            curve.axis().describe(curve.axis_values()[spot.point])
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
                    let id = self.install(Description::clone(&sweep.description), sweep.control);
                    self.sweeps
                        .entry(id)
                        .and_modify(|sweep| sweep.is_held_back = self.mode != Mode::Serve);
                    self.refresh_sweep(id);
                }
            }
        }
    }
}

fn difference(ours: &Description, theirs: &Description) -> String {
    let curves = ours.sweep.curves.iter().zip(&theirs.sweep.curves);
    let first = curves.filter(|(a, b)| a != b).find_map(|(a, b)| {
        let (a, b, label) = (a.keys(), b.keys(), &a.label);
        let mut differing = a
            .iter()
            .filter(|entry| !b.contains(entry))
            .chain(b.iter().filter(|entry| !a.contains(entry)));
        Some(format!("`{}` of the curve {label:?}", differing.next()?.0))
    });
    match first {
        Some(first) => first,
        None if ours.sweep.curves.len() == theirs.sweep.curves.len() => {
            "the version of a plugin".into()
        }
        None => "the number of curves".into(),
    }
}
