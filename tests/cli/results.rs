//! Tables, exports, plots, gains and replay.

use super::*;

const LABEL: &str = "=\u{e9}<b>&\"x\", 1|2";

/// Points with errors, one with none, and one that is skipped.
fn finished() -> Sandbox {
    let sandbox = Sandbox::with_sweep(&format!(
        "decoder = 'scl'\nchannel_length = 64\nk = 32\nebn0_db = [0, 2, 4, 12, 13]\nmax_frames = 20000\nstop_below_ber = 1e-7\n\
         [[curve]]\nlabel = '{LABEL}'\nlist_size = 1\n[[curve]]\nlabel = '../up'\nlist_size = 8\n"
    ));
    sandbox.ok("run s.toml");
    sandbox
}

#[test]
fn bounds_skips_and_spent_frames_are_shown_as_such() {
    let sandbox = finished();
    let report = sandbox.json("status");
    let [first, _, _, clean, skipped] = points(&report)[..5] else { unreachable!() };
    assert!(first["frame_errors"] == 100 && first["out_of_frames"] == false);
    assert_eq!(
        first["ber"],
        first["bit_errors"].as_f64().unwrap() / (32.0 * first["frames"].as_f64().unwrap())
    );
    assert!(
        clean["ber"] == 0.0
            && clean["out_of_frames"] == true
            && clean["ber_interval"][1].as_f64().unwrap() > 0.0
    );
    assert!(
        skipped["state"] == "skipped"
            && skipped["ber"].is_null()
            && skipped["fer_interval"].is_null()
    );
    let table = sandbox.ok("run s.toml");
    assert!(
        ["<1.84e-04", "ran out of frames", "skipped", "upper bound", "Eb/N0 (dB)", LABEL]
            .iter()
            .all(|text| table.contains(text)),
        "{table}"
    );
}

#[test]
fn a_narrow_beam_draws_a_warning_whose_advice_works() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let warnings = |beam: &str| {
        String::from_utf8(
            sandbox.output(&format!("run s.toml --frame-errors 30 --beam {beam}")).stderr,
        )
        .unwrap()
    };
    let narrow = warnings("4");
    let advised = narrow.split("try beam = ").nth(1).unwrap().trim();
    assert!(!warnings(advised).contains("warning"), "{narrow}");
}

#[test]
fn exports_run_again_to_the_same_counts() {
    let sandbox = finished();
    let exported: Value = serde_json::from_str(&sandbox.ok("export s --format json")).unwrap();
    assert_eq!(exported["sweeps"][0]["version"], env!("CARGO_PKG_VERSION"));
    sandbox.write("again.toml", exported["sweeps"][0]["sweep_file"].as_str().unwrap());
    assert_eq!(counts(&sandbox.json("run again.toml --store again")), counts(&exported));

    let text = sandbox.ok("export s --format csv");
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect();
    assert_eq!(
        (rows.len(), &rows[0]["label"], &rows[0]["target_frame_errors"]),
        (10, &format!("'{LABEL}"), &"100".into())
    );
    assert_eq!(rows[1]["bit_errors"], points(&exported)[1]["bit_errors"].to_string());

    let trace = sandbox.ok("export s --format aff3ct --curve 2");
    let command = trace
        .lines()
        .find_map(|line| line.strip_prefix("command=dpolar "))
        .unwrap()
        .replace('"', "");
    assert_eq!(counts(&sandbox.json(&format!("{command} --store traced"))), counts(&exported)[5..]);
}

#[test]
fn traces_have_the_shape_that_aff3ct_reads_and_stay_in_their_folder() {
    let sandbox = finished();
    sandbox.ok("export s --format aff3ct -o traces");
    assert!(sandbox.path("traces/s_2_up.txt").exists());
    let trace = sandbox.read("traces/s_1_\u{e9}-b-x-1-2.txt");
    assert!(trace.starts_with("[metadata]\n") && trace.contains(&format!("\ntitle={LABEL}\n")));
    assert!(trace.find("#    ** ").unwrap() < trace.find(" FRA |").unwrap());
    let rows =
        trace.split("[trace]\n").nth(1).unwrap().lines().filter(|line| !line.starts_with('#'));
    let rows: Vec<Vec<String>> = rows
        .map(|row| row.replace("||", "|").split('|').map(|cell| cell.trim().into()).collect())
        .collect();
    assert!(rows.len() == 4 && rows.iter().all(|row| row.len() == 9));
    assert_eq!([&rows[0][0], &rows[0][1], &rows[0][4]], ["-3.01", "0.00", "100"]);
}

#[test]
fn plots_keep_labels_as_text_and_need_no_system_font() {
    let sandbox = finished();
    sandbox.ok("run s.toml --name t --seed 1 --ebn0-db 1");
    sandbox.ok("plot s t -o p.svg --rate fer --title a<b");
    let svg = sandbox.read("p.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    for expected in [&format!("s: {LABEL}"), "t: ../up", "FER", "a<b"] {
        assert!(
            document.descendants().any(|node| node.is_text() && node.text() == Some(expected)),
            "{expected}"
        );
    }
    let png = |title: &str| {
        sandbox.ok(&format!("plot s -o p.png --title {title}"));
        std::fs::read(sandbox.path("p.png")).unwrap()
    };
    let (a, b) = (png("a"), png("b"));
    assert!(a.starts_with(b"\x89PNG") && a != b, "the title's glyphs are drawn");
    sandbox.fails("plot s -o p.eps", 2, "must end in .svg or .png");
}

#[test]
fn the_longer_list_gains() {
    let sandbox = finished();
    let found = sandbox.json("gain s --ber 1e-2");
    let crossing = |curve: usize| found["crossings"][curve]["ebn0"]["db"].as_f64().unwrap();
    assert!(2.0 < crossing(1) && crossing(1) < crossing(0) && crossing(0) < 4.0, "{found}");
    assert!(
        found["gains"][0]["label"] == "../up"
            && found["gains"][0]["gain"]["db"] == crossing(0) - crossing(1)
    );
    assert!(sandbox.ok("gain s --ber 1e-9").contains("not between two points"));
}

#[test]
fn replay_makes_each_failure_again_and_explains_it() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let report = sandbox.json("run s.toml --ebn0-db -2 --list-size 2 --frame-errors 12");
    let failures = sandbox.json("replay s")["failures"].as_array().unwrap().clone();
    assert_eq!(failures[11]["frame"].as_u64().unwrap() + 1, total_frames(&report));
    let mut rescued = 0;
    for failure in failures {
        let again = sandbox.json(&format!("replay s --frame {}", failure["frame"]));
        let wrong = again["sent"]
            .as_str()
            .unwrap()
            .bytes()
            .zip(again["decoded"].as_str().unwrap().bytes())
            .filter(|(a, b)| a != b)
            .count();
        assert!(
            failure["bit_errors"] == wrong
                && again["bit_errors"] == wrong
                && again["llr"].as_array().unwrap().len() == 256
        );
        let longer = sandbox.ok(&format!("replay s --frame {} --list-size 256", failure["frame"]));
        rescued += u32::from(
            again["verdict"] == "fell-off-list"
                && again["level"].is_u64()
                && longer.contains("decoded correctly"),
        );
    }
    assert!(rescued > 2);
    assert_eq!(
        sandbox.json("replay s --frame 0 --decoder tl-bp")["llr"],
        sandbox.json("replay s --frame 0")["llr"]
    );
    sandbox.fails("replay s --frame 0 --decoder scl", 2, "scl decodes only a plain polar code");
    sandbox.fails("replay s --ebn0-db 7", 2, "choose one of [-2.0]");
}
