//! The values that keys take, and their readers.

mod axis;
pub mod cells;
mod choices;
pub mod constraints;
pub mod crc;
mod decoder_name;
pub mod plugin_options;
pub mod range;
mod scale;
pub mod suggest;
pub mod value;

pub use axis::{Axis, to_microdecibels};
pub use choices::{Beam, Estimator, Rate, Target};
pub use decoder_name::DecoderName;
pub use scale::Scale;
