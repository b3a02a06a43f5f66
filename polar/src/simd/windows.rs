//! Evenly spaced windows of a slice, for loops too tight to check bounds in.

/// Where `count` windows of `len` values lie.
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    pub first: usize,
    pub stride: usize,
    pub count: usize,
    pub len: usize,
}

pub(crate) struct Windows<S> {
    values: S,
    spacing: Spacing,
}

impl Spacing {
    /// Panics unless every window lies within `values`.
    #[inline(always)]
    pub fn of(self, values: &[f32]) -> Windows<&[f32]> {
        self.check(values.len());
        Windows { values, spacing: self }
    }

    #[inline(always)]
    pub fn of_mut(self, values: &mut [f32]) -> Windows<&mut [f32]> {
        self.check(values.len());
        Windows { values, spacing: self }
    }

    #[inline(always)]
    fn check(self, available: usize) {
        // The first test rules out overflow in the second.
        let is_small = (self.first | self.stride | self.count | self.len) >> 31 == 0;
        let last = self.first as u64 + self.stride as u64 * self.count.saturating_sub(1) as u64;
        assert!(is_small && last + self.len as u64 <= available as u64);
    }

    #[inline(always)]
    fn range(self, index: usize) -> std::ops::Range<usize> {
        assert!(index < self.count);
        let start = self.first + index * self.stride;
        start..start + self.len
    }
}

impl Windows<&[f32]> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> &[f32] {
        // SAFETY: `of` checked the last window, and `range` gives none beyond it.
        unsafe { self.values.get_unchecked(self.spacing.range(index)) }
    }
}

impl Windows<&mut [f32]> {
    #[inline(always)]
    pub fn get_mut(&mut self, index: usize) -> &mut [f32] {
        // SAFETY: `of_mut` checked the last window, and `range` gives none beyond it.
        unsafe { self.values.get_unchecked_mut(self.spacing.range(index)) }
    }
}
