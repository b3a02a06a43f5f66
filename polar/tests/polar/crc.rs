//! The CRC, and what decoders do with it.

use polar::DecoderKind::{JointScl, Scl, SeparateScl};
use polar::{Crc, Verdict, reference};

use super::*;

/// The check values of the catalogue's CRC-16/XMODEM, CRC-16/UMTS, CRC-24/LTE-A and LTE-B, and of
/// CRC-32/CKSUM before its final XOR.
#[test]
fn crcs_have_their_published_check_values() {
    let message: Vec<u8> =
        b"123456789".iter().flat_map(|byte| (0..8).rev().map(move |i| byte >> i & 1)).collect();
    let checks = [
        ("16", 0x31C3),
        ("0x18005", 0xFEE8),
        ("24A", 0xCD_E703),
        ("24B", 0x23_EF52),
        ("32", !0x765E_7680_u32),
    ];
    for (name, check) in checks {
        let bits = name.parse::<Crc>().unwrap().of(&message);
        assert_eq!(bits.iter().fold(0, |sum, &bit| sum << 1 | u32::from(bit)), check, "{name}");
    }
    for (name, length, rest) in [("6", 6, 0x21), ("11", 11, 0x621), ("24c", 24, 0xB2_B117)] {
        assert_eq!(name.parse::<Crc>().unwrap().polynomial(), 1 << length | rest);
    }
    for bad in ["8", "0x1", "0x1020", "0x200000001", "", "0x"] {
        assert!(bad.parse::<Crc>().is_err(), "{bad}");
    }
}

#[test]
fn a_crc_of_the_source_word_takes_the_last_information_positions() {
    let code = code_with_crc(64, 128, 40, "11", 0.0);
    let frame = simulator(&experiment(&code, Decoder::new(JointScl), 0.0)).frame(0);
    let u = reference::transform(&frame.codeword);
    let last: Vec<u8> = code.information_set().indices()[40..].iter().map(|&i| u[i]).collect();
    assert_eq!(last, code.crc().unwrap().of(&frame.message));
    assert_eq!((code.k(), code.rate()), (40, 0.5));
}

#[test]
fn a_crc_lowers_every_list_decoders_floor_and_adaptive_keeps_the_gain() {
    for (kind, source_length, k, ebn0_db) in
        [(Scl, 0, 128, 2.5), (JointScl, 128, 64, 2.0), (SeparateScl, 128, 90, 0.5)]
    {
        let errors = |code: &Code, adaptive: bool| {
            let decoder = list(kind, 16, Some(22.0)).with_adaptive(adaptive);
            frame_errors(&outcomes(&mut simulator(&experiment(code, decoder, ebn0_db)), 0..8000))
        };
        let without = errors(&code(source_length, 256, k, 0.07, ebn0_db), false);
        let checked = code_with_crc(source_length, 256, k, "11", ebn0_db);
        let (with, adaptive) = (errors(&checked, false), errors(&checked, true));
        println!("{kind:?}: {without} errors without a CRC, {with} with, {adaptive} adaptive");
        assert!(without > 40 && 2 * with < without && 2 * adaptive < without);
    }
}

#[test]
fn replay_traces_the_sent_word_through_the_crcs_levels() {
    for (kind, source_length) in [(Scl, 0), (JointScl, 32), (SeparateScl, 32)] {
        for adaptive in [false, true] {
            let code = code_with_crc(source_length, 64, 20, "6", -1.0);
            let experiment = experiment(&code, list(kind, 32, None).with_adaptive(adaptive), -2.0);
            let mut outranked = 0;
            for replay in (0..300).map(|frame| simulator(&experiment).replay(frame)) {
                assert_eq!(
                    replay.verdict == Verdict::Correct,
                    replay.decoded == replay.frame.message
                );
                assert_ne!(replay.verdict, Verdict::Wrong);
                if let Verdict::Outranked { .. } = replay.verdict {
                    // The sent word passes, so what beat it must have passed too.
                    assert!(!replay.outcome.failed_crc);
                    assert!(
                        kind == SeparateScl
                            || replay.decoded_metric_nats <= replay.sent_metric_nats + 1e-3
                    );
                    outranked += 1;
                }
            }
            assert!(outranked > 0 || adaptive, "{kind:?}");
        }
    }
}
