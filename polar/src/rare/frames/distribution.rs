//! The distribution of one bit's LLR, signed so that a positive one favours the value that was sent.
//!
//! A source bit has one too: its prior favours a sent 0, and speaks against a sent 1.

use crate::rare::random::Random;
use crate::simd::Vector;
use crate::{CERTAIN_LLR, Channel};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Distribution {
    /// The variance is twice the mean.
    Gaussian {
        mean: f64,
    },
    /// Gaussian, with a mean that is itself exponential.
    Faded {
        mean: f64,
    },
    Flipped {
        probability: f64,
    },
    Erased {
        probability: f64,
    },
}

impl Distribution {
    /// For a channel's noise level, if the estimator knows that channel.
    pub fn of(channel: Channel, level: f64) -> Option<Self> {
        // The last arm lets a new channel run as a count before it has a distribution.
        #[allow(unreachable_patterns)]
        match channel {
            Channel::Awgn => Some(Self::Gaussian { mean: 2.0 / level }),
            Channel::Rayleigh => Some(Self::Faded { mean: 2.0 / level }),
            Channel::Bsc => Some(Self::Flipped { probability: level }),
            Channel::Bec => Some(Self::Erased { probability: level }),
            _ => None,
        }
    }

    pub fn has_two_values(self) -> bool {
        matches!(self, Self::Flipped { .. } | Self::Erased { .. })
    }

    fn two_values(self) -> TwoValues {
        match self {
            Self::Flipped { probability } => {
                let llr = libm::log1p(-probability) - libm::log(probability);
                TwoValues { usual: llr, other: -llr, probability }
            }
            Self::Erased { probability } => {
                TwoValues { usual: CERTAIN_LLR, other: 0.0, probability }
            }
            Self::Gaussian { .. } | Self::Faded { .. } => unreachable!("{self:?} is continuous"),
        }
    }

    /// `ln E[exp(-tilt llr)]`. At a tilt of 1/2 it is the log of the Bhattacharyya parameter.
    pub fn ln_moment(self, tilt: f64) -> f64 {
        match self {
            Self::Gaussian { mean } => -mean * tilt * (1.0 - tilt),
            Self::Faded { mean } => -libm::log1p(mean * tilt * (1.0 - tilt)),
            _ => {
                let TwoValues { usual, other, probability: q } = self.two_values();
                libm::log((1.0 - q) * libm::exp(-tilt * usual) + q * libm::exp(-tilt * other))
            }
        }
    }

    /// The distribution whose density is this one's times `exp(-tilt llr)`, scaled to a sum of 1.
    pub fn tilted(self, tilt: f64) -> Tilted {
        match self {
            Self::Gaussian { mean } => Tilted::Gaussian { mean, tilt },
            Self::Faded { mean } => {
                Tilted::Faded { mean: mean / (1.0 + mean * tilt * (1.0 - tilt)), tilt }
            }
            _ => {
                let TwoValues { usual, other, probability: q } = self.two_values();
                let probability = q * libm::exp(-tilt * other - self.ln_moment(tilt));
                Tilted::TwoValues(TwoValues { usual, other, probability })
            }
        }
    }

    /// The same for two bits that share a fade, of which only the first `tilted_bits` are tilted.
    pub fn tilted_symbol(self, tilt: f64, tilted_bits: usize) -> Option<TiltedSymbol> {
        let Self::Faded { mean } = self else { return None };
        let excess = tilted_bits as f64 * mean * tilt * (1.0 - tilt);
        Some(TiltedSymbol {
            ln_moment: -libm::log1p(excess),
            mean: mean / (1.0 + excess),
            tilts: [0, 1].map(|bit| if bit < tilted_bits { tilt } else { 0.0 }),
        })
    }

