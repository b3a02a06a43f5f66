//! What a precoded code needs, and what it cannot have.

use polar::DecoderKind::{JointScl, Scl, SeparateScl, TurboBp};
use polar::{
    Decoder, IndexSet, MAX_CONSTRAINT_TERMS, MAX_CONSTRAINTS, Precoder, check_constraints,
};

use super::*;

fn double() -> Code {
    let set = |indices| IndexSet::new(8, indices).unwrap();
    Code::double(0.07, set([0, 1, 2]), set([3, 5, 6])).unwrap()
}

#[test]
fn bad_taps_are_refused_with_the_reason() {
    let too_long = "1".repeat(34);
    let cases = [
        ("", "is not"),
        ("133", "\"0o133\""),
        ("0o19", "is not"),
        ("0o", "is not"),
        ("011", "first tap"),
        ("000", "first tap"),
        (&too_long, "34 taps"),
    ];
    for (text, expected) in cases {
        let error = text.parse::<Precoder>().unwrap_err().to_string();
        assert!(error.starts_with("precoder: ") && error.contains(expected), "{error}");
    }
}

#[test]
fn a_bad_constraint_is_named_by_its_place() {
    let code = double().with_sent_length(7).unwrap();
    let cases = [
        (vec![], "no position"),
        (vec![8, 3], "8 is outside 0 to 7"),
        (vec![1, 2, 1], "position 1 twice"),
        (vec![4, 0], "already freezes position 4"),
        (vec![5, 3], "position 5, which is in the information set"),
        (vec![3, 7], "sent_length is 7"),
    ];
    for (bad, expected) in cases {
        let constraints = [vec![3, 4], bad];
        let error = code.check_constraints(&constraints).unwrap_err();
        assert!(error.index == 1 && error.reason.contains(expected), "{error}");
        let error = code.clone().with_precoding(None, &constraints).unwrap_err();
        assert!(error.to_string().starts_with("dynamic_frozen: constraint 2: "), "{error}");
    }
}

#[test]
fn the_limits_count_only_dynamic_bits() {
    let lists = |count: usize, size: usize| -> Vec<Vec<usize>> {
        (0..count).map(|index| (index..index + size).collect()).collect()
    };
    assert_eq!(check_constraints(1 << 16, &lists(60_000, 1)), Ok(()));
    assert_eq!(check_constraints(1 << 16, &lists(5000, 2)).unwrap_err().index, MAX_CONSTRAINTS);
    let error = check_constraints(1 << 16, &lists(600, 1024)).unwrap_err();
    assert_eq!(error.index, MAX_CONSTRAINT_TERMS / 1024);
}

#[test]
fn a_combination_without_a_meaning_names_both_keys() {
    let precoded = double().with_precoding(Some(Precoder::RECURSIVE), &[]).unwrap();
    let subcode = double().with_precoding(None, &[vec![3, 4]]).unwrap();
    let cases = [
        (precoded.clone(), TurboBp, ["precoder", "decoder tl-bp"]),
        (precoded, SeparateScl, ["precoder", "decoder sep-scl"]),
        (subcode.clone(), TurboBp, ["dynamic_frozen", "decoder tl-bp"]),
        (subcode.with_systematic(true), SeparateScl, ["dynamic_frozen", "systematic"]),
        (pac(8, 4).with_systematic(true), Scl, ["precoder", "systematic"]),
    ];
    for (code, kind, keys) in cases {
        let error = Experiment::new(code, Decoder::new(kind), 0.0, 0).unwrap_err().to_string();
        assert!(keys.iter().all(|key| error.contains(key)), "{error}");
    }
}

#[test]
fn json_and_features_name_the_precoding() {
    let code = double().with_precoding("0o7".parse().ok(), &[vec![7, 5], vec![4, 3]]).unwrap();
    let experiment = Experiment::new(code, Decoder::new(JointScl), 0.0, 0).unwrap();
    assert_eq!(experiment.features(), ["precoder", "dynamic_frozen"]);
    assert!(experiment.features().iter().all(|feature| polar::features().contains(feature)));

    let json = serde_json::to_string(&experiment).unwrap();
    assert!(json.contains(r#"false,"precoder":"111","dynamic_frozen":[[3,4],[5,7]]}"#), "{json}");
    for (new, expected) in
        [("[4,3]", "rising"), ("[3,6]", "information set"), ("[]", "no position")]
    {
        let error = serde_json::from_str::<Experiment>(&json.replace("[3,4]", new)).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}
