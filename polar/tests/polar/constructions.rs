//! The ways to choose an information set.

use polar::construction::{Method, Request};
use polar::{Channel, IndexSet};

use super::*;

fn awgn_set(method: Method, length: usize, sent_length: usize, size: usize) -> Vec<usize> {
    let (request, design) =
        (Request::new(length, sent_length, size), Design::at_esn0_db(Channel::Awgn, 0.0));
    method.information_set(request, design).unwrap().indices().to_vec()
}

#[test]
fn the_5g_order_nests_and_keeps_the_partial_order() {
    assert_eq!(awgn_set(Method::FiveG, 16, 16, 8), [6, 7, 10, 11, 12, 13, 14, 15]);
    assert_eq!(awgn_set(Method::FiveG, 1024, 1024, 1024), Vec::from_iter(0..1024));
    for size in 1..1024 {
        let members =
            IndexSet::new(1024, awgn_set(Method::FiveG, 1024, 1024, size)).unwrap().membership();
        assert!((0..1024).all(|i| !members[i] || (0..10).all(|bit| members[i | 1 << bit])));
    }
    assert!(Method::FiveG.check(2048, 8).unwrap_err().reason.contains("up to 1024"));
}

#[test]
fn the_bhattacharyya_recursion_is_arikans() {
    let mut plain = vec![0.4_f64];
    while plain.len() < 256 {
        plain = plain.iter().flat_map(|z| [2.0 * z - z * z, z * z]).collect();
    }
    let design = Design::at_event_probability(Channel::Bec, 0.4).unwrap();
    for (log, z) in design.log_exponents(256).iter().zip(plain) {
        assert!(((-log.exp()).exp() / z - 1.0).abs() < 1e-9);
    }
}

#[test]
fn shortening_freezes_the_last_positions() {
    for method in [Method::Ga, Method::Bhattacharyya, Method::FiveG] {
        assert_eq!(awgn_set(method, 16, 12, 3), [7, 10, 11]);
    }
}
