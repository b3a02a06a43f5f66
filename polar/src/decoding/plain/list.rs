//! The paper's Algorithm 2, which with one tree is ordinary list decoding.

use super::tree::{Exact, Tree};
use super::{Decoded, min_sum, penalty};
use crate::chain::precoding::plain::State;
use crate::code::trellis::low_entropy_trellis;
use crate::decoding::settings::Settings;
use crate::{Code, Level};

#[derive(Clone)]
struct Path<'a> {
    metric: f64,
    channel: Tree<Exact>,
    source: Option<Tree<Exact>>,
    precoding: Option<State<'a>>,
}

/// A path that reached the last level.
pub(crate) struct Finalist {
    pub metric_nats: f64,
    pub codeword: Vec<u8>,
    /// Empty unless there is a source tree.
    pub source_word: Vec<u8>,
}

/// The finalists, best first, and what the search noted on the way.
pub(crate) struct FinalList {
    pub(super) paths: Vec<Finalist>,
    pub(super) found: Decoded,
}

impl FinalList {
    /// The message of the best path that passes, or else of the best path. `read` gives a path's
    /// message and whether it passes.
    pub fn choose(self, mut read: impl FnMut(&Finalist) -> (Vec<u8>, bool)) -> Decoded {
        let mut found = self.found;
        for (rank, path) in self.paths.iter().enumerate() {
            if let Some(next) = self.paths.get(rank + 1) {
                found.closest_call_nats =
                    found.closest_call_nats.min(next.metric_nats - path.metric_nats);
            }
            let (message, passes) = read(path);
            if passes || rank == 0 {
                found = Decoded {
                    message,
                    metric_nats: path.metric_nats,
                    failed_crc: !passes,
                    ..found
                };
            }
            if passes {
                break;
            }
        }
        found
    }
}

/// Searches the channel code alone.
pub(crate) fn decode_channel(code: &Code, llrs: &[f64], settings: Settings) -> FinalList {
    if let Some(widths) = settings.arithmetic.integers() {
        return min_sum::search(code, false, llrs, widths, settings);
    }
    search(&code.channel_levels(), Path::new(code, llrs), &vec![0; llrs.len()], settings)
}

/// Searches both codes of a D-Polar code at once.
pub(crate) fn decode_jointly(code: &Code, llrs: &[f64], settings: Settings) -> FinalList {
    if let Some(widths) = settings.arithmetic.integers() {
        return min_sum::search(code, true, llrs, widths, settings);
    }
    let source = Some(Tree::new(Exact, &code.source_code().prior_llrs()));
    search(&code.levels(), Path { source, ..Path::new(code, llrs) }, &vec![0; llrs.len()], settings)
}

/// Searches for source words whose transform has the `known` bits on the high-entropy set. They
/// are found as the codewords of a code whose frozen set that is.
pub(crate) fn decode_source(code: &Code, known: &[u8], settings: Settings) -> FinalList {
    let source = code.source_code();
    let root = Path { precoding: None, ..Path::new(code, &source.prior_llrs()) };
    search(&low_entropy_trellis(&source.high_entropy_set), root, known, settings)
}

fn search(levels: &[Level], root: Path, frozen_values: &[u8], settings: Settings) -> FinalList {
    let mut paths = vec![root];
    let mut found = Decoded { closest_call_nats: f64::INFINITY, ..Decoded::default() };
    for (number, &level) in levels.iter().enumerate() {
        let decisions = match level {
            Level::Frozen { channel } => &frozen_values[channel..=channel],
            _ => &[0, 1],
        };

        let mut candidates: Vec<(f64, usize, u8)> = Vec::new();
        for (parent, path) in paths.iter_mut().enumerate() {
            let metric = path.metric;
            let llrs: Vec<f64> = path
                .trees(level)
                .map(|(tree, mask)| tree.next_node(1)[0] * (1.0 - 2.0 * f64::from(mask)))
                .collect();
            let extended =
                |bit: u8| metric + llrs.iter().map(|&llr| penalty(llr, bit)).sum::<f64>();
            candidates.extend(decisions.iter().map(|&bit| (extended(bit), parent, bit)));
        }

        // The beam judges a run of frozen bits as a whole.
        let within_run =
            matches!(levels[number..], [Level::Frozen { .. }, Level::Frozen { .. }, ..]);
        prune(
            &mut candidates,
            settings.list_size,
            settings.beam_nats.filter(|_| !within_run),
            &mut found,
        );

        let child = |&(metric, parent, bit): &(f64, usize, u8)| {
            let mut path = Path { metric, ..paths[parent].clone() };
            path.trees(level).for_each(|(tree, mask)| tree.decide(vec![bit ^ mask]));
            if let Some(state) = &mut path.precoding {
                state.push(level, state.bit_of_decision(level, bit));
            }
            path
        };
        paths = candidates.iter().map(child).collect();
    }

    paths.sort_by(|a, b| a.metric.total_cmp(&b.metric));
    let finalist = |path: &Path| Finalist {
        metric_nats: path.metric,
        codeword: path.channel.codeword(),
        source_word: path.source.as_ref().map_or(Vec::new(), Tree::codeword),
    };
    FinalList { paths: paths.iter().map(finalist).collect(), found }
}

impl<'a> Path<'a> {
    fn new(code: &'a Code, llrs: &[f64]) -> Self {
        let precoding = code.is_precoded().then(|| State::new(code));
        Self { metric: 0.0, channel: Tree::new(Exact, llrs), source: None, precoding }
    }

    /// The trees that have a bit at this level, each with what that bit adds to the decision.
    fn trees(&mut self, level: Level) -> impl Iterator<Item = (&mut Tree<Exact>, u8)> {
        let mask = match (level, &self.precoding) {
            (Level::Joint { .. } | Level::Frozen { .. }, Some(state)) => state.mask(),
            _ => 0,
        };
        let channel = level.channel_position().map(|_| (&mut self.channel, mask));
        let source = level.source_position().and(self.source.as_mut()).map(|tree| (tree, 0));
        channel.into_iter().chain(source)
    }
}

/// Keeps the best candidates in their order; of equal ones, the earlier.
fn prune(
    candidates: &mut Vec<(f64, usize, u8)>,
    list_size: usize,
    beam_nats: Option<f64>,
    found: &mut Decoded,
) {
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(beam) = beam_nats {
        let best = candidates[0].0;
        candidates.retain(|&(metric, ..)| {
            found.closest_call_nats = found.closest_call_nats.min((metric - best - beam).abs());
            let within = metric - best <= beam;
            if !within {
                found.beam_loss += libm::exp(best - metric);
            }
            within
        });
    }
    if let Some([last_in, first_out]) = candidates.get(list_size - 1..=list_size) {
        found.closest_call_nats = found.closest_call_nats.min(first_out.0 - last_in.0);
    }
    candidates.truncate(list_size);
    candidates.sort_by_key(|&(_, parent, bit)| (parent, bit));
}
