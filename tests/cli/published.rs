//! Error rates from other simulators, for the parts of the chain beyond the paper's.

use super::*;

/// AFF3CT's min-sum rule loses a little, so exact rules may give down to this share of its FER.
const EDGE_OVER_MIN_SUM: f64 = 0.75;

/// Allows three standard deviations of the errors counted here, and of 200 there.
fn assert_fers(report: &Value, theirs: &[f64], least_share: f64) {
    assert_eq!(points(report).len(), theirs.len());
    for (point, theirs) in points(report).iter().zip(theirs) {
        let [ours, errors] = ["fer", "frame_errors"].map(|key| point[key].as_f64().unwrap());
        let chance = (3.0 * (1.0 / errors + 1.0 / 200.0).sqrt()).exp();
        assert!((least_share / chance..chance).contains(&(ours / theirs)), "{ours}, {theirs}");
    }
}

/// The figures are from the AFF3CT project's error_rate_references.
#[test]
fn a_crc_shortening_the_5g_order_and_erasures_match_aff3ct() {
    let sandbox = Sandbox::with_sweep(include_str!("../../examples/aff3ct.toml"));
    let theirs = [6.1e-2, 3.8e-3, 3.3e-3, 9.1e-2, 2.9e-3, 1.0e-1, 1.5e-3];
    assert_fers(&sandbox.json("run s.toml --frame-errors 80"), &theirs, EDGE_OVER_MIN_SUM);
    // Min-sum is exact on erasures.
    let sandbox = Sandbox::with_sweep(include_str!("../../examples/aff3ct-bec.toml"));
    assert_fers(&sandbox.json("run s.toml"), &[2.9e-1, 1.3e-2], 1.0);
}

/// The figures are from the second simulator that `docs/decoders.md` describes.
#[test]
fn fading_and_flips_match_the_second_simulator() {
    let code = "run --source-length 256 --channel-length 512 --k 154 --p 0.07 --list-size 8 --channel-design-ebn0-db -3 --frame-errors 300";
    for (channel, fer) in
        [("rayleigh --ebn0-db -1", 1.16e-1), ("bsc --event-probability 0.14", 1.14e-2)]
    {
        assert_fers(&Sandbox::new().json(&format!("{code} --channel {channel}")), &[fer], 1.0);
    }
}

#[test]
fn the_joint_construction_about_halves_the_fer_of_the_papers_code() {
    let sandbox = Sandbox::with_sweep(include_str!("../../examples/joint.toml"));
    let report = sandbox.json("run s.toml --ebn0-db -2 --beam 14");
    let [ga, joint] = [0, 1].map(|index| points(&report)[index]["fer"].as_f64().unwrap());
    assert!(joint <= 0.55 * ga, "{joint} against {ga}");
}
