//! What a precoder, 5G's chain and QAM cost, each over the same work without.

use common::sweep::Curve;

use crate::figures::Figures;
use crate::timing::{curve, pace, run, simulator, through_cluster};

/// The two sides of a ratio take this many turns, after one that warms them up.
const TURNS: u64 = 15;
const SECONDS_PER_TURN: f64 = 0.06;
/// Where two codes are compared at one FER, this many frames find the noise for it.
const COMMON_FER: f64 = 1e-2;
const FRAMES_PER_PROBE: u64 = 4000;

const PAC: &str = "decoder='scl' channel_length=128 k=64 channel_construction='rm'";
const PLAIN: &str = "decoder='scl' channel_length=1024 k=512";
const FULL_LIST: &str = "source_length=512 channel_length=1024 k=307 p=0.07 beam='off' ebn0_db=-2";
const LOW_BER: &str = "source_length=1024 channel_length=1024 k=512 p=0.04 ebn0_db=-0.75";

/// The curve at the Eb/N0 that gives [`COMMON_FER`], by bisection.
fn at_common_fer(keys: &str) -> Curve {
    let (mut noisy, mut clean) = (0.0, 16.0);
    let at = |ebn0_db: f64| curve(&format!("{keys} ebn0_db={ebn0_db}"));
    while clean - noisy > 0.1 {
        let (middle, mut errors) = ((noisy + clean) / 2.0, 0.0);
        let count = |_, outcome: polar::Outcome| errors += f64::from(outcome.bit_errors > 0);
        simulator(&at(middle)).run(0..FRAMES_PER_PROBE, count);
        if errors > COMMON_FER * FRAMES_PER_PROBE as f64 { noisy = middle } else { clean = middle }
    }
    at((noisy + clean) / 2.0)
}

/// The first curve's time for a codeword over the second's, in the bare loop.
fn time_ratio(figures: &mut Figures, name: &str, target: &'static str, curves: [Curve; 2]) {
    let mut sides = curves
        .map(|curve| (simulator(&curve), curve.code(curve.ebn0_db[0]).unwrap().blocks() as f64));
    for turn in 0..=TURNS {
        let [with, without] = sides.each_mut().map(|(simulator, codewords)| {
            let block = simulator.block_frames();
            let frames_a_second = pace(SECONDS_PER_TURN, |done| {
                let first = (turn << 32) + done;
                simulator.run(first..first + block, |_, _| {});
                block
            });
            frames_a_second * *codewords
        });
        if turn > 0 {
            figures.add(&format!("{name}, microseconds a codeword"), "", 1e6 / with);
            figures.add(&format!("{name}, time over that without"), target, without / with);
        }
    }
}

pub fn precoding(figures: &mut Figures) {
    for (name, keys, precoder) in [
        ("full list", FULL_LIST.into(), "recursive"),
        ("low BER", LOW_BER.into(), "recursive"),
        ("PAC, full list", format!("{PAC} beam='off' ebn0_db=2"), "1011011"),
        ("PAC, L=128, 3.5 dB", format!("{PAC} list_size=128 ebn0_db=3.5"), "1011011"),
        ("PAC, 5 dB", format!("{PAC} ebn0_db=5"), "1011011"),
        ("(1024,512), full list", format!("{PLAIN} beam='off' ebn0_db=3"), "1011011"),
        ("(1024,512), 3 dB", format!("{PLAIN} ebn0_db=3"), "1011011"),
        ("(1024,512), list of 1", format!("{PLAIN} list_size=1 ebn0_db=3"), "1011011"),
    ] {
        let curves = [precoder, "none"].map(|it| curve(&format!("{keys} precoder='{it}'")));
        time_ratio(figures, &format!("precoder, {name}"), "up to 1.35", curves);
    }
    let [with, without] = ["recursive", "none"]
        .map(|it| through_cluster(&curve(&format!("{FULL_LIST} precoder='{it}'")), 2000.0, 1)[2]);
    figures.add("precoder, a worker's memory over that without", "up to 2", with / without);
}

pub fn five_g(figures: &mut Figures) {
    for (link, payload_length, sent_length) in [
        ("uplink", 12, 108),
        ("uplink", 32, 216),
        ("uplink", 1024, 1728),
        ("downlink", 40, 432),
        ("broadcast", 32, 864),
    ] {
        let keys = format!("standard='5g-{link}' k={payload_length} sent_length={sent_length}");
        let standard = at_common_fer(&format!("{keys} list_size=8"));
        let code = standard.code(0.0).unwrap();
        let (length, k, crc) = (code.channel_length(), code.k(), code.crc().unwrap());
        let plain = at_common_fer(&format!(
            "decoder='scl' channel_length={length} k={k} crc='{crc}' channel_construction='5g' list_size=8"
        ));
        let name = format!("5G {link} ({payload_length},{sent_length})");
        time_ratio(figures, &name, "up to 1.5", [standard, plain]);
    }
    for (list_size, channel) in [(8, "awgn"), (8, "rayleigh"), (1, "awgn")] {
        let keys = format!("{PLAIN} crc=11 channel_construction='5g' list_size={list_size}");
        let curves = ["64qam", "bpsk"]
            .map(|it| at_common_fer(&format!("{keys} channel='{channel}' modulation='{it}'")));
        time_ratio(figures, &format!("64-QAM, L={list_size}, {channel}"), "up to 1.5", curves);
    }
}

/// Whole runs of the command, once each.
pub fn searches(figures: &mut Figures) {
    let pac = format!("{PAC} precoder='1011011' list_size=128");
    let uplink = "standard='5g-uplink' k=32 sent_length=216 list_size=8 modulation='qpsk'";
    for (name, keys, target) in [
        ("5G uplink (32,216), 100 errors near 1e-3", format!("{uplink} esn0_db=-1.94"), "under 3"),
        ("PAC, L=128, 5 dB, estimated", format!("{pac} ebn0_db=5 estimator='rare'"), "under 20"),
        ("PAC, L=128, 3.5 dB, 100 errors", format!("{pac} ebn0_db=3.5"), "under 240"),
    ] {
        let (fer, seconds) = run(&keys);
        figures.add(&format!("{name}, CPU seconds"), target, seconds);
        figures.add(&format!("{name}, log10 of the FER"), "", fer.log10());
    }
}
