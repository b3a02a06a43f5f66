//! A decoder with its settings.

use serde::{Deserialize, Serialize};

use super::adaptive::Adaptive;
use super::algorithm::BlockDecoder;
use super::segmented::Segmented;
use crate::decoding::list::BLOCK_WIDTH;
use crate::decoding::plain::Decoded;
use crate::decoding::settings::Settings;
use crate::simd::MAX_LANES;
use crate::{Arithmetic, Code, DecoderKind, Error, FixedPoint, InstructionSet, require};

/// A decoder and its settings. Settings that its kind does not take are ignored, but for the
/// arithmetic.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Decoder {
    /// The algorithm.
    pub kind: DecoderKind,
    /// The most paths that a list keeps.
    pub list_size: usize,
    /// Paths further than this behind the best are dropped. `None` is the paper's decoder.
    pub beam_nats: Option<f64>,
    /// When an iterative decoder gives up.
    pub max_iterations: u32,
    /// With a CRC: try lists of 1, 2, 4 and so on, and stop at the first word that passes.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub adaptive: bool,
    /// The rules on the channel's side.
    #[serde(default, skip_serializing_if = "Arithmetic::is_exact")]
    pub arithmetic: Arithmetic,
}

impl Decoder {
    /// The longest list.
    pub const MAX_LIST_SIZE: usize = 1024;
    /// The widest beam. Single precision holds paths up to 86 nats apart, and the beam loss must
    /// see those that are 14 nats outside the beam.
    pub const MAX_BEAM_NATS: f64 = 70.0;
    /// The highest limit on iterations.
    pub const MAX_ITERATIONS: u32 = 10_000;

    /// A list of 32 with a beam of 22 nats, or at most 200 iterations.
    pub fn new(kind: DecoderKind) -> Self {
        Self {
            kind,
            list_size: 32,
            beam_nats: Some(22.0),
            max_iterations: 200,
            adaptive: false,
            arithmetic: Arithmetic::Exact,
        }
    }

    /// Sets [`Self::list_size`].
    pub fn with_list_size(self, list_size: usize) -> Self {
        Self { list_size, ..self }
    }

    /// Sets [`Self::beam_nats`].
    pub fn with_beam(self, beam_nats: Option<f64>) -> Self {
        Self { beam_nats, ..self }
    }

    /// Sets [`Self::max_iterations`].
    pub fn with_max_iterations(self, max_iterations: u32) -> Self {
        Self { max_iterations, ..self }
    }

    /// Sets [`Self::adaptive`].
    pub fn with_adaptive(self, adaptive: bool) -> Self {
        Self { adaptive, ..self }
    }

    /// Sets [`Self::arithmetic`].
    pub fn with_arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    fn settings(&self) -> Settings {
        let Self { list_size, max_iterations, arithmetic, .. } = *self;
        // A beam changes no word of a list of one, so min-sum spares itself the count of its loss.
        let has_beam = self.kind.has_list() && (list_size > 1 || arithmetic.is_exact());
        let beam_nats = self.beam_nats.filter(|_| has_beam);
        Settings { list_size, beam_nats, max_iterations, arithmetic }
    }

    /// The settings that it tries, in turn.
    fn tries(&self) -> impl Iterator<Item = Settings> {
        let shorter = (0..usize::BITS).map(|doublings| 1 << doublings);
        let sizes = shorter.take_while(|&size| self.adaptive && size < self.list_size);
        sizes.chain([self.list_size]).map(|list_size| self.with_list_size(list_size).settings())
    }

    /// The estimate of added frame errors that one of [`crate::Outcome::beam_loss_units`] stands for.
    pub fn beam_loss_unit(&self) -> Option<f64> {
        self.settings().beam_loss_unit()
    }

