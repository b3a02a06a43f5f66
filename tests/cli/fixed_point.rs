//! Min-sum and its widths, from the keys to the counts.

use serde_json::json;

use super::*;

const CODE: &str = "decoder = 'scl'\nchannel_length = 64\nk = 32\nlist_size = 4\nebn0_db = 2\n";
const FOUR_BITS: &str = "--arithmetic min-sum --llr-bits 4 --fraction-bits 1";

#[test]
fn widths_that_cannot_work_are_refused_with_their_range() {
    let sandbox = Sandbox::with_sweep(CODE);
    for (flags, reason) in [
        ("--llr-bits 1", "from 2 to 16"),
        ("--llr-bits 17", "from 2 to 16"),
        ("--llr-bits 6 --fraction-bits 6", "from 0 to 5, with llr_bits = 6"),
        ("--llr-bits 6 --sum-bits 5", "from 6 to 16, with llr_bits = 6"),
        ("--fraction-bits 1", "it needs llr_bits"),
        ("--decoder tl-bp --source-length 64 --p 0.1", "tl-bp has only the exact rules"),
        ("--estimator rare", "which min-sum's metrics are not, so use count"),
    ] {
        sandbox.fails(&format!("run s.toml --arithmetic min-sum {flags}"), 2, reason);
    }
    sandbox.fails("run s.toml --llr-bits 6", 2, "it needs arithmetic = \"min-sum\"");
    let design = "design --decoder scl --channel-length 64 --k 32 --fer 0.01 -o d.toml";
    sandbox.fails(&format!("{design} --arithmetic min-sum"), 2, "arithmetic");
}

#[test]
fn lists_make_a_curve_for_each_width_and_one_that_is_exact() {
    let sandbox = Sandbox::with_sweep(CODE);
    let report = sandbox.json("run s.toml --arithmetic exact,min-sum --llr-bits 3,6,none");
    let curves = report["sweeps"][0]["curves"].as_array().unwrap();
    let labels = json!(Vec::from_iter(curves.iter().map(|curve| &curve["label"])));
    let expected = ["", " min-sum 3-bit", " min-sum 6-bit", " min-sum"];
    assert_eq!(labels, json!(expected.map(|end| format!("SCL L=4{end}"))));
    assert_eq!(counts(&report)[0], counts(&sandbox.json("run s.toml --store exact"))[0]);
    assert_ne!(counts(&report)[1], counts(&report)[2]);

    sandbox.write("again.toml", report["sweeps"][0]["sweep_file"].as_str().unwrap());
    assert_eq!(counts(&sandbox.json("run again.toml --store other")), counts(&report));
}

#[test]
fn a_sweep_and_a_replay_show_how_often_llrs_saturate() {
    let sandbox = Sandbox::with_sweep(CODE);
    let report = sandbox.json(&format!("run s.toml {FOUR_BITS}"));
    // An LLR has the mean 3.17 and twice that variance, and saturates from 3.75 on.
    let share = points(&report)[0]["llr_saturation"].as_f64().unwrap();
    assert!((share - 0.412).abs() < 0.01, "{share}");
    assert!(sandbox.ok("status s").contains(&format!("{:.0}% of LLRs saturate", 100.0 * share)));
    let csv = sandbox.ok("export s");
    assert!(csv.contains(",llr_saturation") && csv.contains(&share.to_string()), "{csv}");

    let failure = &sandbox.json("replay s")["failures"][0];
    let line = format!("replay s --frame {}", failure["frame"]);
    let replay = sandbox.json(&line);
    assert_eq!(replay["bit_errors"], failure["bit_errors"]);
    let llrs = replay["llr"].as_array().unwrap().iter();
    let beyond = llrs.filter(|llr| llr.as_f64().unwrap().abs() >= 3.75).count();
    assert_eq!(replay["saturated_llrs"], beyond);
    assert!(sandbox.ok(&line).contains(&format!("{beyond} of 64 LLRs saturated at 3.5 nats")));
    let wider = sandbox.ok(&format!("{line} --llr-bits 8"));
    assert!(wider.contains("LLRs of 8 bits, 2 after the point"), "{wider}");
    assert_eq!(sandbox.json(&format!("{line} --llr-bits 12"))["saturated_llrs"], 0);
    assert!(sandbox.json(&format!("{line} --arithmetic exact")).get("saturated_llrs").is_none());
}

#[test]
fn auto_counts_where_it_would_else_estimate() {
    let sandbox = Sandbox::with_sweep(CODE);
    let line = "run s.toml --ebn0-db 7 --estimator auto --max-frames 30000";
    let report = sandbox.json(&format!("{line} --arithmetic exact,min-sum"));
    assert_eq!([0, 1].map(|curve| &points(&report)[curve]["estimator"]), ["rare", "count"]);
}
