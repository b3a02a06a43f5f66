//! The rare-event estimator. `benches/rare.rs` has the long versions of the statistical tests.

use polar::DecoderKind::{JointScl, SeparateScl, TurboBp};
use polar::rare::{self, Cause, Replica, Sampler, Summary};
use polar::{Channel, Experiment, InstructionSet, Modulation, Precoder, Standard, Verdict};
use proptest::prelude::*;

use crate::rare_cases::{
    Case, WATERFALL_FER, closed_forms, five_g_cases, pairwise, random_constraints, random_precoded,
};
use crate::{seeded, simulator};

const MAX_FRAMES: u64 = 20_000_000;

/// Whether two rates differ by less than four standard errors.
fn agree([a, a_error]: [f64; 2], [b, b_error]: [f64; 2]) -> bool {
    (a / b).ln().abs() < 4.0 * a_error.hypot(b_error)
}

fn replica(experiment: &Experiment, isa: InstructionSet, number: u64) -> Replica {
    Sampler::newest(experiment, isa).replica(number, &|| false).unwrap()
}

fn small_cases() -> Vec<Case> {
    vec![
        Case::plain([64, 32], 3.0, 1, 4.5),
        Case::plain([64, 32], 3.0, 4, 4.0).systematic(),
        Case::plain([32, 16], 3.0, 2, 1.0),
        Case::double(JointScl, [16, 32, 11], 0.02, 2, 1.5),
        Case::double(JointScl, [32, 64, 22], 0.03, 8, 2.0).beam(Some(4.0)),
        Case::double(SeparateScl, [32, 64, 22], 0.03, 2, 3.0).beam(Some(5.0)),
        Case::plain([64, 24], 3.0, 2, 4.0).shortened(50),
        Case::double(JointScl, [16, 32, 11], 0.02, 2, 3.0).on(Channel::Rayleigh, 3.5),
        Case::plain([32, 16], 3.0, 2, 0.0).on(Channel::Bsc, 0.007),
        Case::plain([32, 16], 3.0, 2, 0.0).on(Channel::Bec, 0.12),
        Case::plain([64, 24], 3.0, 4, 3.8).crc(0x13).systematic(),
        Case::plain([32, 12], 3.0, 1, 7.0).crc(0x61),
        Case::double(JointScl, [32, 64, 22], 0.03, 4, 1.0).crc(0xb),
    ]
}

#[test]
fn estimates_agree_with_counts() {
    let mut searches = 0;
    for case in small_cases() {
        let ([fer, ber], (it, summary)) = (case.count(500), case.estimate(0, 0.05, MAX_FRAMES));
        searches += u32::from(it.failing_frames as f64 > 2.0 * it.fer * summary.frames() as f64);
        let story = format!("{}: {fer:?} {ber:?} {it:?}", case.label());
        assert!(agree(fer, [it.fer, it.relative_error.unwrap()]), "{story}");
        assert!(agree(ber, [it.ber, it.ber_relative_error.unwrap()]), "{story}");
        assert_eq!(it.warning, None, "{story}");
    }
    assert!((10..13).contains(&searches), "{searches} cases were not merely counted");
}

#[test]
fn estimates_of_precoded_codes_agree_with_counts() {
    assert_agreement([0, 1, 3, 5].map(|number| random_precoded(number, 64)));
}

#[test]
fn estimates_with_5g_and_qpsk_agree_with_counts() {
    assert_agreement(five_g_cases().into_iter().take(5).map(|case| case.below_fer(WATERFALL_FER)));
}

fn assert_agreement(cases: impl IntoIterator<Item = Case>) {
    for case in cases {
        let ([fer, ber], (it, _)) = (case.count(200), case.estimate(0, 0.07, MAX_FRAMES));
        let story = format!("{}: {fer:?} {ber:?} {it:?}", case.label());
        assert!(agree(fer, [it.fer, it.relative_error.unwrap()]), "{story}");
        assert!(agree(ber, [it.ber, it.ber_relative_error.unwrap()]), "{story}");
    }
}

