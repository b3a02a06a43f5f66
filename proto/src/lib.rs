//! The gRPC protocol, and both ends of a connection to a coordinator.
//!
//! Internal to `dpolar`. The stable interface is `dpolar.proto`.

mod address;
mod client;
mod convert;
mod open_files;
mod server;
mod socket;
mod token;

use std::time::Duration;

pub use address::Announcement;
pub use client::{Client, ConnectError, Location, Remote, Transport, client, explain};
pub use server::{TlsIdentity, serve};
pub use socket::Watched;
pub use token::Token;

// After a change to `dpolar.proto`, `cargo test --test generated` makes these afresh.
include!("generated/dpolar.v1.rs");

/// For gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!("generated/descriptors.bin");

/// Rises when old workers can no longer serve a new coordinator.
pub const PROTOCOL_VERSION: u32 = 1;

/// Holds the largest sweep file, and a million failures.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;

/// Both ends ping, and drop a connection that stays silent. Without that, a half-open one would
/// wait for ever.
pub const PING_INTERVAL: Duration = Duration::from_secs(5);
pub const PING_TIMEOUT: Duration = Duration::from_secs(15);
