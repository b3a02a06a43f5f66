//! The list of decoders. A new one adds a kind here, and its fast and reference versions.

use serde::{Deserialize, Serialize};

use crate::bits::BitRows;
use crate::bp::TurboBp;
use crate::list::{JointScl, Meter, PlainScl, SeparateScl};
use crate::replay::Survivors;
use crate::simd::MAX_LANES;
use crate::{Code, Error, InstructionSet, Outcome, require};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DecoderKind {
    /// The paper's joint list decoder.
    #[serde(rename = "j-scl")]
    JointScl,
    /// List decoding of the channel code, then of the source code.
    #[serde(rename = "sep-scl")]
    SeparateScl,
    /// Turbo-like belief propagation.
    #[serde(rename = "tl-bp")]
    TurboBp,
    /// List decoding of a plain polar code.
    #[serde(rename = "scl")]
    Scl,
}

impl DecoderKind {
    pub const ALL: &[Self] = &[Self::JointScl, Self::SeparateScl, Self::TurboBp, Self::Scl];

    /// The name in sweep files.
    pub fn name(self) -> &'static str {
        match self {
            Self::JointScl => "j-scl",
            Self::SeparateScl => "sep-scl",
            Self::TurboBp => "tl-bp",
            Self::Scl => "scl",
        }
    }

    /// The name in a legend.
    pub fn title(self) -> &'static str {
        match self {
            Self::JointScl => "J-SCL",
            Self::SeparateScl => "Sep. SCL",
            Self::TurboBp => "TL-BP",
            Self::Scl => "SCL",
        }
    }

    pub fn has_source_code(self) -> bool {
        self != Self::Scl
    }

    /// Whether it takes a list size and a beam.
    pub fn has_list(self) -> bool {
        self != Self::TurboBp
    }

    /// Whether it takes a number of iterations.
    pub fn iterates(self) -> bool {
        self == Self::TurboBp
    }

    pub fn can_be_systematic(self) -> bool {
        self != Self::JointScl
    }
}

/// A decoder and its settings. Settings that its kind does not take are ignored.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Decoder {
    pub kind: DecoderKind,
    pub list_size: usize,
    /// Paths further than this behind the best are dropped. `None` is the paper's decoder.
    pub beam_nats: Option<f64>,
    pub max_iterations: u32,
    /// With a CRC: try lists of 1, 2, 4 and so on, and stop at the first word that passes.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub adaptive: bool,
}

impl Decoder {
    pub const MAX_LIST_SIZE: usize = 1024;
    /// Single precision holds paths up to 86 nats apart, and the sum of dropped ones needs 13.
    pub const MAX_BEAM_NATS: f64 = 70.0;
    pub const MAX_ITERATIONS: u32 = 10_000;

    /// A list of 32 with a beam of 22 nats, or at most 200 iterations.
    pub fn new(kind: DecoderKind) -> Self {
        Self { kind, list_size: 32, beam_nats: Some(22.0), max_iterations: 200, adaptive: false }
    }

    pub fn with_list_size(self, list_size: usize) -> Self {
        Self { list_size, ..self }
    }

    pub fn with_beam(self, beam_nats: Option<f64>) -> Self {
        Self { beam_nats, ..self }
    }

    pub fn with_max_iterations(self, max_iterations: u32) -> Self {
        Self { max_iterations, ..self }
    }

    /// Sets [`Self::adaptive`].
    pub fn with_adaptive(self, adaptive: bool) -> Self {
        Self { adaptive, ..self }
    }

    /// The list sizes that it tries, in turn.
    pub(crate) fn list_sizes(&self) -> impl Iterator<Item = usize> + use<> {
        let Self { list_size, adaptive, .. } = *self;
        let shorter = (0..).map(|doublings| 1 << doublings);
        shorter.take_while(move |&size| adaptive && size < list_size).chain([list_size])
    }

    /// The estimate of added frame errors that one of [`Outcome::beam_loss_units`] stands for.
    pub fn beam_loss_unit(&self) -> Option<f64> {
        let beam_nats = self.beam_nats.filter(|_| self.kind.has_list())?;
        Some(libm::exp(-beam_nats) / f64::from(crate::list::LOSS_UNITS_AT_BEAM_EDGE))
    }

    /// A bound on the memory of one [`crate::Simulator`], where `total_length` is Ns + Nc.
    pub fn memory_bytes(&self, total_length: usize) -> usize {
        let lanes = match self.kind.has_list() {
            true => self.list_size.next_multiple_of(MAX_LANES),
            false => MAX_LANES * (total_length.max(1).ilog2() as usize + 2),
        };
        // Odds and a few bits for each lane, a block of frames, and what short codes may pool.
        total_length * (lanes * 9 / 2 + 512) + (16 << 20)
    }

    /// Refuses settings that are out of range.
    pub fn check(&self) -> Result<(), Error> {
        require((1..=Self::MAX_LIST_SIZE).contains(&self.list_size), "list_size", || {
            format!("{} is not from 1 to {}", self.list_size, Self::MAX_LIST_SIZE)
        })?;
        if let Some(beam) = self.beam_nats {
            require(beam > 0.0 && beam <= Self::MAX_BEAM_NATS, "beam", || {
                format!(
                    "{beam} is not above 0 and at most {} nats, or \"off\"",
                    Self::MAX_BEAM_NATS
                )
            })?;
        }
        require((1..=Self::MAX_ITERATIONS).contains(&self.max_iterations), "iterations", || {
            format!("{} is not from 1 to {}", self.max_iterations, Self::MAX_ITERATIONS)
        })
    }

    pub(crate) fn build(&self, code: &Code, isa: InstructionSet) -> Box<dyn BlockDecoder> {
        match self.kind {
            _ if code.crc().is_some() => Box::new(crate::one_by_one::OneByOne::new(code, self)),
            DecoderKind::JointScl => Box::new(JointScl::new(code, self, isa)),
            DecoderKind::SeparateScl => Box::new(SeparateScl::new(code, self, isa)),
            DecoderKind::TurboBp => Box::new(TurboBp::new(code, self, isa)),
            DecoderKind::Scl => Box::new(PlainScl::new(code, self, isa)),
        }
    }
}

/// A fast decoder. It owns its scratch, and decodes a block of frames at a time.
pub(crate) trait BlockDecoder: Send {
    /// The most frames in a block: a multiple of the widest vector.
    fn block_width(&self) -> usize;

    /// Decodes one frame for each of `outcomes`, and adds its effort there.
    ///
    /// `odds[position * block_width + frame]` is P(1)/P(0) of a channel bit. `messages` takes the
    /// layout of [`crate::encoder::Encoder`]. A frame's result must not depend on its neighbours.
    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]);

    /// Makes a list decoder record its lists from now on, for blocks of one frame.
    fn record_survivors(&mut self) {}

    /// The lists of the last frame, for each stage.
    fn survivors(&mut self) -> Vec<Survivors> {
        Vec::new()
    }

    /// A list decoder's meter for each stage. They watch every frame from the first call on.
    fn meters(&mut self) -> Vec<&mut Meter> {
        Vec::new()
    }
}
