//! Turbo-like belief propagation.

use super::{Decoded, f};
use crate::chain::plain::encode;
use crate::decoding::odds;
use crate::{Code, IndexSet};

/// The messages on a transform's factor graph. Column 0 is its `u` or `c` side.
struct Graph {
    inward: Vec<Vec<f64>>,
    outward: Vec<Vec<f64>>,
}

/// Messages saturate where the fast decoder's do. That is also the LLR of a frozen bit.
fn certainty() -> f64 {
    f64::from(odds::MAX).ln()
}

fn sum(a: f64, b: f64) -> f64 {
    (a + b).clamp(-certainty(), certainty())
}

/// The messages that leave a stage, from those that enter it and those that come the other way.
fn stage(entering: &[f64], opposing: &[f64], half: usize) -> Vec<f64> {
    let leaving = |i: usize| match i & half {
        0 => f(entering[i], sum(entering[i + half], opposing[i + half])),
        _ => sum(f(entering[i - half], opposing[i - half]), entering[i]),
    };
    (0..entering.len()).map(leaving).collect()
}

impl Graph {
    fn new(length: usize) -> Self {
        let zeros = vec![vec![0.0; length]; length.ilog2() as usize + 1];
        Self { inward: zeros.clone(), outward: zeros }
    }

    /// The extrinsic LLRs of the inner side, given the outer side's.
    fn sweep_in(&mut self, outer: Vec<f64>) -> Vec<f64> {
        let depth = self.inward.len() - 1;
        self.inward[depth] = outer;
        for column in (0..depth).rev() {
            self.inward[column] =
                stage(&self.inward[column + 1], &self.outward[column], 1 << column);
        }
        self.inward[0].clone()
    }

    fn sweep_out(&mut self, inner: Vec<f64>) -> Vec<f64> {
        let depth = self.outward.len() - 1;
        self.outward[0] = inner;
        for column in 0..depth {
            self.outward[column + 1] =
                stage(&self.outward[column], &self.inward[column + 1], 1 << column);
        }
        self.outward[depth].clone()
    }
}

pub(crate) fn decode(
    code: &Code,
    high_entropy_set: &IndexSet,
    llrs: &[f64],
    prior: &[f64],
    max_iterations: u32,
) -> Decoded {
    let shared = || code.information_set.indices().iter().zip(high_entropy_set.indices());
    let added =
        |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(&a, &b)| sum(a, b)).collect() };
    let decide = |a: &[f64], b: &[f64]| -> Vec<u8> {
        added(a, b).iter().map(|&llr| u8::from(llr < 0.0)).collect()
    };
    let llrs = added(llrs, &vec![0.0; llrs.len()]);
    let frozen: Vec<f64> = code
        .information_set
        .membership()
        .iter()
        .map(|&free| if free { 0.0 } else { certainty() })
        .collect();
    let (mut channel, mut source) = (Graph::new(llrs.len()), Graph::new(prior.len()));

    let mut decoded = Decoded::default();
    while decoded.iterations < max_iterations {
        let source_extrinsic = source.sweep_in(prior.to_vec());
        let mut from_source = vec![0.0; llrs.len()];
        shared().for_each(|(&a, &h)| from_source[a] = source_extrinsic[h]);

        let (codeword, channel_extrinsic) = if code.systematic {
            channel.sweep_in(added(&llrs, &from_source));
            let x = channel.sweep_out(frozen.clone());
            (decide(&added(&x, &from_source), &llrs), added(&x, &llrs))
        } else {
            let x = channel.sweep_out(added(&frozen, &from_source));
            (decide(&x, &llrs), channel.sweep_in(llrs.clone()))
        };

        let mut from_channel = vec![0.0; prior.len()];
        shared().for_each(|(&a, &h)| from_channel[h] = channel_extrinsic[a]);
        decoded.message = decide(&source.sweep_out(from_channel), prior);
        decoded.iterations += 1;
        if encode(code, &decoded.message) == codeword {
            break;
        }
    }
    decoded
}