/// A wrong completion of a dropped path would leave the FER right, but give few drops or none.
#[test]
fn the_drops_that_are_forced_do_occur() {
    let double = Case::double(JointScl, [32, 64, 22], 0.01, 1, 5.0);
    let constrained = |case: Case| {
        let constraints = random_constraints(&case.code, 0);
        case.precoded("constraints", None, &constraints)
    };
    for case in [
        Case::pac([64, 32], 1, 7.0),
        constrained(Case::plain([64, 32], 3.0, 1, 6.0)),
        constrained(double.clone()),
        Case::standard(Standard::Downlink, [20, 150], 1, 8.0),
        Case::standard(Standard::Uplink, [361, 1091], 1, 4.0),
        double.precoded("recursive", Some(Precoder::RECURSIVE), &[]),
    ] {
        let replica = replica(&case.experiment(0), InstructionSet::best(), 0);
        assert_eq!(replica.evidence().len(), 10, "{}: {replica:?}", case.label());
    }
}

#[test]
fn a_replica_leaves_the_certain_bits_of_a_shortened_code_as_they_were() {
    let case = Case::plain([64, 20], 3.0, 4, 0.0).crc(0x61).shortened(50).on(Channel::Bec, 0.27);
    let (experiment, isa) = (case.experiment(0), InstructionSet::best());
    let mut used = Sampler::newest(&experiment, isa);
    for number in 0..6 {
        assert_eq!(used.replica(number, &|| false), Some(replica(&experiment, isa, number)));
    }
}

#[test]
fn a_source_too_biased_to_estimate_is_refused() {
    let experiment = Case::double(JointScl, [4, 16, 2], 1e-7, 4, 6.0).experiment(0);
    assert!(rare::check(&experiment).unwrap_err().reason.contains("source's floor"));
}

#[test]
fn estimates_agree_with_closed_forms_near_1e_12() {
    // A list of one whose LLRs have two values takes millions of frames, and is left to the benchmark.
    let is_slow =
        |case: &Case| ["L=1, B", "p=0.011, L=1,"].iter().any(|text| case.label().contains(text));
    for (case, [fer, ber]) in closed_forms().into_iter().filter(|(case, _)| !is_slow(case)) {
        let (it, _) = case.estimate(0, 0.1, MAX_FRAMES);
        let story = format!("{}: {fer:e} {it:?}", case.label());
        assert!((5e-13..2e-12).contains(&fer) && it.warning.is_none(), "{story}");
        assert!(agree([fer, 0.0], [it.fer, it.relative_error.unwrap()]), "{story}");
        assert!(agree([ber, 0.0], [it.ber, it.ber_relative_error.unwrap()]), "{story}");
    }
}

#[test]
fn a_floor_is_that_of_the_lightest_words() {
    let case = Case::plain([128, 64], 3.0, 8, 9.0).beam(Some(40.0));
    let (it, _) = case.estimate(0, 0.07, MAX_FRAMES);
    assert!(agree([304.0 * pairwise(&case, 8), 0.0], [it.fer, 0.07]), "{it:?}");
    assert!(it.causes.outranked > 0.95 * it.fer && it.wider_beam_nats(40.0).is_none(), "{it:?}");
    let replica = replica(&case.experiment(0), InstructionSet::best(), 0);
    let mut winners =
        replica.evidence().iter().filter(|it| it.cause == Cause::Outranked).peekable();
    assert!(winners.peek().is_some() && winners.all(|it| it.channel_distance == 8));
}

