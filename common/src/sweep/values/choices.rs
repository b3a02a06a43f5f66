//! The values of `beam` and `estimator`, and a curve's target.

use serde::{Deserialize, Serialize};

/// How far behind the best path a list decoder keeps others.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Beam {
    Off,
    #[serde(untagged)]
    Nats(f64),
}

/// How a point's error rates are found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Estimator {
    #[default]
    Count,
    Rare,
    /// The cheaper of the two at each point. No point has this itself.
    Auto,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rate {
    Fer,
    Ber,
}

impl Rate {
    pub fn name(self) -> &'static str {
        if self == Self::Ber { "BER" } else { "FER" }
    }
}

/// The error rate whose noise a curve is to find.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Target {
    pub rate: Rate,
    pub value: f64,
}
