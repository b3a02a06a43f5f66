//! Each channel against its definition. `codes.rs` holds it against its plain version.

use polar::DecoderKind::Scl;
use polar::{CERTAIN_LLR, Channel, IndexSet, Noise, reference};

use super::*;

fn uncoded(channel: Channel, noise: Noise) -> Experiment {
    let code = Code::plain(IndexSet::new(1024, 0..1024).unwrap());
    Experiment::on_channel(code, list(Scl, 1, None), channel, noise, 0).unwrap()
}

/// The LLRs of a million bits, each with its sign turned to favour the bit that was sent.
fn llrs_of_sent_bits(experiment: &Experiment) -> Vec<f64> {
    let frames = simulator(experiment).frames(0..1000);
    let turned = |(&llr, &bit): (&f32, &u8)| f64::from(if bit == 0 { llr } else { -llr });
    frames.llrs.iter().zip(&frames.codewords).map(turned).collect()
}

fn assert_share(llrs: &[f64], is_counted: impl Fn(f64) -> bool, share: f64) {
    let seen = llrs.iter().filter(|&&llr| is_counted(llr)).count() as f64;
    let expected = share * llrs.len() as f64;
    assert!((seen - expected).abs() < 4.0 * expected.sqrt(), "{seen} of {expected}");
}

/// Every channel is tested here, a new one too.
#[test]
fn llrs_are_true_and_match_the_bhattacharyya_parameter() {
    for &channel in Channel::ALL {
        let (noise, design) = match channel.has_event_probability() {
            true => {
                (Noise::EventProbability(0.2), Design::at_event_probability(channel, 0.2).unwrap())
            }
            false => (Noise::EbN0Db(-1.0), Design::at_esn0_db(channel, -1.0)),
        };
        let llrs = llrs_of_sent_bits(&uncoded(channel, noise));
        // A bit whose LLR is l is wrong with the probability 1 / (1 + exp(|l|)).
        let doubt = |llr: &f64| 1.0 / (1.0 + llr.abs().exp());
        let expected = llrs.iter().filter(|&&llr| llr != 0.0).map(doubt).sum::<f64>();
        assert_share(&llrs, |llr| llr < 0.0, expected / llrs.len() as f64);
        let z = llrs.iter().map(|llr| (-llr / 2.0).exp()).sum::<f64>() / llrs.len() as f64;
        assert!((z - (-design.log_exponents(1)[0].exp()).exp()).abs() < 4e-3, "{channel:?}: {z}");
    }
}

#[test]
fn error_rates_without_a_code_are_the_textbooks() {
    for ebn0_db in [0.0, 10.0, 25.0] {
        let snr = 10_f64.powf(ebn0_db / 10.0);
        let llrs = llrs_of_sent_bits(&uncoded(Channel::Rayleigh, Noise::EbN0Db(ebn0_db)));
        assert_share(&llrs, |llr| llr < 0.0, (1.0 - (snr / (1.0 + snr)).sqrt()) / 2.0);
    }
    for q in [1e-4, 0.11, 0.45] {
        let llrs = llrs_of_sent_bits(&uncoded(Channel::Bsc, Noise::EventProbability(q)));
        assert_share(&llrs, |llr| llr < 0.0, q);
        assert!(llrs.iter().all(|llr| (llr.abs() - ((1.0 - q) / q).ln()).abs() < 1e-6));
        let llrs = llrs_of_sent_bits(&uncoded(Channel::Bec, Noise::EventProbability(q)));
        assert_share(&llrs, |llr| llr == 0.0, q);
        assert!(llrs.iter().all(|&llr| llr == 0.0 || llr == CERTAIN_LLR));
    }
}

#[test]
fn ties_do_not_favour_the_sent_word() {
    for (channel, q) in [(Channel::Bec, 1.0), (Channel::Bsc, 0.5)] {
        let code = Code::plain(IndexSet::new(8, [5, 6, 7]).unwrap());
        for list_size in [1, 3, 8] {
            let (decoder, noise) = (list(Scl, list_size, None), Noise::EventProbability(q));
            let experiment =
                Experiment::on_channel(code.clone(), decoder, channel, noise, 0).unwrap();
            let errors = frame_errors(&outcomes(&mut simulator(&experiment), 0..8000));
            assert!(errors.abs_diff(7000) < 120, "{channel:?} L={list_size}: {errors}");
        }
    }
    let erased = simulator(&uncoded(Channel::Bec, Noise::EventProbability(1.0))).frame(0);
    assert!(erased.llrs.iter().all(|llr| llr.to_bits() == 0));
}

#[test]
fn a_shortened_code_spends_its_energy_on_the_bits_that_it_sends() {
    let code = Code::plain(IndexSet::new(1024, 300..600).unwrap()).with_sent_length(600).unwrap();
    let experiment = experiment(&code, list(Scl, 1, None), 0.0);
    let llrs = llrs_of_sent_bits(&experiment);
    assert!(llrs.chunks(1024).all(|frame| frame[600..] == [CERTAIN_LLR; 424]));
    let sent: Vec<f64> = llrs.chunks(1024).flat_map(|frame| &frame[..600]).copied().collect();
    assert_share(&sent, |llr| llr < 0.0, libm::erfc(0.5_f64.sqrt()) / 2.0);
    assert_eq!(reference::frame(&experiment, 0).codeword[600..], [0; 424]);
    assert_eq!(code.with_sent_length(599).unwrap_err().parameter, "sent_length");
}
