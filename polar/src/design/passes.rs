//! Improving a path on given samples, by passes of dynamic programming over the band around it.

use std::ops::Range;
use std::sync::Mutex;

use super::cost::Cost;
use super::ensemble::Row;
use super::jobs::{Host, Stopped, map};
use super::lattice::{Band, Path};
use super::sampler::{BATCH, Batch};
use super::survivors::{Plan, States, boundary};
use crate::InstructionSet;

/// One pass to initialise, then one in each direction. More would lower the cost by about 1 %.
const PASSES: usize = 3;

/// One batch's share of the work.
struct Shard<'a, C> {
    batch: &'a Batch,
    weights: Row<BATCH>,
    /// Of the pass under way.
    own: States<'a, C>,
    /// Of the pass before, which came from the other end.
    opposite: States<'a, C>,
}

/// The path in the band with the least sum of costs that the passes find. Each batch comes with a
/// factor for its weights, which should bring the sum to about 1.
pub(super) fn improve<C: Cost>(
    path: &Path,
    forward: Band,
    batches: &[(&Batch, f64)],
    cost: &C,
    isa: InstructionSet,
    host: &dyn Host,
) -> Result<Path, Stopped> {
    let shard = |&(batch, factor): &(_, f64)| {
        let Batch { weights, .. }: &Batch = batch;
        let weights = Row(std::array::from_fn(|sample| (weights[sample] * factor) as f32));
        let [own, opposite] = [(); 2].map(|()| States::new(batch, cost, isa));
        Mutex::new(Shard { batch, weights, own, opposite })
    };
    let shards: Vec<Mutex<Shard<C>>> = batches.iter().map(shard).collect();
    let total_cost = |path: &Path| -> Result<f64, Stopped> {
        let sums = each(&shards, host, |Shard { batch, weights, .. }| {
            let costs = batch.roots.costs(cost, path, isa);
            costs.iter().zip(&weights.0).map(|(cost, weight)| f64::from(cost * weight)).sum::<f64>()
        });
        Ok(sums?.iter().sum())
    };

    let bands = [forward.reversed(), forward];
    let (mut best, mut least) = (path.clone(), total_cost(path)?);
    let mut last: Option<Plan> = None;
    for pass in 0..PASSES {
        let plan = run_pass(&bands[pass % 2], last.as_ref(), &shards, cost, host)?;
        let found = plan.band.trace(&plan.survivors);
        let total = total_cost(&found)?;
        if total < least {
            (best, least) = (found, total);
        }
        last = Some(plan.into_segments());
    }
    Ok(best)
}

fn each<'a, C: Cost, T: Send>(
    shards: &[Mutex<Shard<'a, C>>],
    host: &dyn Host,
    work: impl Fn(&mut Shard<'a, C>) -> T + Sync,
) -> Result<Vec<T>, Stopped> {
    map(host, shards.len(), |shard| work(&mut shards[shard].lock().expect("no job has panicked")))
}

/// Chooses each node's survivor, judging it together with the survivor that the `last` pass left
/// there. The first pass has no such guide, so it judges its own side alone, and keeps the path.
fn run_pass<'a, C: Cost>(
    band: &'a Band,
    last: Option<&Plan>,
    shards: &[Mutex<Shard<C>>],
    cost: &C,
    host: &dyn Host,
) -> Result<Plan<'a>, Stopped> {
    let (mut plan, nothing) = (Plan::rolling(band), boundary(cost, !band.is_forward));
    each(shards, host, |shard| {
        shard.own.restart(&plan);
        last.inspect(|last| shard.opposite.restart(last));
    })?;
    for layer in layers(band) {
        let mut contested = Vec::new();
        for node in layer.clone() {
            let on_path = band.edges[node].iter().find(|edge| edge.is_on_path);
            plan.survivors[node] = on_path.or(band.edges[node].first()).copied();
            if band.edges[node].len() > 1 && (last.is_some() || on_path.is_none()) {
                contested.push(node);
            }
        }
        if contested.is_empty() {
            continue;
        }
        let margins = each(shards, host, |Shard { weights, own, opposite, .. }| {
            own.advance(&plan, layer.start);
            Vec::from_iter(contested.iter().map(|&node| {
                let beyond = last.map_or(&nothing, |last| opposite.recall(last, band.mirror(node)));
                let judge = |edge: usize| own.judge(&plan, band.edges[node][edge], beyond, weights);
                judge(1) - judge(0)
            }))
        })?;
        for (rank, &node) in contested.iter().enumerate() {
            let margin: f64 = margins.iter().map(|of_shard| of_shard[rank]).sum();
            if margin != 0.0 {
                plan.survivors[node] = Some(band.edges[node][usize::from(margin < 0.0)]);
            }
        }
    }
    Ok(plan)
}

fn layers(band: &Band) -> impl Iterator<Item = Range<usize>> {
    band.layers.chunk_by(|a, b| a == b).scan(0, |end, layer| {
        *end += layer.len();
        Some(*end - layer.len()..*end)
    })
}
