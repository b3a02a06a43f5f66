//! How paths lie in the lanes. The search is compiled once for each layout.

use std::ops::{Deref, DerefMut};

use super::tag::MAX_PATHS;
use crate::simd::{Gather, Lane, MAX_LANES, Vector};

/// The frames that a list decoder is given at once: two of the widest vectors. On a Skylake Xeon,
/// 64 were 4 % faster where the beam leaves a path or two, and 4 % slower at 14 paths a frame.
pub(crate) const BLOCK_WIDTH: usize = 32;

/// A codeword is kept in words of this many bits, each with a row of its own.
pub(super) const WORD_BITS: usize = u32::BITS as usize;

/// The layers whose nodes have up to 16 bits are *narrow*, and the others *wide*.
pub(super) const FIRST_WIDE_LAYER: usize = 5;
pub(super) const TOP_NARROW_LAYER: usize = FIRST_WIDE_LAYER - 1;
pub(super) const MAX_LAYERS: usize = 17;

/// Soft bits. Row `r` starts at `r * stride`.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub values: &'a [f32],
    pub stride: usize,
}

/// The finished words of one tree: row `r` of lane `l` is at `r * stride + l`.
pub(super) type Words<'a> = (&'a [u32], usize);

/// Room for the most paths, and for loads and stores that run past them. It is an odd number of
/// cache lines, so that rows do not compete for the same cache sets.
pub(super) const ROW_LANES: usize = MAX_PATHS + 3 * MAX_LANES;

pub(super) trait Layout {
    type Vector: Vector;
    /// Whether each frame has [`LIST_LANES`] lanes of its own, however few its paths.
    const IS_FIXED: bool;
    const MAX_WIDTH: usize;
    /// The distance between the rows of the narrow layers.
    const STRIDE: usize;

    /// The lanes that `paths` paths take. The bound lets the compiler drop checks of indices.
    #[inline(always)]
    fn width(paths: usize) -> usize {
        if Self::IS_FIXED {
            Self::MAX_WIDTH
        } else {
            Self::Vector::padded(paths).min(Self::MAX_WIDTH)
        }
    }

    #[inline(always)]
    fn columns(paths: usize) -> impl Iterator<Item = usize> {
        Self::Vector::columns(Self::width(paths))
    }

    /// What reads a row at `lanes`, which are those that one column's paths had earlier.
    #[inline(always)]
    fn gather(lanes: Self::Vector, column: usize) -> Gather<Self::Vector> {
        match Self::IS_FIXED && LIST_LANES == 2 * Self::Vector::LANES {
            true => Gather::in_pair(lanes, column / LIST_LANES * LIST_LANES),
            false => Gather::new(lanes, Self::MAX_WIDTH),
        }
    }

    /// As [`Self::gather`], for a few rows that were written just now. More permutes then cost less
    /// than a load whose address must wait for the lanes, and which straddles two recent stores.
    #[inline(always)]
    fn gather_recent(lanes: Self::Vector, column: usize) -> Gather<Self::Vector> {
        match Self::IS_FIXED && LIST_LANES == 4 * Self::Vector::LANES {
            true => Gather::in_four(lanes, column / LIST_LANES * LIST_LANES),
            false => Self::gather(lanes, column),
        }
    }
}

/// The numbers of a column's lanes.
#[inline(always)]
pub(super) fn own_lanes<V: Vector>(column: usize) -> V {
    V::lane_numbers().int_add(V::splat(column as u32))
}

/// The paths of several frames, in as many lanes as they need at the time.
pub(super) struct Pooled<V>(V);

impl<V: Vector> Layout for Pooled<V> {
    type Vector = V;
    const IS_FIXED: bool = false;
    const MAX_WIDTH: usize = MAX_PATHS;
    const STRIDE: usize = ROW_LANES;
}

/// Frames whose lists are nearly always full. Loops over lanes unroll, and need no search for where
/// a frame starts. With two frames, one computes while the other waits for a division.
pub(super) struct FullLists<V, const FRAMES: usize>(V);

/// The lanes that each of those frames has: enough for the default list.
pub(super) const LIST_LANES: usize = 32;
pub(super) const MAX_FULL_LISTS: usize = 2;

impl<V: Vector, const FRAMES: usize> Layout for FullLists<V, FRAMES> {
    type Vector = V;
    const IS_FIXED: bool = true;
    const MAX_WIDTH: usize = FRAMES * LIST_LANES;
    const STRIDE: usize = Self::MAX_WIDTH;
}

/// A layout, while no path has changed its lane since the rows that are read were written.
pub(super) struct Unmoved<L>(L);

impl<L: Layout> Layout for Unmoved<L> {
    type Vector = L::Vector;
    const IS_FIXED: bool = L::IS_FIXED;
    const MAX_WIDTH: usize = L::MAX_WIDTH;
    const STRIDE: usize = L::STRIDE;

    #[inline(always)]
    fn gather(_: L::Vector, column: usize) -> Gather<L::Vector> {
        Gather::consecutive(column)
    }

    #[inline(always)]
    fn gather_recent(_: L::Vector, column: usize) -> Gather<L::Vector> {
        Gather::consecutive(column)
    }
}

/// A value for each lane.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Row<T>([T; ROW_LANES]);

impl<T: Lane> Default for Row<T> {
    fn default() -> Self {
        Self([T::default(); ROW_LANES])
    }
}

impl<T> Deref for Row<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Row<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
