//! Where the soft bits of the wide layers are kept: those whose nodes have 32 bits or more.

use super::super::layout::{FIRST_WIDE_LAYER, Layout, MAX_LAYERS, Rows};
use super::narrow;
use super::nodes::Child;
use crate::simd::{Buffer, MAX_LANES};

/// A layer's rows are only as long as its paths need, so that they take little of the cache.
pub(super) struct Wide {
    values: Buffer<f32>,
    starts: [usize; MAX_LAYERS + 1],
    strides: [usize; MAX_LAYERS + 1],
}

impl Wide {
    /// For the layers below a root at `depth`.
    pub fn new(depth: usize, max_width: usize) -> Self {
        // The gaps keep the layers off each other's cache sets.
        let start = |layer: usize| {
            (max_width << layer).saturating_sub(max_width << FIRST_WIDE_LAYER)
                + layer * 3 * MAX_LANES
        };
        Self {
            values: Buffer::new(start(depth.max(FIRST_WIDE_LAYER))),
            starts: std::array::from_fn(start),
            strides: [0; _],
        }
    }

    /// The last node that was written at any layer.
    #[inline(always)]
    pub fn rows<'a, L: Layout>(&'a self, narrow: &'a [f32], layer: usize) -> Rows<'a> {
        match layer {
            ..FIRST_WIDE_LAYER => {
                Rows { values: &narrow[narrow::start::<L>(layer)..], stride: L::STRIDE }
            }
            _ => Rows {
                values: &self.values[self.starts[layer]..],
                stride: L::width(self.strides[layer]),
            },
        }
    }

    /// The wide layer above `layer`, and room at `layer` for a node with a lane for each of `paths`.
    #[inline(always)]
    pub fn claim<'a, L: Layout>(
        &'a mut self,
        narrow: &'a mut [f32],
        layer: usize,
        rows: usize,
        paths: usize,
    ) -> (Rows<'a>, Child<'a>) {
        let width = L::width(paths);
        self.strides[layer] = width;
        let (below, above) = self.values.split_at_mut(self.starts[layer + 1]);
        let (values, stride) = match layer {
            ..FIRST_WIDE_LAYER => (&mut narrow[narrow::start::<L>(layer)..], L::STRIDE),
            _ => (&mut below[self.starts[layer]..], width),
        };
        let parent = Rows { values: above, stride: L::width(self.strides[layer + 1]) };
        (parent, Child { values, stride, rows, width })
    }
}
