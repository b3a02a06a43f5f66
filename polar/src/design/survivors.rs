//! The prefixes or suffixes of a band's survivors, for one batch of samples.

use std::ops::Range;

use super::cost::Cost;
use super::ensemble::Row;
use super::lattice::{Band, Edge, Kind};
use super::sampler::{BATCH, Batch};
use crate::simd::{InstructionSet, MAX_LANES, Vector, dispatch};

/// A prefix or a suffix of each sample.
pub(super) type State = [Row<BATCH>; 2];

/// Each node's surviving edge, and where its state is kept.
///
/// All states would not fit in memory. So nodes share slots with those of other segments of the
/// band, but for the few that a later segment starts from. Any segment can then be worked out again.
pub(super) struct Plan<'a> {
    pub band: &'a Band,
    pub survivors: Vec<Option<Edge>>,
    slots: Vec<usize>,
    slot_count: usize,
    segment_nodes: usize,
}

impl<'a> Plan<'a> {
    /// For a pass, which reads only the last few layers. Its survivors are yet to be chosen.
    pub fn rolling(band: &'a Band) -> Self {
        let spans = band.edges.iter().enumerate();
        let reach = spans.flat_map(|(node, edges)| edges.iter().map(move |edge| node - edge.from));
        let slot_count = reach.max().unwrap_or(0) + 1;
        let slots = (0..band.len()).map(|node| node % slot_count).collect();
        Self { band, survivors: vec![None; band.len()], slots, slot_count, segment_nodes: 0 }
    }

    /// For reading a finished pass's states, from its last node to its first.
    pub fn into_segments(self) -> Self {
        // About a third of the slots of a pass cross each boundary. This takes the least room.
        let segment_nodes = (self.band.len() * self.slot_count / 3).isqrt().max(1);
        let mut slots = Vec::from_iter((0..self.band.len()).map(|node| node % segment_nodes));
        let mut slot_count = segment_nodes;
        for (node, edge) in self.survivors.iter().enumerate() {
            let Some(Edge { from, .. }) = *edge else { continue };
            if from / segment_nodes < node / segment_nodes && slots[from] < segment_nodes {
                slots[from] = slot_count;
                slot_count += 1;
            }
        }
        Self { slots, slot_count, segment_nodes, ..self }
    }
}

/// The states of a [`Plan`].
pub(super) struct States<'a, C> {
    batch: &'a Batch,
    cost: &'a C,
    isa: InstructionSet,
    slots: Vec<State>,
    /// The nodes before this one have been worked out.
    done: usize,
    /// The segment whose states are in the shared slots.
    segment: usize,
}

impl<'a, C: Cost> States<'a, C> {
    pub fn new(batch: &'a Batch, cost: &'a C, isa: InstructionSet) -> Self {
        Self { batch, cost, isa, slots: Vec::new(), done: 0, segment: 0 }
    }

    /// Forgets all states, and makes room for those of `plan`.
    pub fn restart(&mut self, plan: &Plan) {
        if self.slots.len() < plan.slot_count {
            self.slots.reserve_exact(plan.slot_count - self.slots.len());
            self.slots.resize(plan.slot_count, [Row([0.0; BATCH]); 2]);
        }
        (self.done, self.segment) = (0, usize::MAX);
    }

    /// Works out the nodes before `end`.
    pub fn advance(&mut self, plan: &Plan, end: usize) {
        self.compute(plan, self.done..end);
        self.done = end;
    }

    /// Any node's state, if `plan` is in segments.
    pub fn recall(&mut self, plan: &Plan, node: usize) -> &State {
        let (segment, size) = (node / plan.segment_nodes, plan.segment_nodes);
        if segment != self.segment {
            let end = plan.band.len().min((segment + 1) * size);
            self.compute(plan, self.done.min(segment * size)..end);
            (self.done, self.segment) = (self.done.max(end), segment);
        }
        &self.slots[plan.slots[node]]
    }

