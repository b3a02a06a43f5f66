//! Precoders and dynamic frozen bits, as one mechanism.
//!
//! Each input of the channel code is `u = v ^ mask`. `v` is the bit that the position carries, or 0
//! if it is frozen. The mask is a linear function of the bits before it, so it can be read from a
//! small *state* that takes in each bit in turn:
//!
//! | the position | its mask |
//! | --- | --- |
//! | is the last of a constraint | that constraint's *syndrome*: the XOR of its bits so far |
//! | is fixed by shortening | 0 |
//! | is any other | the top bit of the [precoder](crate::Precoder)'s register, or 0 without one |
//!
//! [`plain`] follows one path, and is the definition. [`states`] does the same with a frame or a
//! path in each vector lane: for whole frames in [`block`], and for the list decoder's paths.

mod block;
pub(crate) mod plain;
mod rules;
mod states;

pub(crate) use block::BlockPrecoder;
pub(crate) use states::States;
