//! The search that all fast list decoders run. Their front ends are in [`crate::decoders`].
//!
//! It keeps one path in each vector lane, and pools the paths of several frames. A full list fills
//! the lanes by itself; when the beam leaves a path or two, other frames fill them. A path's
//! arithmetic never depends on its lane or its neighbours, so neither do the results.
//!
//! # Lanes, links and layers
//!
//! ```text
//!  lane                   0     1     2     3
//!                      +-----+-----+-----+-----+
//!  layer 2, 4 rows     |  a  |  b  |  b' |  c  |          written when frames a, b and c
//!                      +-----+-----+-----+-----+          had four paths
//!                         ^     ^           ^
//!                         |     |_____      |_____        since then a and c have forked,
//!                         |_____      |     |     |       and b' has died
//!                         |     |     |     |     |
//!  links of layer 1       0     0     1     3     3       each path's lane in the layer above
//!                      +-----+-----+-----+-----+-----+
//!  layer 1, 2 rows     |  a0 |  a1 |  b  |  c0 |  c1 |    a right node: g, through the links
//!                      +-----+-----+-----+-----+-----+
//!  layer 0, the leaf   |  a0 |  a1 |  b  |  c0 |  c1 |    a left node: f, lane for lane
//!                      +-----+-----+-----+-----+-----+
//!  lane                   0     1     2     3     4
//! ```
//!
//! A fork copies no odds. Paths keep their order, so links never fall from lane to lane, and a
//! load and a permute follow them.
//!
//! # Words
//!
//! | word | meaning |
//! | --- | --- |
//! | block | The [`BLOCK_WIDTH`] frames that a decoder is given at once. |
//! | pool | Those of them that are searched together, and their paths: by frame, then by decisions. |
//! | seats | The 32 lanes that a frame keeps for itself, if its list is nearly always full. |
//! | lane | A path's place in the pool. Lanes past the last path are its weightless copies, or *shadows*. |
//! | column | One vector's worth of lanes, named by its first. |
//! | row | One value for each lane. |
//! | node | A subtree of a code's tree. It is the *left* or the *right* half of its *parent*. |
//! | layer | The nodes of 2^layer bits. It stores the odds of the current one, a row for each bit. |
//! | narrow, wide | The layers of up to 16 bits, and those above. |
//! | spine | The leftmost node of every layer. It depends on no decision, so a frame's paths share it. |
//! | turn | The move from a finished left node to its right neighbour. |
//! | climb | Joining finished nodes' codewords on the way up to a turn. |
//! | link | For each path, the lane that it had when the layer above was written. |
//! | tag | The one word that a path takes along when it changes lane. |
//! | step | A fork at one level of the trellis, or a whole frozen node. |
//! | weight | A path's probability, scaled so that its frame's *leader* has [`weight::BEST`]. |
//! | child | A path's continuation by 0 or by 1. |
//! | rivals | Paths of the same frame. |
//! | edge | The least weight within the beam. What falls below it is booked as *loss*. |
//! | free node | One whose bits are all unfrozen, and seen by no other tree. |
//! | watcher | The meter or a replay's record. They must see every step, so no node is skipped. |
//! | saturated | Of odds: at [`crate::decoding::odds::MIN`] or [`crate::decoding::odds::MAX`]. |
//!
//! # Where to start
//!
//! [`search`] walks the steps of a [`plan`]. At each, a [`tree`] gives the odds of the next bit, and
//! [`paths`] weighs and prunes the children. A list of one needs none of that, and takes [`solo`].

mod check;
mod ending;
mod finalists;
mod frozen;
mod layout;
mod losses;
mod meter;
mod narrow;
mod nodes;
mod paths;
mod plan;
mod precoding;
mod search;
mod segments;
mod selection;
mod solo;
mod spine;
mod tag;
mod tree;
mod weight;
mod wide;

pub(crate) use check::Check;
pub(crate) use meter::{DropCause, Meter, Reading};
pub(crate) use search::Search;

pub(crate) const BLOCK_WIDTH: usize = 32;
