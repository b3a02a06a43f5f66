//! Our decoders against those of AFF3CT.

use std::process::Command;

use crate::figures::Figures;
use crate::timing::{Case, children_cpu_seconds, find};

const PEER_CHAIN: &str = "-C POLAR -N 1024 --src-implem FAST --mdm-implem FAST --chn-implem FAST \
                          --dec-implem FAST -t 1 -e 1000000 --ter-freq 0";
/// The peer's SC takes this many frames at once, with the widest vectors.
const PEER_BLOCK: u32 = 16;

/// One of the peer's decoders.
struct Peer {
    name: &'static str,
    flags: &'static str,
    frames: u32,
    /// The labels of the cases that are held against it, and their targets.
    rivals: &'static [(&'static str, &'static str)],
}

const FAST_SCL: Peer = Peer {
    name: "fast SCL",
    flags: "-K 512 -m 3 -M 3 --dec-type SCL -L 32 --dec-simd INTRA",
    frames: 32 * PEER_BLOCK,
    rivals: &[("low BER", "40, toward 50"), ("full list", "6, toward 8")],
};

const PEERS: [Peer; 4] = [
    FAST_SCL,
    Peer { rivals: &[("sep-scl", "4"), ("scl", "4")], ..FAST_SCL },
    Peer {
        name: "adaptive SCL",
        flags: "-K 528 -m 2.5 -M 2.5 --crc-type 16-CCITT --crc-implem FAST \
                --dec-type ASCL -L 32 --dec-simd INTRA",
        frames: 1000 * PEER_BLOCK,
        rivals: &[("adaptive", "1.5")],
    },
    Peer {
        name: "fastest SC",
        flags: "-K 512 -m 3 -M 3 --dec-type SC --dec-simd INTER",
        frames: 1500 * PEER_BLOCK,
        rivals: &[("list of 1", "2")],
    },
];

impl Peer {
    /// Frames a second of CPU time. Its time to start is measured apart, and taken off.
    fn pace(&self, path: &str) -> f64 {
        let seconds = |frames: u32| {
            children_cpu_seconds(|| {
                let output = Command::new(path)
                    .args(PEER_CHAIN.split_whitespace().chain(self.flags.split_whitespace()))
                    .args(["-n", &frames.to_string()])
                    .output()
                    .unwrap_or_else(|error| panic!("cannot start AFF3CT at {path}: {error}"));
                let table = String::from_utf8_lossy(&output.stdout);
                let has_run = table.contains(&format!(" {frames} |"));
                assert!(has_run, "AFF3CT did not run {frames} frames of its {}", self.name);
            })
        };
        f64::from(self.frames) / (seconds(PEER_BLOCK + self.frames) - seconds(PEER_BLOCK))
    }
}

/// Each of our runs comes right before or right after the peer's.
pub fn against_peer(figures: &mut Figures, cases: &[Case], path: &str) {
    for peer in PEERS {
        let mut theirs = None;
        for &(label, target) in peer.rivals {
            let ours = find(cases, label).time(figures);
            let theirs = *theirs.get_or_insert_with(|| {
                let speed = peer.pace(path);
                figures.add(
                    &format!("the peer's {}, microseconds a frame", peer.name),
                    "",
                    1e6 / speed,
                );
                speed
            });
            figures.add(&format!("{label}, over the peer's {}", peer.name), target, ours / theirs);
        }
    }
}
