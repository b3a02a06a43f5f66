//! Code construction: which positions carry bits.
//!
//! All functions come from `libm`, so the sets are the same on every platform.

mod bhattacharyya;
mod five_g;
mod gaussian;
mod joint;

use libm::{exp10, log, log10};
use serde::{Deserialize, Serialize};

use crate::{Channel, Error, IndexSet, require};

/// The `k` most reliable positions of the channel code by Gaussian approximation at `esn0_db`.
pub fn information_set(length: usize, k: usize, esn0_db: f64) -> Result<IndexSet, Error> {
    IndexSet::new(length, gaussian_order(length, k, esn0_db)?.into_iter().rev().take(k))
}

/// The `k` least reliable positions of the source code by Gaussian approximation at `esn0_db`.
pub fn high_entropy_set(length: usize, k: usize, esn0_db: f64) -> Result<IndexSet, Error> {
    IndexSet::new(length, gaussian_order(length, k, esn0_db)?.into_iter().take(k))
}

/// The least weight of a row of G outside the high-entropy set, and how many rows have it.
///
/// Source words that differ by such a row are sent alike, so it sets the error floor. `None`
/// when every bit is sent.
pub fn least_unsent_row_weight(high_entropy_set: &IndexSet) -> Option<(usize, usize)> {
    let weights: Vec<usize> =
        high_entropy_set.complement().iter().map(|row| 1 << row.count_ones()).collect();
    let least = *weights.iter().min()?;
    Some((least, weights.iter().filter(|&&weight| weight == least).count()))
}

/// The `size` most reliable positions below `sent_length`, from an order with the least reliable
/// first. The order may be that of a longer code.
pub fn most_reliable(
    order: &[usize],
    length: usize,
    sent_length: usize,
    size: usize,
) -> Result<IndexSet, Error> {
    let usable = order.iter().rev().copied().filter(|&position| position < sent_length);
    let set = IndexSet::new(length, usable.take(size))?;
    let found = set.indices().len();
    require(found == size, "k", || format!("{size} positions are needed, but {found} are sent"))?;
    Ok(set)
}

/// The channel that a code is designed for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Design {
    /// Where the Gaussian approximation starts.
    esn0_db: f64,
    /// `-ln Z`, where the Bhattacharyya recursion starts.
    exponent: f64,
}

impl Design {
    /// A channel with Gaussian noise. The Gaussian approximation takes it for AWGN, fading or not,
    /// and a channel that has no Es/N0 is designed for as AWGN too.
    pub fn at_esn0_db(channel: Channel, esn0_db: f64) -> Self {
        let channel = if channel.has_event_probability() { Channel::Awgn } else { channel };
        Self { esn0_db, exponent: channel.bhattacharyya_exponent(0.5 / exp10(esn0_db / 10.0)) }
    }

    /// The same, but the Gaussian approximation takes a channel that fades for the AWGN channel with
    /// its Bhattacharyya parameter. At a high Es/N0 that is a far noisier one.
    pub fn matched_to(channel: Channel, esn0_db: f64) -> Self {
        let design = Self::at_esn0_db(channel, esn0_db);
        match channel {
            Channel::Awgn => design,
            _ => Self { esn0_db: 10.0 * log10(design.exponent), ..design },
        }
    }

    /// A channel of flips or erasures. The Gaussian approximation takes it for the AWGN channel
    /// with the same Bhattacharyya parameter.
    pub fn at_event_probability(channel: Channel, probability: f64) -> Result<Self, Error> {
        channel.check_event_probability(probability)?;
        let exponent =
            channel.bhattacharyya_exponent(probability).max(bhattacharyya::LEAST_EXPONENT);
        Ok(Self { esn0_db: 10.0 * log10(exponent), exponent })
    }

    /// `ln(-ln Z)` of each position by the Bhattacharyya recursion, which is exact for erasures.
    pub fn log_exponents(self, length: usize) -> Vec<f64> {
        bhattacharyya::log_exponents(length, log(self.exponent))
    }
}

/// What is asked of a channel code.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    length: usize,
    sent_length: usize,
    size: usize,
    source: Option<(f64, &'a IndexSet)>,
}

