//! The bits that are sent, against those of an independent implementation.

use super::*;

fn bits(hexadecimal: &str, length: usize) -> Vec<u8> {
    let digits = hexadecimal.chars().map(|digit| digit.to_digit(16).unwrap() as u8);
    digits.flat_map(|digit| [3, 2, 1, 0].map(|place| digit >> place & 1)).take(length).collect()
}

fn transceiver(code: &Code) -> Simulator {
    simulator(&Experiment::new(code.clone(), list_of(code, 2), 0.0, 0).unwrap())
}

#[test]
fn each_kind_of_code_sends_and_decodes_the_standards_words() {
    let lines = include_str!("words.txt").lines().filter(|line| !line.starts_with('#'));
    assert!(lines.clone().count() > 40);
    for line in lines {
        let fields: Vec<&str> = line.split(' ').collect();
        let standard = Standard::ALL.iter().find(|it| it.name() == fields[0]).unwrap();
        let [payload_length, sent_length, rnti] = [1, 2, 3].map(|i| fields[i].parse().unwrap());
        let (message, sent) = (bits(fields[4], payload_length), bits(fields[5], sent_length));
        let code = standard.code(payload_length, sent_length, rnti as u16).unwrap();

        let codeword = reference::encode(&code, &message);
        assert!(code.sent_positions().iter().map(|&i| &codeword[i]).eq(&sent), "{line}");
        let mut simulator = transceiver(&code);
        assert_eq!(simulator.encode_batch(&message), sent, "{line}");
        let llrs = Vec::from_iter(sent.iter().map(|&bit| 9.0 - 18.0 * f32::from(bit)));
        assert_eq!(simulator.decode_batch(&llrs), message, "{line}");
    }
}

/// Section 6.3.1.5 of TS 38.212.
#[test]
fn two_blocks_pad_an_odd_length_with_a_zero() {
    let [even, odd] = [1100, 1101].map(|sent_length| {
        transceiver(&Standard::Uplink.code(361, sent_length, 0).unwrap()).encode_batch(&[1; 361])
    });
    assert_eq!(odd, [even, vec![0]].concat());
}

#[test]
fn every_payload_has_a_code_at_the_ends_of_its_range_and_none_beyond() {
    for &standard in Standard::ALL {
        for payload_length in standard.payload_lengths() {
            let (least, most) = standard.sent_lengths(payload_length).into_inner();
            let code = |sent_length| standard.code(payload_length, sent_length, 0);
            // The highest rate that is punctured leaves the fewest positions to choose from.
            let size = code(least).unwrap().information_set().indices().len();
            let punctured = (16 * size).div_ceil(7).clamp(least, most);
            assert!(code(most).is_ok() && code(punctured).is_ok(), "{payload_length}");
            assert!(code(least - 1).is_err() && code(most + 1).is_err(), "{payload_length}");
        }
    }
    assert_eq!(Standard::Uplink.sent_lengths(12), 21..=8192);
    assert_eq!(Standard::Uplink.sent_lengths(1706), 1728..=16385);
}

/// Sections 5.1.3 to 5.1.5 of TS 38.211.
#[test]
fn the_symbols_are_those_of_the_standards_formulas() {
    for label in 0..64 {
        let s = |bit: usize| 1.0 - 2.0 * (label >> bit & 1) as f64;
        for (modulation, energy, expected) in [
            (Modulation::Qpsk, 2.0, [s(0), s(1)]),
            (Modulation::Qam16, 10.0, [s(0) * (2.0 - s(2)), s(1) * (2.0 - s(3))]),
            (
                Modulation::Qam64,
                42.0,
                [s(0) * (4.0 - s(2) * (2.0 - s(4))), s(1) * (4.0 - s(3) * (2.0 - s(5)))],
            ),
        ] {
            let points = modulation.points();
            assert_eq!(points[label % points.len()], expected.map(|x| x / f64::sqrt(energy)));
        }
    }
}

#[test]
fn the_lightest_words_are_weighed_as_they_are_sent() {
    for (standard, sent_length) in [
        (Standard::Uplink, 30),
        (Standard::Uplink, 50),
        (Standard::Uplink, 70),
        (Standard::Downlink, 60),
    ] {
        let code = standard.code(12, sent_length, 0).unwrap();
        let messages =
            (0..1 << 12).flat_map(|word| (0..12).map(move |bit| (word >> bit & 1) as u8));
        let sent = transceiver(&code).encode_batch(&Vec::from_iter(messages));
        let distance = |word: &[u8]| word.iter().zip(&sent).filter(|(a, b)| a != b).count();
        let distances = Vec::from_iter(sent.chunks(sent_length).skip(1).map(distance));
        let least = *distances.iter().min().unwrap();
        let words = distances.iter().filter(|&&distance| distance == least).count();
        let found = polar::weights::least_word_weight(&code).unwrap();
        assert_eq!((found.weight, found.words), (least, words as u64), "{sent_length}");
    }
}

#[test]
fn every_modulation_has_a_mean_energy_of_1() {
    for modulation in Modulation::ALL {
        let points = modulation.points();
        let energy = points.iter().flatten().map(|x| x * x).sum::<f64>() / points.len() as f64;
        assert!((energy - 1.0).abs() < 1e-9, "{modulation:?}: {energy}");
    }
}
