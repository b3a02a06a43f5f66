//! The lightest words.

use polar::reference;
use polar::weights::{least_row_weight, least_word_weight};
use proptest::prelude::*;

use super::random_codes::Random;
use super::*;

fn exactly(code: &Code) -> (usize, u64) {
    let found = least_word_weight(code).unwrap();
    assert!(found.weight_is_exact && found.words_are_exact, "{found:?}");
    (found.weight, found.words)
}

#[test]
fn published_codes_have_their_published_words() {
    assert_eq!(least_row_weight(pac(128, 64).information_set()), (16, 35));
    assert_eq!(exactly(&pac(128, 64)), (16, 3120));
    assert_eq!(exactly(&reed_muller(128, 64)), (16, 94_488));
    assert_eq!(least_word_weight(&pac(512, 256)), None);
    assert_eq!(least_word_weight(&designed().code), None);
}

#[test]
fn shortening_makes_no_word_lighter_than_the_lightest_row() {
    let code = polar::Standard::Uplink.code(100, 200, 0).unwrap();
    assert!(least_word_weight(&code).unwrap().weight >= least_row_weight(code.information_set()).0);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_search_counts_what_brute_force_counts(seed: u64, is_precoded: bool, systematic: bool) {
        let mut code = Random::new(seed).code(1..=6, 8);
        prop_assume!(code.p().is_none() && code.crc().is_none_or(|crc| crc.length() < 32));
        if !is_precoded {
            code = code.with_precoding(None, &[]).unwrap().with_systematic(systematic);
        }
        let weight = |message: Vec<u8>| reference::encode(&code, &message).into_iter().map(usize::from).sum();
        let weights: Vec<usize> = messages(&code).skip(1).map(weight).collect();
        let least = *weights.iter().min().unwrap();
        let words = weights.iter().filter(|&&weight| weight == least).count();
        prop_assert_eq!(exactly(&code), (least, words as u64));
    }
}
