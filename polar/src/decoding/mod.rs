//! The algorithms that decoders are built from. The decoders themselves are in [`crate::decoders`].
//!
//! | part | what it is |
//! | --- | --- |
//! | [`list`] | Successive cancellation list decoding, in vectors. |
//! | [`bp`] | Belief propagation, in vectors. |
//! | [`odds`] | The exact arithmetic of both. |
//! | [`min_sum`], [`quantiser`] | The list's other [`arithmetic`], on saturating integers. |
//! | [`plain`] | All of it again, slowly and plainly, as the reference. |

pub(crate) mod arithmetic;
pub(crate) mod bp;
pub(crate) mod list;
pub(crate) mod lists;
pub(crate) mod min_sum;
pub(crate) mod odds;
pub(crate) mod outcome;
pub(crate) mod plain;
pub(crate) mod quantiser;
pub(crate) mod settings;
pub(crate) mod survivors;