    /// A noisier distribution of the same kind, whose Bhattacharyya parameter is this one's to the `exponent`.
    pub fn noisier(self, exponent: f64) -> Self {
        let ln_parameter = exponent * self.ln_moment(0.5);
        match self {
            _ if exponent == 1.0 => self,
            Self::Gaussian { mean } => Self::Gaussian { mean: mean * exponent },
            Self::Faded { .. } => Self::Faded { mean: 4.0 * libm::expm1(-ln_parameter) },
            Self::Erased { probability } => {
                Self::Erased { probability: libm::pow(probability, exponent) }
            }
            Self::Flipped { probability } => {
                let square = libm::exp(2.0 * ln_parameter).min(1.0);
                let lesser = square / (2.0 + 2.0 * (1.0 - square).sqrt());
                Self::Flipped { probability: if probability > 0.5 { 1.0 - lesser } else { lesser } }
            }
        }
    }

    /// How many standard normals decide one LLR.
    pub fn normals_per_bit(self) -> usize {
        if matches!(self, Self::Faded { .. }) { 3 } else { 1 }
    }

    pub fn map_from_normals(self) -> FromNormals {
        match self {
            Self::Gaussian { mean } => {
                FromNormals::Gaussian { mean: mean as f32, deviation: (2.0 * mean).sqrt() as f32 }
            }
            Self::Faded { mean } => FromNormals::Faded { mean: mean as f32 },
            _ => {
                let TwoValues { usual, other, probability: q } = self.two_values();
                FromNormals::Step {
                    edge: normal_quantile(q) as f32,
                    below: other as f32,
                    above: usual as f32,
                }
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct TwoValues {
    usual: f64,
    other: f64,
    /// The probability of the other value.
    probability: f64,
}

/// An exponentially tilted [`Distribution`].
#[derive(Clone, Copy)]
pub(crate) enum Tilted {
    Gaussian { mean: f64, tilt: f64 },
    Faded { mean: f64, tilt: f64 },
    TwoValues(TwoValues),
}

impl Tilted {
    pub fn draw(self, random: &mut Random) -> f64 {
        match self {
            Self::Gaussian { mean, tilt } => {
                mean * (1.0 - 2.0 * tilt) + (2.0 * mean).sqrt() * random.normal()
            }
            Self::Faded { mean, tilt } => {
                Self::Gaussian { mean: -mean * libm::log(random.uniform()), tilt }.draw(random)
            }
            Self::TwoValues(TwoValues { usual, other, probability }) => {
                if random.uniform() < probability { other } else { usual }
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct TiltedSymbol {
    /// That of the sum of its tilted bits' LLRs.
    pub ln_moment: f64,
    mean: f64,
    tilts: [f64; 2],
}

impl TiltedSymbol {
    pub fn draw(self, random: &mut Random) -> [f64; 2] {
        let mean = -self.mean * libm::log(random.uniform());
        self.tilts.map(|tilt| Tilted::Gaussian { mean, tilt }.draw(random))
    }
}

/// Turns standard normals into LLRs, so that one way of moving a frame serves every channel.
#[derive(Clone, Copy)]
pub(crate) enum FromNormals {
    Gaussian { mean: f32, deviation: f32 },
    Faded { mean: f32 },
    Step { edge: f32, below: f32, above: f32 },
}

impl FromNormals {
    /// A bit's noise is `normals[at]`. The two normals of its fade lie one and two `stride`s after `symbol_at`.
    #[inline(always)]
    pub fn llr<V: Vector>(self, normals: &[f32], at: usize, symbol_at: usize, stride: usize) -> V {
        let normal = V::load(normals, at);
        match self {
            Self::Gaussian { mean, deviation } => V::splat(mean) + V::splat(deviation) * normal,
            Self::Faded { mean } => {
                let (a, b) = (
                    V::load(normals, symbol_at + stride),
                    V::load(normals, symbol_at + 2 * stride),
                );
                let variance = V::splat(mean) * (a * a + b * b);
                V::splat(0.5) * variance + variance.sqrt() * normal
            }
            Self::Step { edge, below, above } => {
                V::select((normal - V::splat(edge)).top_bit(), V::splat(below), V::splat(above))
            }
        }
    }
}

/// The value below which a standard normal falls with this probability, by bisection.
fn normal_quantile(probability: f64) -> f64 {
    let (mut low, mut high) = (-40.0, 40.0);
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        match 0.5 * libm::erfc(-middle * std::f64::consts::FRAC_1_SQRT_2) < probability {
            true => low = middle,
            false => high = middle,
        }
    }
    low
}
