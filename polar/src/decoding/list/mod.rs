//! Successive cancellation list (SCL) decoding, after Tal and Vardy, "List Decoding of Polar Codes".
//! Every fast list decoder in [`crate::decoders`] runs this one search.
//!
//! # The method
//!
//! A polar code of length N is a binary tree. The root holds what the channel says of the N
//! codeword bits, and the leaves are the inputs `u`, which are decided from left to right. Soft bits
//! are [odds](crate::decoding::odds), P(1)/P(0). Let `a` and `b` be those of the two halves of a
//! node, and `s` the *partial sums*: the codeword of its finished left child.
//!
//! ```text
//!                a, b                    f(a, b)    = (a + b) / (1 + a b)
//!           f   /    \   g               g(a, b, s) = b a if s = 0, and b / a if s = 1
//!           left      right
//!           s ----------^                the node's codeword = (s ^ right's, right's)
//! ```
//!
//! A *path* is one sequence of decisions, and its *weight* is its probability: `exp(-metric)`.
//!
//! 1. At an unfrozen leaf of odds `o`, a path of weight `w` forks into two *children*, of weights
//!    `w / (1 + o)` and `w o / (1 + o)`. At a bit that both codes of a D-Polar code share, the
//!    factors of the source's tree and the channel's multiply. That is the paper's J-SCL.
//! 2. A *Rate-0* node, whose bits are all frozen, multiplies the weight by the probability of its
//!    one codeword, and its leaves are not visited.
//! 3. The L heaviest children survive, less those that are more than the *beam* behind the best.
//! 4. A *Rate-1* node, with no frozen bit, takes the hard decisions of its odds if those are so
//!    sure that no other child could survive.
//! 5. The heaviest path that passes the CRC wins, or else the heaviest.
//!
//! Steps 2 and 4 are the special nodes of simplified SCL, used only where they change no result.
//!
//! # Min-sum
//!
//! The same search runs with [min-sum](crate::decoding::min_sum) on the channel's side. Two parts are
//! exchanged for that: the tree's [`layers`] hold integer LLRs, and a weight is an integer that falls
//! by each [`penalty`]. Weights of either kind are compared as integers, so the pruning is the same.
//!
//! # In vectors
//!
//! Each vector *lane* holds one path. A full list fills the lanes by itself. When the beam leaves a
//! frame only a path or two, the paths of several frames form a *pool*. A path's arithmetic never
//! depends on its lane or its neighbours, so neither do the results.
//!
//! A *layer* holds the odds of the current node of 2^layer bits: a *row* for each bit, with a value
//! for each lane. As in Tal and Vardy's lazy copying, a fork copies no odds. Each path instead has a
//! *pointer* for each layer, to the lane that it had when the layer above was written.
//!
//! ```text
//!  lane                   0     1     2     3
//!                      +-----+-----+-----+-----+
//!  layer 2, 4 rows     |  a  |  b  |  b' |  c  |          written when frames a, b and c
//!                      +-----+-----+-----+-----+          had four paths
//!                         ^     ^           ^
//!                         |     |_____      |_____        since then a and c have forked,
//!                         |_____      |     |     |       and b' has been dropped
//!                         |     |     |     |     |
//!  pointers of layer 1    0     0     1     3     3
//!                      +-----+-----+-----+-----+-----+
//!  layer 1, 2 rows     |  a0 |  a1 |  b  |  c0 |  c1 |    a right node: g, through the pointers
//!                      +-----+-----+-----+-----+-----+
//!  layer 0, the leaf   |  a0 |  a1 |  b  |  c0 |  c1 |    a left node: f, lane for lane
//!                      +-----+-----+-----+-----+-----+
//!  lane                   0     1     2     3     4
//! ```
//!
//! Paths stay in the order of their frames, and then in dictionary order of their decisions. So
//! pointers never decrease from lane to lane, and a load and a permute can follow them.
//!
//! A *column* is one vector of lanes, named by its first. The lanes after the last path are
//! *padding lanes*: copies of it with the weight 0. A decoder is given a *block* of [`BLOCK_WIDTH`]
//! frames at once.
//!
//! # Where to start
//!
//! [`search`] lays out the frames, and [`walk`] takes the steps of a [`plan`]. At each, a [`tree`] gives the odds of the next bit, and
//! [`paths`] weighs and prunes the children. [`precoding`] adds what a precoded code needs. A list
//! of one needs no weights or pointers, and takes [`sc`].

mod crc;
mod finalists;
mod layers;
mod layout;
mod losses;
mod meter;
mod partial_sums;
mod paths;
mod penalty;
mod plan;
mod precoding;
mod rate_0;
mod sc;
mod search;
mod segments;
mod selection;
mod tag;
mod tree;
mod walk;
mod weight;
mod winners;

pub(crate) use crc::CrcCheck;
pub(crate) use layout::BLOCK_WIDTH;
pub(crate) use meter::{ByDropCause, DropCause, Meter, Reading, Score};
pub(crate) use search::Search;
