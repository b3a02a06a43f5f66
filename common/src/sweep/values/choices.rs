//! The values of `beam` and `estimator`.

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
}
