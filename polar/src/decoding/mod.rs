//! The algorithms that decoders are built from. The decoders themselves are in [`crate::decoders`].
//!
//! | part | what it is |
//! | --- | --- |
//! | [`list`] | Successive cancellation list decoding, in vectors. |
//! | [`bp`] | Belief propagation, in vectors. |
//! | [`odds`] | The arithmetic of both. |
//! | [`plain`] | Both again, slowly and in double precision, as the reference. |

pub(crate) mod bp;
pub(crate) mod list;
pub(crate) mod lists;
pub(crate) mod odds;
pub(crate) mod outcome;
pub(crate) mod plain;
pub(crate) mod settings;
pub(crate) mod survivors;
