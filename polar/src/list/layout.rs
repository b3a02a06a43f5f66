//! How paths lie in the lanes. The search is compiled once for each layout.

use std::ops::{Deref, DerefMut};

use super::tag::MAX_PATHS;
use crate::simd::{Gather, Lane, MAX_LANES, Vector};

/// Room for the most paths, and for loads and stores that run past them. It is an odd number of
/// cache lines, so that rows do not compete for the same cache sets.
pub(super) const ROW_LANES: usize = MAX_PATHS + 3 * MAX_LANES;

pub(super) trait Layout {
    type Vector: Vector;
    /// Whether there is one frame, and its paths always take [`Self::MAX_WIDTH`] lanes.
    const IS_FIXED: bool;
    const MAX_WIDTH: usize;
    /// The distance between rows that have a constant place.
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

    #[inline(always)]
    fn gather(lanes: Self::Vector) -> Gather<Self::Vector> {
        Gather::new(lanes, Self::MAX_WIDTH)
    }

    /// Each lane's own number. Lanes past the last path shadow it, so that links never fall.
    #[inline(always)]
    fn own_lanes(column: usize, paths: usize) -> Self::Vector {
        Self::Vector::lane_numbers()
            .int_add(Self::Vector::splat(column as u32))
            .min(Self::Vector::splat(paths as u32 - 1))
    }
}

/// The paths of several frames, in as many lanes as they need at the time.
pub(super) struct Pooled<V>(V);

impl<V: Vector> Layout for Pooled<V> {
    type Vector = V;
    const IS_FIXED: bool = false;
    const MAX_WIDTH: usize = MAX_PATHS;
    const STRIDE: usize = ROW_LANES;
}

/// One frame whose list is nearly always full. Loops over lanes unroll, and stay in registers.
pub(super) struct FullList<V>(V);

pub(super) const FULL_LIST_WIDTH: usize = 32;
/// With narrower vectors this layout unrolls into much code, and gains little.
pub(super) const FULL_LIST_MIN_LANES: usize = 8;

impl<V: Vector> Layout for FullList<V> {
    type Vector = V;
    const IS_FIXED: bool = true;
    const MAX_WIDTH: usize = FULL_LIST_WIDTH;
    const STRIDE: usize = FULL_LIST_WIDTH;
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
