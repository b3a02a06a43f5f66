//! Following a curve's plan as its probes end. `common::plan` makes the plans.

use common::plan::{Plan, Step};

use crate::builder::PointIndex;
use crate::ids::SweepId;
use crate::scheduler::state::Scheduler;
use crate::scheduler::state::sweep::{Gate, Point, Stage};

impl Scheduler {
    /// A new step may have its result in the store already, so this goes on until no plan changes.
    pub(in crate::scheduler) fn replan(&mut self, id: SweepId) {
        while let Some(curve) = self.sweeps.get_mut(&id).and_then(|it| it.to_replan.pop_first()) {
            let sweep = &self.sweeps[&id];
            let points = &sweep.curves[curve].points;
            let results = |index: usize, step: &Step| {
                let point = points.get(index).filter(|point| point.step == *step)?;
                (point.stage == Stage::Done).then_some(&point.view.reading)
            };
            let Plan { steps, shown, conclusion } = sweep.description.plan(curve, &results);
            let differs = |&point: &usize| points.get(point).map(|it| &it.step) != steps.get(point);
            let changed = (0..points.len().max(steps.len())).filter(differs);
            let changed: Vec<PointIndex> =
                changed.map(|point| PointIndex { point, curve }).collect();

            for &index in &changed {
                self.replace_point(id, index, steps.get(index.point).copied());
            }
            let Some(sweep) = self.sweeps.get_mut(&id) else { return };
            let state = &mut sweep.curves[curve];
            state.points.truncate(steps.len());
            (state.shown, state.conclusion) = (shown, conclusion);
            for &index in changed.iter().filter(|index| index.point < steps.len()) {
                self.bind((id, index));
                self.refresh_with_followers((id, index));
            }
        }
    }

    /// Withdraws the point at this index, if there is one, and puts the step there, if there is one.
    fn replace_point(&mut self, id: SweepId, index: PointIndex, step: Option<Step>) {
        let is_taken = self.sweeps[&id].has_point(index);
        if is_taken {
            self.unbind((id, index));
        }
        let Some(sweep) = self.sweeps.get_mut(&id) else { return };
        let mut gate = Gate::Open;
        if is_taken {
            gate = sweep.point(index).gate;
            sweep.set_stage(index, Stage::Skipped);
            sweep.unbuilt.remove(&index);
            if let Some(state) = sweep.point(index).ledger.and_then(|ledger| self.jobs.get(&ledger))
            {
                sweep.set_ready(index, &state.job.needs, false);
            }
        }
        let Some(step) = step else { return };
        let point = Point::new(&sweep.description, index.curve, step, gate);
        match is_taken {
            true => *sweep.point_mut(index) = point,
            false => sweep.curves[index.curve].points.push(point),
        }
        sweep.unfinished_points += 1;
    }
}