    /// A bound on the memory of one [`crate::Simulator`], where `total_length` is Ns + Nc.
    pub fn memory_bytes(&self, total_length: usize) -> usize {
        // Each size is that of the buffers which it names, rounded up. A test holds the sum above
        // what a simulator allocates, and within six times that.
        const MEBIBYTE: usize = 1 << 20;
        // The pools of two stages, each with 8 MB of odds and with its partial sums.
        const MAX_POOL_BYTES: usize = 18 * MEBIBYTE;
        // The LLRs and the bits of one of BP's wide blocks.
        const BP_BLOCK_BYTES: usize = 3 * MEBIBYTE;
        // A block of 32 frames, its spine and copies of it, and the plan of the search.
        const BLOCK_BYTES_PER_BIT: usize = 512;
        // Four bytes of odds for each bit and lane, and half a byte for its partial sums.
        let lane_bytes = |lanes: usize| total_length * lanes * 9 / 2;
        let bytes = |settings: Settings| {
            let decoder = if self.kind.has_list() {
                // Short codes pool the lists of a block's frames, in each of two stages.
                let pool = lane_bytes(BLOCK_WIDTH * settings.list_size.min(BLOCK_WIDTH));
                lane_bytes(settings.list_size.next_multiple_of(2 * BLOCK_WIDTH))
                    + pool.min(MAX_POOL_BYTES)
            } else {
                lane_bytes(MAX_LANES * (total_length.max(1).ilog2() as usize + 2)) + BP_BLOCK_BYTES
            };
            // `sep-scl` may keep a block's final lists.
            let finalists =
                if self.kind == DecoderKind::SeparateScl { settings.list_size } else { 0 };
            // The last term is for what does not grow with the code.
            decoder + lane_bytes(finalists) + total_length * BLOCK_BYTES_PER_BIT + MEBIBYTE
        };
        self.tries().map(bytes).sum()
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
        require(self.arithmetic.is_exact() || self.kind.takes_min_sum(), "arithmetic", || {
            format!("{} has only the exact rules", self.kind.name())
        })?;
        self.arithmetic.fixed_point().map_or(Ok(()), FixedPoint::check)?;
        require((1..=Self::MAX_ITERATIONS).contains(&self.max_iterations), "iterations", || {
            format!("{} is not from 1 to {}", self.max_iterations, Self::MAX_ITERATIONS)
        })
    }

    pub(crate) fn build(&self, code: &Code, isa: InstructionSet) -> Box<dyn BlockDecoder> {
        if code.blocks() > 1 {
            return Box::new(Segmented::new(
                code,
                self.arithmetic,
                vec![self.build(&code.block(), isa)],
            ));
        }
        match self.adaptive {
            true => {
                let decoders = self.tries().map(|settings| self.kind.build(code, settings, isa));
                Box::new(Adaptive::new(code, self.arithmetic, decoders.collect()))
            }
            false => self.kind.build(code, self.settings(), isa),
        }
    }

    /// As [`Self::build`], but each codeword of a frame has its own search, and so its own meter.
    pub(crate) fn build_for_meters(
        &self,
        code: &Code,
        isa: InstructionSet,
    ) -> Box<dyn BlockDecoder> {
        if code.blocks() == 1 {
            return self.build(code, isa);
        }
        let decoders = (0..code.blocks()).map(|_| self.build(&code.block(), isa));
        Box::new(Segmented::new(code, self.arithmetic, decoders.collect()))
    }

    pub(crate) fn decode_plainly(&self, code: &Code, llrs: &[f64]) -> Decoded {
        if code.blocks() > 1 {
            return Segmented::plain(code, llrs, |llrs| self.decode_plainly(&code.block(), llrs));
        }
        let (mut decoded, mut closest_call_nats) = (Decoded::default(), f64::INFINITY);
        for settings in self.tries() {
            decoded = self.kind.plain(code, settings, llrs);
            closest_call_nats = closest_call_nats.min(decoded.closest_call_nats);
            if !decoded.failed_crc {
                break;
            }
        }
        Decoded { closest_call_nats, ..decoded }
    }
}
