//! Vectors of 32-bit lanes, with one implementation for each instruction set.
//!
//! Kernels are written once against [`Vector`] and entered through [`dispatch!`]. Every operation
//! is exact or a correctly rounded IEEE one, so all implementations give the same bits. The trait
//! is our own because the portable layers of the SIMD crates lack lane permutes by a vector of
//! indices, on which the list decoder rests.
//!
//! Whatever a kernel calls must be `#[inline(always)]` or a [`kernel!`] itself, or it is compiled
//! without the features. What is inlined is compiled once for each instruction set and each caller,
//! so keep code that needs no vectors out of line.

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
mod buffer;
mod gather;
mod instruction_set;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod macros;
pub(crate) mod math;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub(crate) mod neon;
pub(crate) mod portable;
mod vector;
mod windows;

pub(crate) use buffer::Buffer;
pub(crate) use gather::Gather;
pub use instruction_set::InstructionSet;
pub(crate) use instruction_set::{Backend, dispatch};
pub(crate) use vector::{Lane, MAX_LANES, MIN_LANES, Vector, kernel};
pub(crate) use windows::Spacing;