    fn compute(&mut self, plan: &Plan, nodes: Range<usize>) {
        let (cost, is_forward) = (self.cost, plan.band.is_forward);
        for node in nodes {
            let Some(edge) = plan.survivors[node] else {
                self.slots[plan.slots[node]] = boundary(cost, is_forward);
                continue;
            };
            let [from, to] =
                (self.slots.get_disjoint_mut([plan.slots[edge.from], plan.slots[node]]))
                    .expect("the ends of an edge have different slots");
            dispatch!(self.isa, V => follow::<V>(self.batch, cost, is_forward, from, edge, &mut Store(to)));
        }
    }

    /// The weighted sum of the samples' costs, for the code that takes `edge` after the survivor
    /// at its start, and has the state `beyond` on its other side.
    pub fn judge(&self, plan: &Plan, edge: Edge, beyond: &State, weights: &Row<BATCH>) -> f64 {
        let (cost, is_forward) = (self.cost, plan.band.is_forward);
        let from = &self.slots[plan.slots[edge.from]];
        let mut sum = Sum { cost, is_forward, beyond, weights, lanes: [0.0; MAX_LANES] };
        dispatch!(self.isa, V => follow::<V>(self.batch, cost, is_forward, from, edge, &mut sum));
        sum.lanes.iter().map(|&lane| f64::from(lane)).sum()
    }
}

/// The state at the first node of a pass.
pub(super) fn boundary(cost: &impl Cost, is_forward: bool) -> State {
    if is_forward { cost.start() } else { cost.end() }.map(|value| Row([value; BATCH]))
}

/// What is done with the state at the end of an edge, a vector of samples at a time.
trait Sink {
    fn take<V: Vector>(&mut self, at: usize, state: [V; 2]);
}

struct Store<'a>(&'a mut State);

impl Sink for Store<'_> {
    #[inline(always)]
    fn take<V: Vector>(&mut self, at: usize, state: [V; 2]) {
        state[0].store(&mut self.0[0].0, at);
        state[1].store(&mut self.0[1].0, at);
    }
}

struct Sum<'a, C> {
    cost: &'a C,
    is_forward: bool,
    beyond: &'a State,
    weights: &'a Row<BATCH>,
    /// As many sums as the widest vector has lanes, so that every instruction set adds alike.
    lanes: [f32; MAX_LANES],
}

impl<C: Cost> Sink for Sum<'_, C> {
    #[inline(always)]
    fn take<V: Vector>(&mut self, at: usize, state: [V; 2]) {
        let beyond = load(self.beyond, at);
        let [prefix, suffix] = if self.is_forward { [state, beyond] } else { [beyond, state] };
        let weighted = self.cost.join(prefix, suffix) * V::load(&self.weights.0, at);
        (V::load(&self.lanes, at % MAX_LANES) + weighted).store(&mut self.lanes, at % MAX_LANES);
    }
}

#[inline(always)]
fn load<V: Vector>(state: &State, at: usize) -> [V; 2] {
    [V::load(&state[0].0, at), V::load(&state[1].0, at)]
}

#[inline(always)]
fn follow<V: Vector>(
    batch: &Batch,
    cost: &impl Cost,
    is_forward: bool,
    from: &State,
    edge: Edge,
    sink: &mut impl Sink,
) {
    // A loop for each case, so that none has a branch inside.
    macro_rules! each_vector {
        ($at:ident, $state:ident => $next:expr) => {
            for block in 0..BATCH / MAX_LANES {
                for column in V::columns(MAX_LANES) {
                    let $at = block * MAX_LANES + column;
                    let $state = load::<V>(from, $at);
                    sink.take($at, $next);
                }
            }
        };
    }
    let Some(step) = edge.step else { return each_vector!(at, state => state) };
    let [Row(es), Row(ec)] = batch.roots.at(step);
    macro_rules! by {
        ($method:ident, $kind:expr) => {
            each_vector!(at, state => cost.$method(state, $kind, V::load(es, at), V::load(ec, at)))
        };
    }
    match (is_forward, step.kind) {
        (true, Kind::LowEntropy) => by!(append, Kind::LowEntropy),
        (true, Kind::Frozen) => by!(append, Kind::Frozen),
        (true, Kind::Joint) => by!(append, Kind::Joint),
        (false, Kind::LowEntropy) => by!(prepend, Kind::LowEntropy),
        (false, Kind::Frozen) => by!(prepend, Kind::Frozen),
        (false, Kind::Joint) => by!(prepend, Kind::Joint),
    }
}