impl<'a> Request<'a> {
    /// `size` information positions, a CRC's included, among the first `sent_length` of `length`.
    pub fn new(length: usize, sent_length: usize, size: usize) -> Self {
        Self { length, sent_length, size, source: None }
    }

    /// The first of them carry the high-entropy set of a source whose bits are 1 with probability `p`.
    pub fn with_source(self, p: f64, high_entropy_set: &'a IndexSet) -> Self {
        Self { source: Some((p, high_entropy_set)), ..self }
    }
}

/// A way to choose the channel code's information set.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Gaussian approximation.
    Ga,
    /// Arikan's recursion on the Bhattacharyya parameter.
    Bhattacharyya,
    /// The order of 3GPP TS 38.212, which is the same for every channel.
    #[serde(rename = "5g")]
    FiveG,
    /// Gives the best positions to the bits that the source's prior protects least.
    Joint,
    /// The heaviest rows, as in a Reed-Muller code. Gaussian approximation ranks those of one weight.
    Rm,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[Self::Ga, Self::Bhattacharyya, Self::FiveG, Self::Joint, Self::Rm];

    /// The name in sweep files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ga => "ga",
            Self::Bhattacharyya => "bhattacharyya",
            Self::FiveG => "5g",
            Self::Joint => "joint",
            Self::Rm => "rm",
        }
    }

    /// Whether its set depends on the [`Design`].
    pub fn has_design(self) -> bool {
        self != Self::FiveG
    }

    /// Refuses, at no cost, a code too large for this method. `size` counts a CRC's positions.
    pub fn check(self, length: usize, size: usize) -> Result<(), Error> {
        IndexSet::check_length(length)?;
        require((1..=length).contains(&size), "k", || format!("{size} is not from 1 to {length}"))?;
        let most = match self {
            Self::FiveG => five_g::ORDER.len(),
            Self::Joint => joint::MAX_LENGTH,
            Self::Ga | Self::Bhattacharyya | Self::Rm => length,
        };
        require(length <= most, "channel_construction", || {
            format!("{} serves a channel_length up to {most}, not {length}", self.name())
        })
    }

    /// Constructs the set.
    pub fn information_set(self, request: Request, design: Design) -> Result<IndexSet, Error> {
        let Request { length, sent_length, size, source } = request;
        self.check(length, size)?;
        require((size..=length).contains(&sent_length), "sent_length", || {
            format!("{sent_length} is not from {size} to {length}")
        })?;
        check_design(design.esn0_db)?;
        let order = match self {
            Self::Ga => rising(&gaussian::log_means(length, design.esn0_db)),
            Self::Bhattacharyya => rising(&design.log_exponents(length)),
            Self::FiveG => five_g::ORDER.map(usize::from).to_vec(),
            Self::Rm => {
                let mut order = rising(&gaussian::log_means(length, design.esn0_db));
                order.sort_by_key(|row| row.count_ones());
                order
            }
            Self::Joint => {
                let fits = |&(p, set): &(f64, &IndexSet)| {
                    p > 0.0 && p < 1.0 && set.indices().len() <= size
                };
                let (p, set) = source.filter(fits).ok_or_else(|| Error {
                    parameter: "channel_construction",
                    reason: "joint needs a source code whose bits fit the channel code".into(),
                })?;
                let log_means = gaussian::log_means(length, design.esn0_db);
                joint::positions(p, set, size, &log_means[..sent_length])
            }
        };
        most_reliable(&order, length, sent_length, size)
    }
}

fn check_design(esn0_db: f64) -> Result<(), Error> {
    require(esn0_db.is_finite(), "esn0_db", || format!("{esn0_db} is not a finite number"))
}

fn gaussian_order(length: usize, k: usize, esn0_db: f64) -> Result<Vec<usize>, Error> {
    Method::Ga.check(length, k)?;
    check_design(esn0_db)?;
    Ok(rising(&gaussian::log_means(length, esn0_db)))
}

/// The positions from the least reliable to the most.
fn rising(reliabilities: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..reliabilities.len()).collect();
    order.sort_by(|&a, &b| reliabilities[a].total_cmp(&reliabilities[b]));
    order
}
