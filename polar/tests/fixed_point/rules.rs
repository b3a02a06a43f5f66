//! The manual's rules, on cases that are small enough to work by hand.

use polar::{Channel, IndexSet, Noise, construction};

use super::*;

fn experiment(information: &[usize], length: usize, decoder: Decoder) -> Experiment {
    let code = Code::plain(IndexSet::new(length, information.iter().copied()).unwrap());
    Experiment::new(code, decoder, 0.0, 0).unwrap()
}

/// With a list that holds both words of the (2,1) code, their gap is the sum of the two LLRs.
fn gap_nats(widths: FixedPoint, llrs: [f32; 2]) -> f32 {
    let experiment = experiment(&[1], 2, scl(2, widths).with_beam(None));
    simulator(&experiment).decode_lists(&llrs, None).metrics_nats[1]
}

#[test]
fn llrs_round_to_even_and_saturate_on_both_sides_alike() {
    let widths = FixedPoint::new(4).with_fraction_bits(1);
    for (llr, held) in [(0.25, 0.0), (0.26, 0.5), (0.75, 1.0), (1.25, 1.0), (3.3, 3.5), (9.0, 3.5)]
    {
        assert_eq!([llr, -llr].map(|llr| gap_nats(widths, [llr, 0.0])), [held; 2], "{llr}");
    }
    assert_eq!(gap_nats(widths, [9.0, 9.0]), 7.0);
    assert_eq!(gap_nats(widths.with_sum_bits(4), [-9.0, -9.0]), 3.5);
}

#[test]
fn the_manuals_example_gives_its_list() {
    let widths = FixedPoint::new(4).with_fraction_bits(1);
    let experiment = experiment(&[1, 3], 4, scl(2, widths));
    let found = simulator(&experiment).decode_lists(&[1.3, -0.75, 5.0, -0.4], None);
    assert_eq!((found.words, found.metrics_nats), (vec![0, 0, 1, 0], vec![0.0, 0.5]));
}

#[test]
fn a_tie_goes_to_the_word_that_comes_first() {
    for list_size in [1, 2, 32] {
        let experiment = experiment(&[1, 2, 3], 4, scl(list_size, FixedPoint::new(6)));
        assert_eq!(simulator(&experiment).decode(&[0.2, -0.2, -0.1, 0.0]), [0, 0, 0]);
    }
}

#[test]
fn only_llrs_that_were_sent_count_as_saturated() {
    let code = Code::plain(IndexSet::new(64, 20..40).unwrap()).with_sent_length(50).unwrap();
    let decoder = scl(4, FixedPoint::new(4).with_fraction_bits(1));
    let experiment = Experiment::new(code, decoder, 3.0, 0).unwrap();
    let (run, mut total) = (outcomes(&mut simulator(&experiment), 40), 0);
    for (outcome, number) in run.iter().zip(0..) {
        let llrs = simulator(&experiment).frame(number).llrs;
        let beyond = llrs[..50].iter().filter(|llr| llr.abs() >= 3.75).count();
        assert_eq!(outcome.saturated_llrs as usize, beyond);
        total += beyond;
    }
    assert!((400..1600).contains(&total), "{total}");
}

#[test]
fn what_cannot_work_is_refused() {
    let six = FixedPoint::new(6);
    let bp = Decoder::new(DecoderKind::TurboBp).with_arithmetic(Arithmetic::MinSum(None));
    for (decoder, expected) in [
        (scl(1, FixedPoint::new(1)), "llr_bits: 1 is not from 2 to 16"),
        (scl(1, FixedPoint::new(u32::MAX)), "is not from 2 to 16"),
        (scl(1, six.with_fraction_bits(6)), "fraction_bits: 6 is not from 0 to 5"),
        (scl(1, six.with_sum_bits(5)), "sum_bits: 5 is not from 6 to 16"),
        (scl(1, six.with_sum_bits(17)), "sum_bits: 17 is not from 6 to 16"),
        (bp, "arithmetic: tl-bp has only the exact rules"),
    ] {
        let error = decoder.check().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    let code = Code::plain(construction::information_set(64, 32, 0.0).unwrap());
    let noise = Noise::EbN0Db(3.0);
    let experiment = Experiment::on_channel(code, scl(4, six), Channel::Awgn, noise, 0).unwrap();
    assert!(polar::rare::check(&experiment).unwrap_err().reason.contains("min-sum"));
    assert_eq!(experiment.features(), ["arithmetic:min-sum"]);
}
