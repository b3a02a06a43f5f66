//! List decoding by min-sum, in plain integers. It follows `docs/fixed-point.md` rule by rule.

use super::list::{FinalList, Finalist};
use super::tree::{Exact, Rules, Tree};
use super::{Decoded, penalty};
use crate::chain::plain::transform;
use crate::chain::precoding::plain::State;
use crate::decoding::min_sum::{JOINT_FRACTION_BITS, MAX_METRIC};
use crate::decoding::settings::Settings;
use crate::{Code, FixedPoint, Level};

impl Rules for FixedPoint {
    type Llr = i64;

    fn f(self, a: i64, b: i64) -> i64 {
        a.signum() * b.signum() * a.abs().min(b.abs())
    }

    fn g(self, a: i64, b: i64, partial_sum: u8) -> i64 {
        let most = i64::from(self.max_sum());
        if partial_sum == 0 { b + a } else { b - a }.clamp(-most, most)
    }
}

/// The chain carries LLRs in single precision, so that is what is rounded.
fn quantise(llr: f64, widths: FixedPoint) -> i64 {
    let units = f64::from(llr as f32) * f64::from(widths.units_per_nat());
    let most = i64::from(widths.max_llr());
    (units.round_ties_even() as i64).clamp(-most, most)
}

/// The sum of the magnitudes of the LLRs that these bits go against.
fn channel_penalty(llrs: &[i64], bits: &[u8]) -> i64 {
    llrs.iter().zip(bits).map(|(&llr, &bit)| if bit == 0 { -llr } else { llr }.max(0)).sum()
}

#[derive(Clone)]
struct Path<'a> {
    /// How far it is behind the best.
    metric: i64,
    channel: Tree<FixedPoint>,
    source: Option<Tree<Exact>>,
    precoding: Option<State<'a>>,
}

/// The unit of a metric.
#[derive(Clone, Copy)]
struct Scale {
    per_llr_unit: i64,
    per_nat: f64,
}

impl Scale {
    fn of_channel(self, penalty: i64) -> i64 {
        (penalty * self.per_llr_unit).min(MAX_METRIC.into())
    }

    fn nats(self, metric: i64) -> f64 {
        metric as f64 / self.per_nat
    }
}

/// Along both codes of a D-Polar code if `is_joint`, or else along the channel code alone.
pub(super) fn search(
    code: &Code,
    is_joint: bool,
    llrs: &[f64],
    widths: FixedPoint,
    settings: Settings,
) -> FinalList {
    let fraction_bits = if is_joint { JOINT_FRACTION_BITS } else { widths.fraction_bits };
    let scale = Scale {
        per_llr_unit: 1 << (fraction_bits - widths.fraction_bits),
        per_nat: f64::from(1 << fraction_bits),
    };
    let mut paths = vec![Path {
        metric: 0,
        channel: Tree::new(widths, &Vec::from_iter(llrs.iter().map(|&llr| quantise(llr, widths)))),
        source: is_joint.then(|| Tree::new(Exact, &code.source_code().prior_llrs())),
        precoding: code.is_precoded().then(|| State::new(code)),
    }];
    let mut found = Decoded { closest_call_nats: f64::INFINITY, ..Decoded::default() };
    let (levels, mut best_metric) =
        (if is_joint { code.levels() } else { code.channel_levels() }, 0);
    let is_frozen = |level: &Level| matches!(level, Level::Frozen { .. });
    for step in levels.chunk_by(|a, b| is_frozen(a) && is_frozen(b)) {
        if is_frozen(&step[0]) {
            paths.iter_mut().for_each(|path| path.freeze(step, scale));
        } else {
            paths = paths.into_iter().flat_map(|path| path.fork(step[0], scale)).collect();
        }
        best_metric += prune(&mut paths, settings, scale, &mut found);
    }

    paths.sort_by_key(|path| path.metric);
    let finalist = |path: &Path| Finalist {
        metric_nats: scale.nats(best_metric + path.metric),
        codeword: path.channel.codeword(),
        source_word: path.source.as_ref().map_or(Vec::new(), Tree::codeword),
    };
    FinalList { paths: paths.iter().map(finalist).collect(), found }
}

impl Path<'_> {
    /// Takes a run of frozen bits, as the fewest whole nodes that cover it.
    fn freeze(&mut self, mut run: &[Level], scale: Scale) {
        let mut penalty = 0;
        while let Some(first) = run.first().and_then(|level| level.channel_position()) {
            let node;
            (node, run) = run.split_at(1 << run.len().ilog2().min(first.trailing_zeros()));
            let inputs = Vec::from_iter(node.iter().map(|&level| {
                let input = self.mask();
                self.tell_precoding(level, 0);
                input
            }));
            let codeword = transform(&inputs);
            penalty += channel_penalty(self.channel.next_node(node.len()), &codeword);
            self.channel.decide(codeword);
        }
        self.metric += scale.of_channel(penalty);
    }

    /// The children by 0 and by 1.
    fn fork(mut self, level: Level, scale: Scale) -> [Self; 2] {
        let channel_llr = level.channel_position().map(|_| self.channel.next_node(1)[0]);
        let source = level.source_position().and(self.source.as_mut());
        let source_llr = source.map(|tree| tree.next_node(1)[0]);
        let mask = if matches!(level, Level::Joint { .. }) { self.mask() } else { 0 };
        [0, 1].map(|bit| {
            let mut child = self.clone();
            if let Some(llr) = channel_llr {
                child.metric += scale.of_channel(channel_penalty(&[llr], &[bit ^ mask]));
                child.channel.decide(vec![bit ^ mask]);
            }
            if let Some((llr, tree)) = source_llr.zip(child.source.as_mut()) {
                child.metric += (penalty(llr, bit) * scale.per_nat).round_ties_even() as i64;
                tree.decide(vec![bit]);
            }
            child.tell_precoding(level, bit);
            child
        })
    }

    fn mask(&self) -> u8 {
        self.precoding.as_ref().map_or(0, State::mask)
    }

    fn tell_precoding(&mut self, level: Level, decision: u8) {
        if let Some(state) = &mut self.precoding {
            state.push(level, state.bit_of_decision(level, decision));
        }
    }
}

/// Keeps the best paths in their order; of equal ones, the earlier. Returns the least metric, which
/// it takes off all of them.
fn prune(paths: &mut Vec<Path>, settings: Settings, scale: Scale, found: &mut Decoded) -> i64 {
    let mut ranking = Vec::from_iter(paths.iter().map(|path| path.metric).zip(0..));
    ranking.sort();
    let best = ranking[0].0;
    if let Some(beam_nats) = settings.beam_nats {
        ranking.retain(|&(metric, _)| {
            let nats = scale.nats(metric - best);
            found.closest_call_nats = found.closest_call_nats.min((nats - beam_nats).abs());
            found.beam_loss += if nats > beam_nats { libm::exp(-nats) } else { 0.0 };
            nats <= beam_nats
        });
    }
    if let Some([last_in, first_out]) = ranking.get(settings.list_size - 1..=settings.list_size) {
        found.closest_call_nats = found.closest_call_nats.min(scale.nats(first_out.0 - last_in.0));
    }
    let mut survives = vec![false; paths.len()];
    ranking.iter().take(settings.list_size).for_each(|&(_, place)| survives[place] = true);
    let mut survives = survives.into_iter();
    paths.retain(|_| survives.next() == Some(true));
    paths.iter_mut().for_each(|path| path.metric = (path.metric - best).min(MAX_METRIC.into()));
    best
}