#[test]
fn a_narrow_beam_is_blamed_and_the_wider_one_that_is_named_will_do() {
    let case = Case::plain([128, 64], 3.0, 32, 5.0);
    let (narrow, _) = case.clone().beam(Some(2.0)).estimate(0, 0.1, MAX_FRAMES);
    assert!(narrow.causes.beam > 0.3 * narrow.fer, "{narrow:?}");
    let (wide, _) = case.beam(narrow.wider_beam_nats(2.0)).estimate(0, 0.1, MAX_FRAMES);
    assert!(
        narrow.wider_beam_nats(2.0).is_some() && wide.causes.beam < 0.05 * wide.fer,
        "{wide:?}"
    );
}

/// The beam's hazard, which is far greater here, must not lead the search away from full lists.
#[test]
fn a_wide_beam_does_not_hide_the_drops_of_a_list() {
    let case = Case::plain([128, 64], 3.0, 4, 7.0);
    let [with, without] =
        [Some(26.0), None].map(|nats| case.clone().beam(nats).estimate(0, 0.1, MAX_FRAMES).0);
    assert!(
        (0.1..10.0).contains(&(with.causes.list / without.causes.list)),
        "{with:?} {without:?}"
    );
}

/// Each FER is a count's. A search that followed the hazard would miss the ways in which these lists fill.
#[test]
fn the_drops_of_a_list_are_found_on_the_bec() {
    let checked = Case::double(JointScl, [128, 256, 100], 0.03, 8, 0.0).crc(0x61);
    for (case, fer) in [
        (checked.on(Channel::Bec, 0.42), [1.17e-5, 0.05]),
        (random_precoded(25, 128), [8.8e-6, 0.05]),
    ] {
        let (it, _) = case.estimate(0, 0.1, MAX_FRAMES);
        let story = format!("{}: {it:?}", case.label());
        assert!(agree(fer, [it.fer, it.relative_error.unwrap()]), "{story}");
        assert!(it.causes.list > 0.15 * fer[0], "{story}");
    }
}

