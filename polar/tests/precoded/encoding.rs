//! The words of precoded codes.

use polar::{Decoder, DecoderKind, Precoder, reference};
use proptest::prelude::*;

use super::random_codes::Random;
use super::*;

fn bits(digits: &str) -> Vec<u8> {
    digits.bytes().map(|digit| digit - b'0').collect()
}

fn assert_encodes(code: &Code, kind: DecoderKind, message: &str, codeword: &str) {
    assert_eq!(reference::encode(code, &bits(message)), bits(codeword));
    let experiment = Experiment::new(code.clone(), Decoder::new(kind), 0.0, 0).unwrap();
    let llrs: Vec<f32> = bits(codeword).iter().map(|&bit| 3.0 - 6.0 * f32::from(bit)).collect();
    for isa in InstructionSet::available() {
        let mut simulator = Simulator::new(&experiment, isa);
        assert_eq!(simulator.encode_batch(&bits(message)), bits(codeword), "{}", isa.name());
        assert_eq!(simulator.decode_batch(&llrs), bits(message), "{}", isa.name());
    }
}

#[test]
fn known_words_are_encoded_bit_for_bit() {
    assert_encodes(&pac(8, 4), DecoderKind::Scl, "1011", "11000011");
    let Designed { code, source, codeword } = designed();
    assert_encodes(&code, DecoderKind::JointScl, &source, &codeword);
}

#[test]
fn a_precoder_has_one_spelling() {
    for text in ["1011011", "0o133", "0O0133", "101101100", " 1011011 "] {
        let precoder: Precoder = text.parse().unwrap();
        assert_eq!((precoder.feedback(), precoder.taps()), (0, 0b011011 << 26));
        assert_eq!(precoder.to_string(), "1011011");
    }
    assert_eq!("Recursive".parse(), Ok(Precoder::RECURSIVE));
    let code = reed_muller(8, 4);
    assert_eq!(code.clone().with_precoding("1".parse().ok(), &[vec![4]]), Ok(code));
}

#[test]
fn rm_takes_the_heaviest_rows_and_then_the_most_reliable() {
    assert_eq!(reed_muller(16, 5).information_set().indices(), [7, 11, 13, 14, 15]);
    assert_eq!(reed_muller(16, 7).information_set().indices(), [7, 10, 11, 12, 13, 14, 15]);
    let code = reed_muller(128, 64);
    assert!(code.information_set().indices().iter().all(|row| row.count_ones() >= 4));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn taps_survive_printing_and_any_text_is_read_or_refused(
        taps in "1[01]{0,31}1",
        text in "(0o)?[0-9]{0,40}|[01]{0,40}|\\PC{0,8}",
    ) {
        let precoder: Precoder = taps.parse().unwrap();
        prop_assert_eq!(&precoder.to_string(), &taps);
        let octal = format!("{:#o}", u64::from_str_radix(&taps, 2).unwrap());
        prop_assert_eq!(octal.parse(), Ok(precoder));
        match text.parse::<Precoder>() {
            Ok(precoder) => prop_assert_eq!(precoder.to_string().parse(), Ok(precoder)),
            Err(error) => prop_assert_eq!(error.parameter, "precoder"),
        }
    }

    #[test]
    fn frames_are_the_references_and_keep_the_constraints(seed: u64) {
        let mut random = Random::new(seed);
        let code = random.code(1..=8, 256);
        let experiment = random.experiment(code.clone());
        let json = serde_json::to_string(&experiment).unwrap();
        prop_assert_eq!(&serde_json::from_str::<Experiment>(&json).unwrap(), &experiment);

        let expected: Vec<_> = (0..20).map(|n| reference::frame(&experiment, n).codeword).collect();
        for isa in InstructionSet::available() {
            let frames = Simulator::new(&experiment, isa).frames(0..20);
            prop_assert_eq!(frames.codewords, expected.concat());
        }
        for codeword in expected {
            prop_assert!(!codeword[code.sent_length()..].contains(&1));
            let u = reference::transform(&codeword);
            for positions in code.dynamic_frozen() {
                prop_assert_eq!(positions.iter().fold(0, |sum, &i| sum ^ u[i]), 0);
            }
        }
    }
}
