//! Storage for vector kernels.

use std::ops::{Deref, DerefMut};

use super::vector::{Lane, MAX_LANES};

/// Zeroed values that start on a cache line, followed by room for loads that run past the end.
/// Pages that are never touched cost no memory.
pub(crate) struct Buffer<T> {
    values: Vec<T>,
    start: usize,
}

impl<T: Lane> Buffer<T> {
    pub fn new(len: usize) -> Self {
        let values = vec![T::default(); len + 4 * MAX_LANES];
        let start = values.as_ptr().align_offset(64).min(MAX_LANES);
        Self { values, start }
    }

    pub fn filled(len: usize, value: T) -> Self {
        let mut buffer = Self::new(len);
        buffer.fill(value);
        buffer
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.values[self.start..]
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[self.start..]
    }
}
