//! A type for each kind of id, so that none can stand in for another.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The first 128 bits of the SHA-256 of the parts, end to end.
pub fn hash(parts: &[&[u8]]) -> u128 {
    let digest = parts.iter().fold(Sha256::new(), Sha256::chain_update).finalize();
    digest[..16].iter().fold(0, |hash, &byte| hash << 8 | u128::from(byte))
}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident($inner:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub $inner);
    )*};
}

ids! {
    /// A hash of a task, with its sets, and of the arithmetic's version.
    LedgerId(u128);
    /// A hash of a point's keys. Unlike its ledger's id, it is known without constructing the code.
    PointHash(u128);
    /// A worker's process. Unlike its name it is unique, and it outlasts a connection.
    Identity(u64);
    /// One connection of a worker. Later ones have higher numbers.
    WorkerId(u64);
    /// A sweep as it was last submitted or read from the store.
    SweepId(u64);
    LeaseId(u64);
    AuditId(u64);
}

/// An audit, with the ledger that it checks. Older ones sort first.
pub type AuditKey = (AuditId, LedgerId);

impl Identity {
    pub fn of(text: &str) -> Self {
        Self(hash(&[text.as_bytes()]) as u64)
    }
}

impl std::fmt::Display for Identity {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{:016x}", self.0)
    }
}

/// A time on the scheduler's clock, which starts at any fixed moment.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Moment {
    pub seconds: f64,
}

impl Moment {
    pub fn plus_seconds(self, seconds: f64) -> Self {
        Self { seconds: self.seconds + seconds }
    }

    pub fn seconds_since(self, earlier: Self) -> f64 {
        self.seconds - earlier.seconds
    }
}
