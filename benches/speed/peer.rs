//! Our decoders against those of AFF3CT.

use std::process::Command;

use crate::figures::Figures;
use crate::timing::{Case, children_cpu_seconds, decoder_alone, find};

const PEER_CHAIN: &str = "-C POLAR -N 1024 --src-implem FAST --mdm-implem FAST --chn-implem FAST \
                          --dec-implem FAST -t 1 -e 1000000 --ter-freq 0";
/// A build for several precisions, which is AFF3CT's default, takes these for 8 bits.
const EIGHT_BITS: &str = "-p 8 --qnt-implem FAST";
/// The peer's SC takes up to this many frames at once, with bytes in the widest vectors.
const PEER_BLOCK: u32 = 64;

/// One of the peer's decoders.
#[derive(Clone, Copy)]
struct Peer {
    name: &'static str,
    flags: &'static str,
    precision: &'static str,
    frames: u32,
    /// The labels of the cases that are held against it, and their targets.
    rivals: &'static [(&'static str, &'static str)],
}

const FAST_SCL: Peer = Peer {
    name: "fast SCL",
    flags: "-K 512 -m 3 -M 3 --dec-type SCL -L 32 --dec-simd INTRA",
    precision: "",
    frames: 16 * PEER_BLOCK,
    rivals: &[("low BER", "45; 30 with only AVX2"), ("full list", "7; 4.2 with only AVX2")],
};
const ADAPTIVE: Peer = Peer {
    name: "adaptive SCL",
    flags: "-K 528 -m 2.5 -M 2.5 --crc-type 16-CCITT --crc-implem FAST \
            --dec-type ASCL -L 32 --dec-simd INTRA",
    precision: "",
    frames: 500 * PEER_BLOCK,
    rivals: &[("adaptive", "1.5")],
};
const FASTEST_SC: Peer = Peer {
    name: "fastest SC",
    flags: "-K 512 -m 3 -M 3 --dec-type SC --dec-simd INTER",
    precision: "",
    frames: 750 * PEER_BLOCK,
    rivals: &[("list of 1", "2")],
};
const EIGHT_BIT_SC: Peer = FASTEST_SC.in_8_bits("8-bit SC", &[("8-bit list of 1", "4.5")]);

const PEERS: [Peer; 7] = [
    FAST_SCL,
    Peer { rivals: &[("sep-scl", "4"), ("scl", "4")], ..FAST_SCL },
    ADAPTIVE,
    FASTEST_SC,
    FAST_SCL.in_8_bits("8-bit fast SCL", &[("8-bit scl", "8")]),
    ADAPTIVE.in_8_bits("8-bit adaptive SCL", &[("8-bit adaptive", "4.5")]),
    EIGHT_BIT_SC,
];

impl Peer {
    const fn in_8_bits(
        self,
        name: &'static str,
        rivals: &'static [(&'static str, &'static str)],
    ) -> Self {
        Self { name, rivals, precision: EIGHT_BITS, ..self }
    }

    /// What it prints, unless it cannot run that many frames.
    fn run(&self, path: &str, frames: u32, more_flags: &str) -> Option<String> {
        let flags = [PEER_CHAIN, self.flags, self.precision, more_flags];
        let output = Command::new(path)
            .args(flags.iter().flat_map(|flags| flags.split_whitespace()))
            .args(["-n", &frames.to_string()])
            .output()
            .unwrap_or_else(|error| panic!("cannot start AFF3CT at {path}: {error}"));
        let text = String::from_utf8_lossy(&output.stdout).into_owned();
        text.contains(&format!(" {frames} |")).then_some(text)
    }

    /// Frames a second of CPU time. Its time to start is measured apart, and taken off.
    fn pace(&self, path: &str) -> f64 {
        let seconds = |frames: u32| {
            children_cpu_seconds(|| {
                let has_run = self.run(path, frames, "").is_some();
                assert!(has_run, "AFF3CT did not run {frames} frames of its {}", self.name);
            })
        };
        f64::from(self.frames) / (seconds(PEER_BLOCK + self.frames) - seconds(PEER_BLOCK))
    }

    /// The frames a second of its decoder alone, from that task's share of its own statistics.
    fn pace_of_decoder(&self, path: &str) -> f64 {
        let text = self.run(path, self.frames, "--sim-stats").expect("it has run before");
        let row = text.lines().find(|line| line.contains("decode_siho"));
        let cells = Vec::from_iter(row.expect("it has a decoder").split('|').map(str::trim));
        let percent: f64 = cells[6].parse().expect("the seventh cell is the share of the time");
        self.pace(path) * 100.0 / percent
    }
}

/// Each of our runs comes right before or right after the peer's.
pub fn against_peer(figures: &mut Figures, cases: &[Case], path: &str) {
    let has_8_bits = EIGHT_BIT_SC.run(path, PEER_BLOCK, "").is_some();
    if has_8_bits {
        let ours = decoder_alone(&find(cases, "8-bit list of 1").curve);
        let theirs = EIGHT_BIT_SC.pace_of_decoder(path);
        figures.add("8-bit SC alone, nanoseconds a frame", "", 1e9 / ours);
        figures.add("the peer's 8-bit SC alone, nanoseconds a frame", "", 1e9 / theirs);
        figures.add("8-bit SC alone, over the peer's", "1.2", ours / theirs);
    } else {
        eprintln!("this AFF3CT does not take `{EIGHT_BITS}`, so its 8-bit rows are left out");
    }
    for peer in PEERS.iter().filter(|peer| has_8_bits || peer.precision.is_empty()) {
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
