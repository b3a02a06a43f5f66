//! Error rates against published ones, and against closed forms.

use polar::IndexSet;
use polar::construction::{Design, Method, Request};

use super::*;

/// The standard, A, E, the Es/N0 of a QPSK symbol in dB, and the block error rate with a list of 8.
/// They are from the `results` of robmaunder/polar-3gpp-matlab, which uses min-sum.
const PUBLISHED: [(Standard, usize, usize, f64, f64); 8] = [
    (Standard::Broadcast, 32, 864, -9.0, 1.21e-1),
    (Standard::Broadcast, 32, 864, -8.0, 1.39e-2),
    (Standard::Broadcast, 32, 864, -7.5, 2.77e-3),
    (Standard::Downlink, 40, 432, -3.49, 1e-3),
    (Standard::Downlink, 20, 108, 1.73, 1e-3),
    (Standard::Uplink, 12, 108, -2.34, 1e-3),
    (Standard::Uplink, 32, 216, -1.94, 1e-3),
    (Standard::Uplink, 1024, 1728, 3.52, 1e-3),
];

fn at_esn0_db(code: Code, channel: Channel, modulation: Modulation, esn0_db: f64) -> Experiment {
    let ebn0_db = esn0_db - 10.0 * (code.rate() * modulation.bits_per_symbol() as f64).log10();
    let decoder = list_of(&code, 8);
    let experiment = Experiment::on_channel(code, decoder, channel, Noise::EbN0Db(ebn0_db), 0);
    experiment.unwrap().with_modulation(modulation).unwrap()
}

fn frame_errors(experiment: &Experiment, frames: u64) -> u64 {
    let mut errors = 0;
    simulator(experiment).run(0..frames, |_, outcome| errors += u64::from(outcome.bit_errors > 0));
    errors
}

/// Each rate must be reached 0.15 dB after its published point, and not yet 0.5 dB before it.
fn check_published(points: impl Iterator<Item = (Standard, usize, usize, f64, f64)>) {
    for (standard, payload_length, sent_length, esn0_db, rate) in points {
        let errors = |offset_db: f64, expected: f64| {
            let code = standard.code(payload_length, sent_length, 0).unwrap();
            let experiment = at_esn0_db(code, Channel::Awgn, Modulation::Qpsk, esn0_db + offset_db);
            frame_errors(&experiment, (expected / rate) as u64) as f64 / expected
        };
        let (before, after) = (errors(-0.5, 50.0), errors(0.15, 100.0));
        assert!(before > 1.0 && after < 1.0, "{standard:?} at {esn0_db} dB: {before}, {after}");
    }
}

#[test]
fn the_short_codes_meet_their_published_rates() {
    check_published([1, 4, 5].map(|index| PUBLISHED[index]).into_iter());
}

#[test]
#[ignore = "takes a minute"]
fn all_the_codes_meet_their_published_rates() {
    check_published(PUBLISHED.into_iter());
}

/// The BER of square QAM with a Gray map and the nearest point as its decision, after Cho and Yoon,
/// IEEE Transactions on Communications 50(7). `tail(a)` is the mean of `erfc(sqrt(a) |h|)`.
fn closed_form(bits_per_symbol: usize, esn0: f64, tail: impl Fn(f64) -> f64) -> f64 {
    let (bits, side) = (bits_per_symbol / 2, 1_i32 << (bits_per_symbol / 2));
    let terms = (0..bits).flat_map(|bit| (0..side - (side >> (bit + 1))).map(move |i| (bit, i)));
    let term = |(bit, i): (usize, i32)| {
        let weight =
            (1 - 2 * ((i << bit) / side % 2)) * ((1 << bit) - ((i << bit) + side / 2) / side);
        let exponent = f64::from((2 * i + 1).pow(2)) * 1.5 * esn0 / f64::from(side * side - 1);
        f64::from(weight) * tail(exponent)
    };
    terms.map(term).sum::<f64>() / f64::from(side) / bits as f64
}

#[test]
fn uncoded_qam_meets_its_closed_form() {
    let code = Code::plain(IndexSet::new(1024, 0..1024).unwrap());
    for (modulation, esn0_db) in
        [(Modulation::Qpsk, 7.0), (Modulation::Qam16, 14.0), (Modulation::Qam64, 20.0)]
    {
        for channel in [Channel::Awgn, Channel::Rayleigh] {
            let experiment = at_esn0_db(code.clone(), channel, modulation, esn0_db);
            let frames = simulator(&experiment).frames(0..2000);
            let bits = frames.llrs.iter().zip(&frames.codewords);
            let wrong = bits.filter(|&(&llr, &bit)| (llr < 0.0) != (bit == 1)).count() as f64;
            let tail = |a: f64| match channel {
                Channel::Awgn => libm::erfc(a.sqrt()),
                _ => 1.0 - (a / (1.0 + a)).sqrt(),
            };
            let expected =
                closed_form(modulation.bits_per_symbol(), 10_f64.powf(esn0_db / 10.0), tail);
            let ratio = wrong / frames.llrs.len() as f64 / expected;
            println!("{modulation:?}, {channel:?}: {ratio:.4} of {expected:.3e}");
            // There are over 17,000 errors, so this is over three standard deviations.
            assert!((ratio - 1.0).abs() < 0.025, "{modulation:?}, {channel:?}: {ratio}");
        }
    }
}

/// Each code is held against the one that its method makes for BPSK with all its bits sent once.
/// The decoder has a list of one, since that is what a construction designs for.
#[test]
fn a_construction_gains_by_knowing_how_its_bits_are_sent() {
    for (modulation, sent_length, k, esn0_db) in
        [(Modulation::Bpsk, 160, 56, -1.0), (Modulation::Qam16, 256, 128, 8.5)]
    {
        for method in [Method::Ga, Method::Bhattacharyya] {
            let errors = |request: Request, design: Design| {
                let code = Code::plain(method.information_set(request, design).unwrap());
                let code = code.with_rate_matching(RateMatching::FiveG, sent_length).unwrap();
                let decoder = list_of(&code, 1);
                let experiment = at_esn0_db(code, Channel::Awgn, modulation, esn0_db);
                frame_errors(&experiment.with_decoder(decoder).unwrap(), 100_000)
            };
            let knowing = errors(
                Request::new(256, sent_length, k).with_rate_matching(RateMatching::FiveG),
                Design::for_symbols(Channel::Awgn, modulation, esn0_db),
            );
            let blind = errors(Request::new(256, 256, k), Design::at_esn0_db(Channel::Awgn, -1.0));
            assert!(10 * knowing < 9 * blind, "{modulation:?}, {method:?}: {knowing}, {blind}");
        }
    }
}
