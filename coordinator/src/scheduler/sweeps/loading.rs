//! Reading sweeps and ledgers from the store, and writing what has changed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::reading::Progress;

use crate::description::Description;
use crate::ids::{LedgerId, Moment, PointHash, SweepId};
use crate::job::{Job, Versions};
use crate::ledger::{Ledger, Part, Segment};
use crate::records::{
    Control, Entry, Head, Key, Loss, Source, Writes, from_json, pack, to_json, unpack,
};
use crate::scheduler::state::job_state::JobState;
use crate::scheduler::state::sweep::{PointId, Sweep};
use crate::scheduler::state::{Mode, Queues, Scheduler};
use crate::write_buffer::WriteBuffer;

impl Scheduler {
    pub fn new(source: impl Source + 'static, mode: Mode, versions: Versions) -> Self {
        let mut records = WriteBuffer::new(source);
        let (mut heads, mut bars) = (BTreeMap::<String, Head>::new(), BTreeMap::new());
        for key in [Key::HEADS, Key::BARS].map(|prefix| records.keys(prefix)).concat() {
            match &key {
                Key::Head(name) => {
                    heads.extend(records.read(&key, from_json).map(|head| (name.clone(), head)))
                }
                Key::Bar(identity) => {
                    bars.extend(records.read(&key, from_json).map(|bar| (*identity, bar)))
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
            records,
            heads,
            bars,
            sweep_ids: BTreeMap::new(),
            sweeps: BTreeMap::new(),
            jobs: BTreeMap::new(),
            unbuilt: BTreeMap::new(),
            workers: BTreeMap::new(),
            threads: 0,
            now: Moment::default(),
            last_id: 0,
            actions: Vec::new(),
        };
        if let Some(loss) = scheduler.records.read(&Key::Loss, from_json) {
            scheduler.recover_from(loss);
        }
        scheduler
    }

    /// Makes the records agree again after damage has cost some of them. Lost results leave gaps in
    /// their ledgers, which are filled like any other.
    fn recover_from(&mut self, Loss { past_bars }: Loss) {
        let keys = self.records.keys(Key::DESCRIPTIONS).into_iter();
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
            self.mark_suspect_work_of(&bar.author);
        }
        self.records.write(&Key::Loss, None);
    }

    /// What must be written, all or nothing, to bring the store up to date. Fails if a record that
    /// was read made no sense.
    pub fn take_writes(&mut self) -> Result<Writes, String> {
        for id in std::mem::take(&mut self.queues.to_save) {
            let Some(state) = self.jobs.get_mut(&id) else { continue };
            let parts = state.ledger.take_changes().into_iter().map(Entry::Part);
            for entry in parts.chain(std::mem::take(&mut state.changed)) {
                let value = match entry {
                    Entry::Job => Some(pack(&state.job)),
                    Entry::Failure => state.failure.clone().map(String::into_bytes),
                    Entry::Costs => Some(pack(&state.costs)),
                    Entry::Audit(audit) => {
                        state.audits.get(&audit).map(|audit| pack(&audit.audited))
                    }
                    Entry::Part(part) => state.ledger.part(part).map(Segment::to_bytes),
                };
                self.records.write(&Key::Ledger(id, entry), value);
            }
        }
        self.records.take_writes()
    }

    pub(in crate::scheduler) fn set_head(&mut self, name: &str, head: Head) {
        if self.heads.get(name) != Some(&head) {
            self.records.write(&Key::Head(name.into()), Some(to_json(&head)));
            self.heads.insert(name.into(), head);
        }
    }

    pub(in crate::scheduler) fn description(&mut self, name: &str) -> Option<Arc<Description>> {
        match self.sweep_ids.get(name) {
            Some(id) => Some(self.sweeps[id].description.clone()),
            None => self.records.read(&Key::Description(name.into()), from_json).map(Arc::new),
        }
    }

    /// `None` if there is no such sweep.
    pub(in crate::scheduler) fn load_sweep(&mut self, name: &str) -> Option<SweepId> {
        if let Some(&id) = self.sweep_ids.get(name) {
            return Some(id);
        }
        let control = self.heads.get(name)?.control;
        let description = self.description(name)?;
        Some(self.attach(Sweep::new(description, control, self.mode != Mode::Serve)))
    }

    /// Reads the sweeps that have work for workers.
    pub(in crate::scheduler) fn load_running_sweeps(&mut self) {
        let is_running = |name: &&String| {
            !self.sweep_ids.contains_key(*name) && self.heads[*name].control == Control::Run
        };
        for name in self.queues.pending.iter().filter(is_running).cloned().collect::<Vec<_>>() {
            self.load_sweep(&name);
        }
    }

    pub(in crate::scheduler) fn load_everything(&mut self) {
        for name in self.heads.keys().cloned().collect::<Vec<_>>() {
            self.load_sweep(&name);
        }
        for key in self.records.keys(Key::LEDGERS) {
            if let Key::Ledger(id, Entry::Job) = key {
                self.load_job(id);
            }
        }
    }

    /// Finds the ledgers of a sweep's points, and queues those that are wanted.
    pub(in crate::scheduler) fn attach(&mut self, sweep: Sweep) -> SweepId {
        let (id, indices) = (SweepId(self.next_id()), sweep.indices());
        if sweep.description.unbound_plugins().next().is_some() {
            self.queues.unbound.insert(id);
        }
        self.sweep_ids.insert(sweep.name().into(), id);
        self.sweeps.insert(id, sweep);
        indices.into_iter().for_each(|index| self.bind((id, index)));
        self.refresh_sweep(id);
        id
    }

    /// Forgets a sweep that was read. Its records stay.
    pub(in crate::scheduler) fn detach(&mut self, name: &str) -> Option<Sweep> {
        let id = self.sweep_ids.remove(name)?;
        self.sweeps.get(&id)?.indices().into_iter().for_each(|index| self.unbind((id, index)));
        let sweep = self.sweeps.remove(&id)?;
        sweep.queue_key.map(|key| self.queues.by_core_time.remove(&(key, id)));
        self.queues.running.remove(&id);
        self.queues.unbound.remove(&id);
        Some(sweep)
    }

    /// Undoes [`Self::bind`].
    pub(in crate::scheduler) fn unbind(&mut self, point_id @ (id, index): PointId) {
        let point = self.sweeps[&id].point(index);
        if let Some(ledger) = point.ledger {
            self.jobs.entry(ledger).and_modify(|state| _ = state.points.remove(&point_id));
            self.queues.to_review.insert(ledger);
        } else if let Some(points) = point.point_hash.and_then(|hash| self.unbuilt.get_mut(&hash)) {
            points.remove(&point_id);
        }
    }

    /// A point that an older version has finished keeps its counts. Otherwise it takes the ledger
    /// of its sweep's version, if there is one yet.
    pub(in crate::scheduler) fn bind(&mut self, point_id @ (id, index): PointId) {
        let Some(point_hash) = self.sweeps[&id].point(index).point_hash else { return };
        let ledgers = self.ledgers_of(point_hash);
        let sweep = &self.sweeps[&id];
        let chosen = ledgers.into_iter().find(|ledger| {
            let (state, mut view) = (&self.jobs[ledger], sweep.point(index).view.clone());
            state.job.versions.fits(sweep.description.versions) || {
                view.follow(&state.ledger);
                view.progress == Progress::Met && !state.is_in_doubt_at(view.end())
            }
        });
        self.sweeps.entry(id).and_modify(|sweep| sweep.point_mut(index).ledger = chosen);
        match chosen.and_then(|ledger| self.jobs.get_mut(&ledger)) {
            Some(state) => state.points.insert(point_id),
            None => self.unbuilt.entry(point_hash).or_default().insert(point_id),
        };
    }

    /// Some may have been deleted since.
    pub(in crate::scheduler) fn ledger_ids_of(&mut self, point_hash: PointHash) -> Vec<LedgerId> {
        self.records.read(&Key::Point(point_hash), unpack).unwrap_or_default()
    }

    /// Those that are in the store, oldest first. They are read.
    pub(in crate::scheduler) fn ledgers_of(&mut self, point_hash: PointHash) -> Vec<LedgerId> {
        let mut ledgers = self.ledger_ids_of(point_hash);
        ledgers.retain(|&id| self.load_job(id));
        ledgers
    }

    /// Notes that a point hash makes this ledger, and gives it to the points that wait for it.
    pub(in crate::scheduler) fn link(&mut self, point_hash: PointHash, ledger: LedgerId) {
        let mut ledgers = self.ledgers_of(point_hash);
        if !ledgers.contains(&ledger) {
            ledgers.push(ledger);
            self.records.write(&Key::Point(point_hash), Some(pack(&ledgers)));
        }
        // All are bound first, since a refresh can change a plan, and so what the ids name.
        let waiting = self.unbuilt.remove(&point_hash).unwrap_or_default();
        waiting.iter().for_each(|&point_id| self.bind(point_id));
        waiting.into_iter().for_each(|point_id| self.refresh(point_id));
    }

    /// The job's state, which is new unless the store has one.
    pub(in crate::scheduler) fn open_job(&mut self, job: Job) -> LedgerId {
        let id = job.id();
        if !self.load_job(id) {
            // If damage has cost the store this record, the job's results may still be there.
            self.records.write(&Key::Ledger(id, Entry::Job), Some(pack(&job)));
            self.load_job(id);
        }
        id
    }

    /// Returns whether there is such a job's state.
    pub(in crate::scheduler) fn load_job(&mut self, id: LedgerId) -> bool {
        if self.jobs.contains_key(&id) {
            return true;
        }
        let Some(job) = self.records.read(&Key::Ledger(id, Entry::Job), unpack) else {
            return false;
        };
        let (mut state, mut segments, mut pieces) = (JobState::new(job), Vec::new(), Vec::new());
        for key in self.records.keys(&Key::ledger_prefix(id)) {
            match key {
                Key::Ledger(_, Entry::Failure) => {
                    state.failure =
                        self.records.read(&key, |bytes| String::from_utf8(bytes.into()).ok());
                }
                Key::Ledger(_, Entry::Costs) => {
                    state.costs = self.records.read(&key, unpack).unwrap_or_default()
                }
                // Other versions' results cannot be checked by this one.
                Key::Ledger(_, Entry::Audit(audit)) if state.job.versions.fits(self.versions) => {
                    self.last_id = self.last_id.max(audit.0);
                    self.records
                        .read(&key, unpack)
                        .into_iter()
                        .for_each(|audited| state.open_audit(audit, audited));
                }
                Key::Ledger(_, Entry::Part(Part::Segment(_))) => {
                    segments.extend(self.records.read(&key, Segment::from_bytes))
                }
                Key::Ledger(_, Entry::Part(Part::Piece(_))) => {
                    pieces.extend(self.records.read(&key, Segment::from_bytes))
                }
                _ => {}
            }
        }
        state.changed.clear();
        state.ledger = Ledger::restore(segments, pieces);
        self.jobs.insert(id, state);
        true
    }
}
