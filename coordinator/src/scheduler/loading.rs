//! Reading sweeps and ledgers from the store, and writing what has changed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::reading::Progress;

use super::account::Account;
use super::state::{Mode, Queues, Scheduler};
use super::sweep::{Place, Sweep};
use crate::description::Description;
use crate::ids::{LedgerId, Moment, RecipeId, SweepId};
use crate::job::{Job, Versions};
use crate::ledger::{Ledger, Part, Segment};
use crate::records::{
    Control, Entry, Head, Key, Loss, Source, Writes, from_json, pack, to_json, unpack,
};
use crate::shelf::Shelf;

impl Scheduler {
    pub fn new(source: impl Source + 'static, mode: Mode, versions: Versions) -> Self {
        let mut shelf = Shelf::new(source);
        let (mut heads, mut bars) = (BTreeMap::<String, Head>::new(), BTreeMap::new());
        for key in [Key::HEADS, Key::BARS].map(|prefix| shelf.keys(prefix)).concat() {
            match &key {
                Key::Head(name) => {
                    heads.extend(shelf.read(&key, from_json).map(|head| (name.clone(), head)))
                }
                Key::Bar(identity) => {
                    bars.extend(shelf.read(&key, from_json).map(|bar| (*identity, bar)))
                }
                _ => {}
            }
        }
        let is_pending =
            |head: &Head| mode == Mode::Serve && head.is_open && head.control != Control::Cancel;
        let pending =
            heads.iter().filter(|(_, head)| is_pending(head)).map(|(name, _)| name.clone());
        let mut scheduler = Self {
            queues: Queues { pending: pending.collect(), ..Queues::default() },
            mode,
            versions,
            shelf,
            heads,
            bars,
            sweep_ids: BTreeMap::new(),
            sweeps: BTreeMap::new(),
            accounts: BTreeMap::new(),
            unbuilt: BTreeMap::new(),
            workers: BTreeMap::new(),
            threads: 0,
            now: Moment::default(),
            last_id: 0,
            actions: Vec::new(),
        };
        if let Some(loss) = scheduler.shelf.read(&Key::Loss, from_json) {
            scheduler.recover_from(loss);
        }
        scheduler
    }

    /// Makes the records agree again after damage has cost some of them. Lost results leave gaps in
    /// their ledgers, which are filled like any other.
    fn recover_from(&mut self, Loss { past_bars }: Loss) {
        let keys = self.shelf.keys(Key::DESCRIPTIONS).into_iter();
        let described: BTreeSet<String> = keys
            .filter_map(|key| if let Key::Description(name) = key { Some(name) } else { None })
            .collect();
        for name in Vec::from_iter(self.heads.keys().filter(|it| !described.contains(*it)).cloned())
        {
            tracing::warn!(
                "the sweep {name} is lost, but not its work: run or submit its file again"
            );
            self.forget(&name);
        }
        for name in Vec::from_iter(described.iter().filter(|it| !self.heads.contains_key(*it))) {
            let later = name.rsplit_once('@').filter(|(later, _)| described.contains(*later));
            let control = if later.is_some() { Control::Cancel } else { Control::Run };
            let earlier_of = later.map(|(later, _)| later.into());
            self.set_head(name, Head { control, is_open: true, earlier_of });
        }
        self.load_everything();
        for bar in Vec::from_iter(self.bars.values().cloned().chain(past_bars)) {
            self.doubt_work_of(&bar.author);
        }
        self.shelf.write(&Key::Loss, None);
    }

