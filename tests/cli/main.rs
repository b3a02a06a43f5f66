//! The real binary, driven as a user would.

mod access;
mod commands;
mod design;
mod determinism;
mod editing;
mod faults;
mod figures;
mod five_g;
mod fixed_point;
mod inputs;
mod limits;
mod manual;
mod precoding;
mod proxy;
mod published;
mod rare;
mod released;
mod results;
mod stalls;
mod stopping;
mod store;
#[path = "../support/mod.rs"]
mod support;
mod targets;

use std::sync::LazyLock;

use serde_json::Value;
use support::*;

/// Every decoder, and both ways for a point to end. It takes a second or two.
const SWEEP: &str = r#"
source_length = 64
channel_length = 128
k = 40
p = 0.07
list_size = 4
ebn0_db = [-1, 1]
frame_errors = 150

[[curve]]
decoder = ["j-scl", "sep-scl", "scl", "tl-bp"]
iterations = 10

[[curve]]
decoder = "scl"
label = "long"
ebn0_db = 4.5
max_frames = 150_001
"#;

/// One point that outlasts any test, with an error every few hundred frames.
const ENDLESS: &str = "source_length = 128\nchannel_length = 256\nk = 77\np = 0.07\nlist_size = 8\nebn0_db = 1\nframe_errors = 1e6\nmax_frames = 1e12\n";

/// The counts of `SWEEP` on one thread.
static EXPECTED: LazyLock<Vec<Vec<Value>>> =
    LazyLock::new(|| counts(&Sandbox::with_sweep(SWEEP).json("run s.toml --threads 1")));

/// Ends `ENDLESS` just past where it stands, and holds its counts against an undisturbed run.
fn finish_endless(sandbox: &Sandbox) {
    let limit = format!("--max-frames {}", total_frames(&sandbox.status()) + 5000);
    let disturbed = sandbox.json(&format!("submit s.toml --store store --wait {limit}"));
    assert_eq!(
        counts(&disturbed),
        counts(&sandbox.json(&format!("run s.toml --store undisturbed {limit}")))
    );
}
