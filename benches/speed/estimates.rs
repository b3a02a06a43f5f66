//! The time of an estimate to 10 %, with its pilot, and that of `estimator = "auto"`.

use crate::figures::Figures;
use crate::timing::{SECONDS_PER_DECODER, bare_loop, curve, run};

/// Each round has its own seed.
const ROUNDS: u32 = 5;
const LOW_BER: &str = "source_length=1024 channel_length=1024 k=512 p=0.04 list_size=32";
const PAPER: &str = "source_length=512 channel_length=1024 k=307 p=0.07 list_size=32";
const PLAIN: &str = "decoder='scl' channel_length=1024 k=512 list_size=8 channel_design_ebn0_db=2";
const ERASURES: &str = "decoder='scl' channel_length=1024 k=400 list_size=1 channel='bec'";

pub fn estimates(figures: &mut Figures) {
    for seed in 0..ROUNDS {
        eprintln!("estimates, round {} of {ROUNDS}", seed + 1);
        against_counting(figures, seed);
        auto(figures, seed);
    }
}

/// The count's time is that of 100 errors, at the speed of the bare loop.
fn against_counting(figures: &mut Figures, seed: u32) {
    for (name, keys, [most_seconds, least_ratio]) in [
        ("low BER, -1 dB", format!("{LOW_BER} ebn0_db=-1"), ["", "250"]),
        ("low BER, -0.5 dB", format!("{LOW_BER} ebn0_db=-0.5"), ["", "50"]),
        ("scl, 6 dB", format!("{PLAIN} beam=40 ebn0_db=6"), ["", "1e5"]),
        ("SC, BEC", format!("{ERASURES} event_probability=0.29"), ["under 60", ""]),
    ] {
        let (fer, seconds) = run(&format!("{keys} seed={seed} estimator='rare'"));
        let counting = 100.0 / fer / bare_loop(&curve(&keys), SECONDS_PER_DECODER);
        figures.add(&format!("{name}, estimate's log10 of the FER"), "", fer.log10());
        figures.add(&format!("{name}, estimate's CPU seconds"), most_seconds, seconds);
        figures.add(&format!("{name}, times sooner than a count"), least_ratio, counting / seconds);
    }
}

/// The points lie on both sides of the FER at which `auto` changes its choice.
fn auto(figures: &mut Figures, seed: u32) {
    /// A count that is cut short here has long lost to the estimate.
    const MOST_COUNTED: &str = "max_frames=150000";
    let codes = [
        ("the paper's code", PAPER, [-1.75, -1.5, -1.4, -1.25, -0.75]),
        ("scl", PLAIN, [2.0, 2.25, 2.5, 2.75, 3.5]),
    ];
    for (name, code, axis) in codes {
        for ebn0_db in axis {
            let [(fer, auto), (_, estimate), (_, count)] =
                ["estimator='auto'", "estimator='rare'", MOST_COUNTED]
                    .map(|method| run(&format!("{code} ebn0_db={ebn0_db} seed={seed} {method}")));
            let name = format!("{name}, {ebn0_db} dB, auto's");
            figures.add(&format!("{name} log10 of the FER"), "", fer.log10());
            let ratio = auto / count.min(estimate);
            figures.add(&format!("{name} time over the better's"), "up to 2", ratio);
        }
    }
}