    /// What must be written, all or nothing, to bring the store up to date. Fails if a record that
    /// was read made no sense.
    pub fn take_writes(&mut self) -> Result<Writes, String> {
        for id in std::mem::take(&mut self.queues.to_save) {
            let Some(account) = self.accounts.get_mut(&id) else { continue };
            let parts = account.ledger.take_changes().into_iter().map(Entry::Part);
            for entry in parts.chain(std::mem::take(&mut account.changed)) {
                let value = match entry {
                    Entry::Job => Some(pack(&account.job)),
                    Entry::Failure => account.failure.clone().map(String::into_bytes),
                    Entry::Audit(audit) => {
                        account.audits.get(&audit).map(|audit| pack(&audit.claim))
                    }
                    Entry::Part(part) => account.ledger.part(part).map(Segment::to_bytes),
                };
                self.shelf.write(&Key::Ledger(id, entry), value);
            }
        }
        self.shelf.take_writes()
    }

    pub(super) fn set_head(&mut self, name: &str, head: Head) {
        if self.heads.get(name) != Some(&head) {
            self.shelf.write(&Key::Head(name.into()), Some(to_json(&head)));
            self.heads.insert(name.into(), head);
        }
    }

    pub(super) fn description(&mut self, name: &str) -> Option<Arc<Description>> {
        match self.sweep_ids.get(name) {
            Some(id) => Some(self.sweeps[id].description.clone()),
            None => self.shelf.read(&Key::Description(name.into()), from_json).map(Arc::new),
        }
    }

    /// `None` if there is no such sweep.
    pub(super) fn load_sweep(&mut self, name: &str) -> Option<SweepId> {
        if let Some(&id) = self.sweep_ids.get(name) {
            return Some(id);
        }
        let control = self.heads.get(name)?.control;
        let description = self.description(name)?;
        Some(self.attach(Sweep::new(description, control, self.mode != Mode::Serve)))
    }

    /// Reads the sweeps that have work for workers.
    pub(super) fn load_running_sweeps(&mut self) {
        let is_running = |name: &&String| {
            !self.sweep_ids.contains_key(*name) && self.heads[*name].control == Control::Run
        };
        for name in self.queues.pending.iter().filter(is_running).cloned().collect::<Vec<_>>() {
            self.load_sweep(&name);
        }
    }

    pub(super) fn load_everything(&mut self) {
        for name in self.heads.keys().cloned().collect::<Vec<_>>() {
            self.load_sweep(&name);
        }
        for key in self.shelf.keys(Key::LEDGERS) {
            if let Key::Ledger(id, Entry::Job) = key {
                self.load_account(id);
            }
        }
    }

    /// Finds the ledgers of a sweep's points, and queues those that are wanted.
    pub(super) fn attach(&mut self, sweep: Sweep) -> SweepId {
        let (id, spots) = (SweepId(self.next_id()), sweep.spots());
        if sweep.description.unbound_plugins().next().is_some() {
            self.queues.unbound.insert(id);
        }
        self.sweep_ids.insert(sweep.name().into(), id);
        self.sweeps.insert(id, sweep);
        spots.into_iter().for_each(|spot| self.bind((id, spot)));
        self.refresh_sweep(id);
        id
    }

    /// Forgets a sweep that was read. Its records stay.
    pub(super) fn detach(&mut self, name: &str) -> Option<Sweep> {
        let id = self.sweep_ids.remove(name)?;
        let sweep = self.sweeps.remove(&id)?;
        for spot in sweep.spots() {
            let point = sweep.point(spot);
            if let Some(ledger) = point.ledger {
                self.accounts
                    .entry(ledger)
                    .and_modify(|account| _ = account.places.remove(&(id, spot)));
                self.queues.to_review.insert(ledger);
            } else if let Some(places) =
                point.recipe.and_then(|recipe| self.unbuilt.get_mut(&recipe))
            {
                places.remove(&(id, spot));
            }
        }
        sweep.turn.map(|turn| self.queues.turns.remove(&(turn, id)));
        self.queues.running.remove(&id);
        self.queues.unbound.remove(&id);
        Some(sweep)
    }