/// Stores hold replicas, and workers of different builds must agree on them.
#[test]
fn replicas_change_only_with_the_version() {
    let deep = closed_forms().into_iter().take(8).map(|(case, _)| case);
    let mut digests = [0_u64; rare::NEWEST_VERSION as usize];
    for experiment in small_cases().into_iter().chain(deep).map(|case| case.experiment(0)) {
        for (version, digest) in (1..).zip(&mut digests) {
            let mut sampler = Sampler::of_version(version, &experiment, InstructionSet::best());
            for byte in sampler.replica(0, &|| false).unwrap().to_bytes() {
                *digest = (*digest ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
            }
        }
    }
    assert_eq!(digests, [8_771_558_772_971_322_003, 9_154_515_142_690_880_683]);
}

#[test]
fn a_program_that_names_no_version_keeps_the_first() {
    let experiment = Case::plain([64, 32], 0.0, 2, 0.0).on(Channel::Bec, 0.15).experiment(0);
    let isa = InstructionSet::best();
    let [unnamed, first, newest] = [
        Sampler::new(&experiment, isa),
        Sampler::of_version(1, &experiment, isa),
        Sampler::newest(&experiment, isa),
    ]
    .map(|mut sampler| sampler.replica(0, &|| false).unwrap().to_bytes());
    assert_eq!((rare::VERSION, &unnamed), (1, &first));
    assert_ne!(unnamed, newest);
}

#[test]
fn a_replica_depends_only_on_its_experiment_and_number() {
    let deep = closed_forms().into_iter().step_by(3).map(|(case, _)| case);
    for case in small_cases().into_iter().chain(deep) {
        let experiment = case.experiment(5);
        let mut used = Sampler::newest(&experiment, InstructionSet::best());
        assert_eq!(used.replica(0, &|| true), None);
        let other = used.replica(2, &|| false).unwrap();
        let expected = used.replica(1, &|| false).unwrap();
        assert_ne!(other, expected);
        for isa in InstructionSet::available() {
            assert_eq!(replica(&experiment, isa, 1), expected, "{}", case.label());
        }
        assert_eq!(Replica::from_bytes(&expected.to_bytes()), Ok(expected));
    }
}

#[test]
fn evidence_fails_again_as_it_says() {
    let mut causes = std::collections::BTreeSet::new();
    let five_g = five_g_cases().into_iter().skip(1).step_by(2).take(3);
    for case in small_cases().into_iter().chain(five_g.map(|case| case.below_fer(WATERFALL_FER))) {
        let experiment = case.experiment(0);
        let mut sampler = Sampler::newest(&experiment, InstructionSet::best());
        let replica = sampler.replica(4, &|| false).unwrap();
        for (index, failure) in replica.evidence().iter().enumerate() {
            let frame = sampler.failing_frame(4, index).unwrap();
            assert_eq!(frame.codeword, polar::reference::encode(&case.code, &frame.message));
            let replay = simulator(&experiment).replay_frame(frame);
            let cause = match replay.verdict {
                Verdict::FellOff { list_was_full: true, .. } => Cause::List,
                Verdict::FellOff { .. } => Cause::Beam,
                _ => Cause::Outranked,
            };
            let rival = polar::reference::encode(&case.code, &replay.decoded);
            let sent = case.code.sent_positions().into_iter();
            let distance = sent.filter(|&i| rival[i] != replay.frame.codeword[i]).count() as u32;
            assert_eq!(
                (failure.cause, failure.bit_errors, failure.channel_distance),
                (cause, replay.outcome.bit_errors, distance)
            );
            causes.insert(cause);
        }
        assert_eq!(sampler.failing_frame(4, replica.evidence().len()), None);
    }
    assert_eq!(causes.len(), 3);
}

#[test]
fn a_rate_beyond_the_arithmetic_gives_a_bound_and_ends() {
    for (list_size, ebn0_db) in [(1, 14.0), (8, 12.0), (8, 100.0)] {
        let (it, summary) =
            Case::plain([64, 32], 3.0, list_size, ebn0_db).estimate(0, 0.1, MAX_FRAMES);
        assert!(summary.is_precise(0.1), "{it:?}");
        assert!(it.warning.as_ref().unwrap().contains("saturate"), "{it:?}");
        assert_eq!((it.fer_interval[0], it.relative_error), (0.0, None));
        assert!((1e-15..1e-12).contains(&it.fer_interval[1]), "{it:?}");
    }
}

/// A summary of replicas with these FERs, in which one more event would weigh `event_weight`.
fn summary_of(fers: impl IntoIterator<Item = f64>, event_weight: f64) -> Summary {
    let mut summary = Summary::default();
    for fer in fers {
        let reals = [0.0, 0.0, fer, 0.0, event_weight, 2.0 * fer, 1e-15].map(f64::to_bits);
        let bytes: Vec<u8> =
            [1000, 1, 2].into_iter().chain(reals).flat_map(u64::to_le_bytes).collect();
        summary.add(&Replica::from_bytes(&bytes).unwrap());
    }
    summary
}

#[test]
fn doubtful_estimates_warn_and_do_not_stop() {
    let even = |count: usize| std::iter::repeat_n(1e-9, count);
    assert!(summary_of(even(24), 1e-10).is_precise(0.1));
    for (summary, words, least_upper_limit) in [
        (summary_of([], 0.0), "0 of the 24", 1.0),
        (summary_of(even(1), 1e-10), "1 of the 24", 1e-8),
        (summary_of(even(23), 1e-10), "23 of the 24", 1e-9),
        (summary_of(even(30).chain([2e-8]), 1e-10), "carries 40 %", 3e-9),
        (summary_of(even(30), 1e-6), "no foothold", 1e-7),
        (summary_of([0.0; 30], 1e-6), "no foothold", 1e-7),
    ] {
        let it = summary.estimate(64);
        assert!(it.warning.as_ref().unwrap().contains(words), "{it:?}");
        assert!(it.fer_interval[1] >= least_upper_limit && !summary.is_precise(0.9), "{it:?}");
        assert!(summary.replicas_wanted(0.9) > summary.replicas() as f64);
        let json = serde_json::to_string(&summary).unwrap();
        assert_eq!(serde_json::from_str::<Summary>(&json).unwrap(), summary);
    }
}

#[test]
fn what_is_not_covered_is_refused_with_the_reason() {
    let case = |kind| Case::double(kind, [16, 32, 11], 0.02, 2, 3.0);
    let checked = case(JointScl).crc(0xb).experiment(0);
    for (experiment, words) in [
        (case(TurboBp).experiment(0), "tl-bp has no list"),
        (checked.with_decoder(checked.decoder().with_adaptive(true)).unwrap(), "short lists"),
        (case(SeparateScl).crc(0xb).experiment(0), "several channel words"),
        (case(SeparateScl).on(Channel::Bec, 0.1).experiment(0), "how ties end"),
        (case(JointScl).modulated(Modulation::Qam16).experiment(0), "other bits"),
    ] {
        assert!(rare::check(&experiment).unwrap_err().reason.contains(words), "{words}");
    }
}

#[test]
fn a_replica_that_is_cancelled_at_any_moment_leaves_no_trace() {
    let experiment = small_cases()[3].experiment(0);
    let mut sampler = Sampler::newest(&experiment, InstructionSet::best());
    let expected = sampler.replica(0, &|| false);
    for moment in 0.. {
        let calls = std::cell::Cell::new(0);
        if sampler.replica(1, &|| calls.replace(calls.get() + 1) >= moment).is_some() {
            return assert!(moment > 16);
        }
        assert_eq!(sampler.replica(0, &|| false), expected);
    }
}

#[test]
fn a_budget_stops_a_pilot_or_a_replica_and_changes_neither() {
    let experiment = small_cases()[3].experiment(77);
    let within = |max_frames: u64| {
        Sampler::newest(&experiment, InstructionSet::best())
            .replica_within(0, max_frames, &|| false)
    };
    let (none, early) = within(100);
    assert!(none.is_none() && (101..=132).contains(&early.pilot_frames), "{early:?}");
    let (whole, spent) = within(u64::MAX);
    assert_eq!(Some(spent.replica_frames), whole.as_ref().map(Replica::frames));
    let needed = spent.pilot_frames.max(spent.replica_frames);
    assert_eq!((within(needed).0, within(needed - 1).0), (whole, None));
}

#[test]
fn a_replica_of_millions_of_frames_passes_its_budget() {
    let experiment = Case::plain([16, 8], 3.0, 32, 0.0).on(Channel::Bsc, 1e-300).experiment(0);
    let mut sampler = Sampler::newest(&experiment, InstructionSet::best());
    let (replica, spent) = sampler.replica_within(0, 200_000, &|| false);
    assert!(replica.is_none() && (200_001..=200_032).contains(&spent.replica_frames), "{spent:?}");
}

#[test]
fn damaged_replicas_are_refused_or_harmless() {
    let bytes = replica(&small_cases()[1].experiment(0), InstructionSet::best(), 0).to_bytes();
    assert!(bytes.len() <= 300);
    proptest!(seeded(2000), |(place in 0..bytes.len(), byte: u8, cut in 0..3_usize)| {
        let mut bytes = bytes.clone();
        bytes[place] = byte;
        bytes.truncate(bytes.len() - cut);
        if let Ok(replica) = Replica::from_bytes(&bytes) {
            prop_assert_eq!((cut, replica.to_bytes()), (0, bytes));
            let mut summary = Summary::default();
            summary.add(&replica);
            let it = summary.estimate(32);
            for [low, high] in [it.fer_interval, it.ber_interval] {
                prop_assert!(0.0 <= low && low <= high && high <= 1.0, "{:?}", it);
            }
        }
    });
    let mut negative = bytes.clone();
    negative[31] |= 0x80;
    assert!(Replica::from_bytes(&negative).is_err() && Replica::from_bytes(&[]).is_err());
}
