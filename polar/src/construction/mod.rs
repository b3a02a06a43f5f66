//! Code construction: which positions carry bits.
//!
//! All functions come from `libm`, so the sets are the same on every platform.

mod bhattacharyya;
mod five_g;
mod gaussian;
pub(crate) mod joint;
mod standard;
mod symbol;
mod unequal;

use libm::{exp10, log, log10};
use serde::{Deserialize, Serialize};

use crate::{Channel, Error, IndexSet, Modulation, Pattern, RateMatching, require};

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
    let pattern = Pattern { scheme: RateMatching::Shorten, length, sent_length, size };
    last_of(order, pattern, |position| position < sent_length)
}

/// The same for any rate matching. It passes over the positions that 5G would freeze beforehand.
pub fn most_reliable_for(order: &[usize], pattern: Pattern) -> Result<IndexSet, Error> {
    last_of(order, pattern, |position| {
        position < pattern.length && !pattern.is_passed_over(position)
    })
}

fn last_of(
    order: &[usize],
    Pattern { length, size, .. }: Pattern,
    is_usable: impl Fn(usize) -> bool,
) -> Result<IndexSet, Error> {
    let usable = order.iter().rev().copied().filter(|&position| is_usable(position));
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
    /// For a modulation other than BPSK: the channel, the modulation and a symbol's Es/N0 in dB.
    symbols: Option<(Channel, Modulation, f64)>,
}

impl Design {
    /// A channel with Gaussian noise. The Gaussian approximation takes it for AWGN, fading or not,
    /// and a channel that has no Es/N0 is designed for as AWGN too.
    pub fn at_esn0_db(channel: Channel, esn0_db: f64) -> Self {
        let channel = if channel.has_event_probability() { Channel::Awgn } else { channel };
        let exponent = channel.bhattacharyya_exponent(0.5 / exp10(esn0_db / 10.0));
        Self { esn0_db, exponent, symbols: None }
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

    /// Symbols of this energy, whose bits are taken in the order in which they are sent. Each bit
    /// of a symbol is followed from its own reliability on this channel.
    pub fn for_symbols(channel: Channel, modulation: Modulation, esn0_db: f64) -> Self {
        let per_bit_db = esn0_db - 10.0 * log10(modulation.bits_per_symbol() as f64);
        let symbols = (!modulation.is_default()).then_some((channel, modulation, esn0_db));
        Self { symbols, ..Self::matched_to(channel, per_bit_db) }
    }

    /// A channel of flips or erasures. The Gaussian approximation takes it for the AWGN channel
    /// with the same Bhattacharyya parameter.
    pub fn at_event_probability(channel: Channel, probability: f64) -> Result<Self, Error> {
        channel.check_event_probability(probability)?;
        let exponent =
            channel.bhattacharyya_exponent(probability).max(bhattacharyya::LEAST_EXPONENT);
        Ok(Self { esn0_db: 10.0 * log10(exponent), exponent, symbols: None })
    }

    /// `ln(-ln Z)` of each position by the Bhattacharyya recursion, which is exact for erasures.
    pub fn log_exponents(self, length: usize) -> Vec<f64> {
        bhattacharyya::log_exponents(length, log(self.exponent))
    }

    /// The same under a rate matching.
    fn log_exponents_for(self, pattern: Pattern) -> Vec<f64> {
        let of_symbol = match self.symbol_exponents() {
            Some(bits) => bits.iter().map(|&[of_z, _]| log(of_z)).collect(),
            None if pattern.scheme.is_default() => return self.log_exponents(pattern.length),
            None => self.log_exponents(1),
        };
        unequal::polarise(pattern, &of_symbol, bhattacharyya::unequal_check_node)
    }

    /// The logarithm of each position's mean LLR, by Gaussian approximation. With BPSK, a code that
    /// is shortened to its first bits has the order of the whole code.
    pub(crate) fn log_means_for(self, pattern: Pattern) -> Vec<f64> {
        let of_symbol = match self.symbol_exponents() {
            Some(bits) => {
                bits.iter().map(|&[_, of_phi]| gaussian::log_mean_with(log(of_phi))).collect()
            }
            None if pattern.scheme.is_default() => {
                return gaussian::log_means(pattern.length, self.esn0_db);
            }
            None => gaussian::log_means(1, self.esn0_db),
        };
        unequal::polarise(pattern, &of_symbol, gaussian::unequal_check_node)
    }

    fn symbol_exponents(self) -> Option<Vec<[f64; 2]>> {
        let (channel, modulation, esn0_db) = self.symbols?;
        Some(symbol::exponents(channel, modulation, exp10(esn0_db / 10.0)))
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
    rate_matching: RateMatching,
}

impl<'a> Request<'a> {
    /// `size` information positions, a CRC's included, among the first `sent_length` of `length`.
    pub fn new(length: usize, sent_length: usize, size: usize) -> Self {
        Self { length, sent_length, size, source: None, rate_matching: RateMatching::Shorten }
    }

    /// With another way to send `sent_length` bits than to shorten the last ones.
    pub fn with_rate_matching(self, rate_matching: RateMatching) -> Self {
        Self { rate_matching, ..self }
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
        let Request { length, sent_length, size, source, rate_matching } = request;
        self.check(length, size)?;
        let pattern = rate_matching.pattern(length, sent_length, size)?;
        check_design(design.esn0_db)?;
        let is_sent = |position| !pattern.is_shortened(position) && !pattern.is_punctured(position);
        let order = match self {
            Self::Ga => rising(&design.log_means_for(pattern)),
            Self::Bhattacharyya => rising(&design.log_exponents_for(pattern)),
            Self::FiveG => return most_reliable_for(&five_g::ORDER.map(usize::from), pattern),
            Self::Rm => {
                let mut order = rising(&design.log_means_for(pattern));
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
                let inputs = design.log_means_for(pattern).into_iter().enumerate();
                let (sent, log_means): (Vec<_>, Vec<_>) =
                    inputs.filter(|&(i, _)| is_sent(i)).unzip();
                joint::positions(p, set, size, &log_means).into_iter().map(|i| sent[i]).collect()
            }
        };
        last_of(&order, pattern, is_sent)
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