    /// A point that an older version has finished keeps its counts. Otherwise it takes the ledger
    /// of its sweep's version, if there is one yet.
    pub(super) fn bind(&mut self, place @ (id, spot): Place) {
        let Some(recipe) = self.sweeps[&id].point(spot).recipe else { return };
        let ledgers = self.ledgers_of(recipe);
        let sweep = &self.sweeps[&id];
        let chosen = ledgers.into_iter().find(|ledger| {
            let (account, mut view) = (&self.accounts[ledger], sweep.point(spot).view.clone());
            account.job.versions.fits(sweep.description.versions) || {
                view.follow(&account.ledger);
                view.progress == Progress::Met && !account.is_in_doubt_at(view.end())
            }
        });
        self.sweeps.entry(id).and_modify(|sweep| sweep.point_mut(spot).ledger = chosen);
        match chosen.and_then(|ledger| self.accounts.get_mut(&ledger)) {
            Some(account) => account.places.insert(place),
            None => self.unbuilt.entry(recipe).or_default().insert(place),
        };
    }

    /// Some may have been deleted since.
    pub(super) fn ledger_ids_of(&mut self, recipe: RecipeId) -> Vec<LedgerId> {
        self.shelf.read(&Key::Recipe(recipe), unpack).unwrap_or_default()
    }

    /// Those that are in the store, oldest first. They are read.
    pub(super) fn ledgers_of(&mut self, recipe: RecipeId) -> Vec<LedgerId> {
        let mut ledgers = self.ledger_ids_of(recipe);
        ledgers.retain(|&id| self.load_account(id));
        ledgers
    }

    /// Notes that a recipe makes this ledger, and gives it to the points that wait for it.
    pub(super) fn link(&mut self, recipe: RecipeId, ledger: LedgerId) {
        let mut ledgers = self.ledgers_of(recipe);
        if !ledgers.contains(&ledger) {
            ledgers.push(ledger);
            self.shelf.write(&Key::Recipe(recipe), Some(pack(&ledgers)));
        }
        for place in self.unbuilt.remove(&recipe).unwrap_or_default() {
            self.bind(place);
            self.refresh(place);
        }
    }

    /// The job's account, which is new unless the store has one.
    pub(super) fn open_account(&mut self, job: Job) -> LedgerId {
        let id = job.id();
        if !self.load_account(id) {
            // If damage has cost the store this record, the job's results may still be there.
            self.shelf.write(&Key::Ledger(id, Entry::Job), Some(pack(&job)));
            self.load_account(id);
        }
        id
    }

    /// Returns whether there is such an account.
    pub(super) fn load_account(&mut self, id: LedgerId) -> bool {
        if self.accounts.contains_key(&id) {
            return true;
        }
        let Some(job) = self.shelf.read(&Key::Ledger(id, Entry::Job), unpack) else { return false };
        let (mut account, mut segments, mut pieces) = (Account::new(job), Vec::new(), Vec::new());
        for key in self.shelf.keys(&Key::ledger_prefix(id)) {
            match key {
                Key::Ledger(_, Entry::Failure) => {
                    account.failure =
                        self.shelf.read(&key, |bytes| String::from_utf8(bytes.into()).ok());
                }
                // Other versions' results cannot be checked by this one.
                Key::Ledger(_, Entry::Audit(audit)) if account.job.versions.fits(self.versions) => {
                    self.last_id = self.last_id.max(audit.0);
                    self.shelf
                        .read(&key, unpack)
                        .into_iter()
                        .for_each(|claim| account.open_audit(audit, claim));
                }
                Key::Ledger(_, Entry::Part(Part::Segment(_))) => {
                    segments.extend(self.shelf.read(&key, Segment::from_bytes))
                }
                Key::Ledger(_, Entry::Part(Part::Piece(_))) => {
                    pieces.extend(self.shelf.read(&key, Segment::from_bytes))
                }
                _ => {}
            }
        }
        account.changed.clear();
        account.ledger = Ledger::restore(segments, pieces);
        self.accounts.insert(id, account);
        true
    }
}
