//! Precoders and dynamic frozen bits, from the keys and files to the counts.

use serde_json::json;

use super::*;

/// The extended BCH (16,7) code as a polar subcode, in Trifonov's form.
const SUBCODE: &str = include_str!("../inputs/subcode.txt");
const LISTS: &str = "[[3,6],[3,9],[3,12]]";
const PLAIN: &str = "--decoder scl --channel-length 16 --k 7 --information-set 3,7,10,11,13,14,15";
const PAC: &str = "decoder = 'scl'\nchannel_length = 64\nk = 32\nchannel_construction = 'rm'
    precoder = 0o133\nlist_size = 4\nebn0_db = 2\n";

fn code(sandbox: &Sandbox, flags: &str) -> Value {
    sandbox.json(&format!("sets --ebn0-db 2 {flags}"))["codes"][0].clone()
}

#[test]
fn every_form_of_a_file_gives_one_code() {
    let sandbox = Sandbox::new();
    let expected = code(&sandbox, &format!("{PLAIN} --dynamic-frozen {LISTS}"));
    assert_eq!(expected["dynamic_frozen"], json!([[3, 6], [3, 9], [3, 12]]));
    let (_, counted) = SUBCODE.split_once('\n').unwrap();
    let own = sandbox.ok(&format!("sets --ebn0-db 2 {PLAIN} --dynamic-frozen {LISTS}"));
    let whole = [
        SUBCODE.to_owned(),
        format!("\u{feff}A subcode\r\n{}", SUBCODE.replace('\n', " \r\n\r\n")),
        format!("16 7 0 4 0 0 // no distance\nA A A Arikan\n\n{counted}"),
        r#"{"N": 16, "K": 7, "profile": [3, 7, 10, 11, 13, 14, 15],
            "dynamic_expressions": {"6": [3], "12": [3], "9": [3]}}"#
            .to_owned(),
    ];
    let lists = [
        counted,
        &own,
        "3 6\n9 3  # in any order\n3 12\n",
        "first,second,third\n3,6,\n3,9,\n3.0,12.0,\n",
        ",0,1\n0,3,6\n1,3,9\n2,3,12\n",
        "   source  frozen\n0  3  6\n1  3  9\n2  3  12\n",
        "\"\",\"V1\",\"V2\"\n\"1\",3,6\n\"2\",3,9\n\"3\",3,12\n",
        "0\n1\n2\n3 6\n3 9\n3 12\n",
        "[[np.int64(3), np.int64(6)], [3, 9], [3, np.int64(12)]]",
        "C = [3 6; 3 9\n3 12];",
        "[(3, 6),\n (3,\n  9), (3, 12)]",
        "array([[ 3,  6],\n [ 3,  9],\n [ 3, 12]])",
        "array([[ 3,  6],\n [ 3,  9],\n [ 3, 12]], dtype=int32)",
        "C = [\n3 6\n\n3 9\n3 12\n];",
        "C = {[3 6], ...\n[3 9], [3 12]}",
    ];
    let whole = whole.iter().map(|text| (&text[..], ""));
    for (text, flags) in whole.chain(lists.map(|text| (text, PLAIN))) {
        sandbox.write("code", text);
        assert_eq!(code(&sandbox, &format!("{flags} --dynamic-frozen code")), expected, "{text}");
    }
}

#[test]
fn a_file_can_shorten_its_code_and_leave_room_for_a_crc() {
    let sandbox = Sandbox::new();
    sandbox.write("code", "3 3 2 6 2 0\n7 6\n1 0\n1 1\n2 2 4\n1 6\n1 7\n");
    let report = sandbox.json("run --dynamic-frozen code --crc 0x3 --ebn0-db 0 --frame-errors 1");
    let keys = &report["sweeps"][0]["curves"][0]["parameters"];
    let found = ["k", "sent_length", "information_set", "dynamic_frozen"].map(|key| &keys[key]);
    assert_eq!(json!(found), json!([2, 6, [2, 3, 5], [[2, 4]]]));
}

#[test]
fn lists_leave_the_length_to_the_rule_of_5g() {
    let keys = "--decoder scl --k 16 --sent-length 50 --rate-matching 5g --dynamic-frozen [[0,1]]";
    assert_eq!(code(&Sandbox::new(), keys)["channel_length"], 64);
}

#[test]
fn a_bad_file_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    let changed = |from: &str, to: &str| SUBCODE.replace(from, to);
    for (text, flags, reason) in [
        ("3 6\n3 16\n".into(), PLAIN, "line 2: position 16 is outside 0 to 15"),
        ("3 6\n\n5 6\n".into(), PLAIN, "line 3: an earlier constraint already freezes position 6"),
        ("3 6\n3 7\n".into(), PLAIN, "line 2: it freezes position 7, which is in the information"),
        ("3 6\n3 3 9 12 1\n".into(), PLAIN, "line 2: it lists position 3 twice"),
        ("3 6\n3 x\n".into(), PLAIN, "line 2: \"x\" is not a position"),
        ("3,0;6,0\n".into(), PLAIN, "line 1: both commas and semicolons"),
        ("2 3 6\n2 3 9\n".into(), PLAIN, "line 1: each line's first number may be a position"),
        ("[[3, 6],\n[3, 9]".into(), PLAIN, "line 2: a bracket is never closed"),
        ("[[3 6]\n ...\n [3 12]]".into(), PLAIN, "line 2: the dots stand for entries"),
        ("0,3,6\n1,3,9\n".into(), PLAIN, "line 1: the first column may number the rows"),
        ("0,1\n3,6\n3,9\n".into(), PLAIN, "line 1: this may number the columns"),
        ("3,6\n\"3,591\",\"3,592\"".into(), PLAIN, "line 2: \"3,591\" reads as two numbers"),
        ("3,591\t3,592".into(), PLAIN, "line 1: \"3,591\" reads as two numbers"),
        ("3,6\n#REF!,9\n".into(), PLAIN, "line 2: \"#REF!\" is not a position"),
        ("2 3 6\n2 3 9\n3 3 12\n".into(), PLAIN, "line 3: most lines start with the count"),
        ("u6 = u3\n3 9\n".into(), PLAIN, "line 1: \"u6\" is not a position"),
        ("[(6, [3]), (9, [3])]".into(), PLAIN, "line 1: positions stand both inside and outside"),
        ("a,b\nabout 3,6\n3,9".into(), PLAIN, "line 2: \"about\" is not a position"),
        ("NaN 6\n3 9".into(), PLAIN, "line 1: \"NaN\" is not a position"),
        ("3 6; 3 9".into(), PLAIN, "line 1: its positions stand in several groups"),
        ("3 6\n3 9 | 3 12".into(), PLAIN, "line 2: its positions stand in several groups"),
        ("3,6 3,9".into(), PLAIN, "line 1: its positions stand in several groups"),
        ("[3 6]\n[3 9\n3 12]".into(), PLAIN, "line 3: this may be a new constraint"),
        ("# none\n".into(), PLAIN, "it holds no constraint"),
        (changed("2 3 9", "3 3 9"), "", "line 9: it promises 3 positions, but has 2"),
        (changed("2 3 9", "2 9 3"), "", "line 9: its last position is the frozen one"),
        (changed("2 3 9", "2 3 19"), "", "line 9: position 19 is outside 0 to 15"),
        (changed("2 3 9\n", ""), "", "line 1: a code of length 16 and dimension 7 has 9 frozen"),
        (changed("16 0 0", "17 0 0"), "", "line 1: this is not `m k d n s p` or `n k d m s p`"),
        (changed("16 0 0", "15 0 1\n0"), "", "line 2: of the patterns that a file can give"),
        (changed("0 0", "0 0\nTrofimiuk16_345"), "", "line 2: the kernel Trofimiuk16_345 is not"),
        (SUBCODE.into(), "--k 6", "it leaves 7 information positions, but k and crc take 6"),
        (SUBCODE.into(), "--k 1 --information-set 15", "it leaves 7 information positions"),
    ] {
        sandbox.write("code", text);
        let line = format!("run --ebn0-db 2 --dynamic-frozen code {flags}");
        sandbox.fails(&line, 2, &format!("code: {reason}"));
    }
}

#[test]
fn keys_that_do_not_go_together_are_both_named() {
    let sandbox = Sandbox::with_sweep(PAC);
    let (double, constraints) = ("--source-length 64 --p 0.1", "--dynamic-frozen [[15,16]]");
    for (flags, reason) in [
        ("--systematic".into(), "(systematic): a code with a precoder cannot be systematic"),
        (format!("{double} --decoder tl-bp"), "precoder: the decoder tl-bp cannot"),
        (format!("{double} --decoder sep-scl"), "precoder: the decoder sep-scl cannot"),
        (
            format!("{double} --decoder tl-bp --precoder none {constraints}"),
            "(dynamic_frozen): the decoder tl-bp needs",
        ),
        (
            format!("--systematic --precoder none {constraints}"),
            "(systematic): a code with dynamic_frozen",
        ),
        (
            format!("{PLAIN} --dynamic-frozen {LISTS} --bit-reversed"),
            "(bit_reversed): dynamic_frozen's",
        ),
        ("--precoder 1,0,1,1".into(), "write the taps as \"1011\""),
        ("--dynamic-frozen [3,5]".into(), "each constraint is a list in a list"),
        (
            "--dynamic-frozen [[15,16],[1,63]]".into(),
            "constraint 2: it freezes position 63, which is in the information set that is constructed at",
        ),
    ] {
        sandbox.fails(&format!("run s.toml {flags}"), 2, reason);
    }
}

#[test]
fn an_export_holds_the_whole_code_and_a_replay_decodes_it() {
    let sandbox = Sandbox::with_sweep(&format!("{PAC}dynamic_frozen = 'code'"));
    sandbox.write("code", "15 16\n17\n");
    let report = sandbox.json("run s.toml");
    std::fs::remove_file(sandbox.path("code")).unwrap();
    assert!(sandbox.ok("export s").contains(",1011011,\"[[15,16],[17]]\""));
    let trace = sandbox.ok("export s --format aff3ct -o -");
    assert!(trace.contains("--dynamic-frozen \"[[15,16],[17]]\""), "{trace}");
    let exported: Value = serde_json::from_str(&sandbox.ok("export s --format json")).unwrap();
    sandbox.write("again.toml", exported["sweeps"][0]["sweep_file"].as_str().unwrap());
    assert_eq!(counts(&sandbox.json("run again.toml --store other")), counts(&report));
    let plain = sandbox.json("run again.toml --store other --dynamic-frozen none --name plain");
    assert_ne!(counts(&plain), counts(&report));

    let failure = &sandbox.json("replay s")["failures"][0];
    let replay = sandbox.json(&format!("replay s --frame {}", failure["frame"]));
    assert_eq!(replay["bit_errors"], failure["bit_errors"]);
}

#[test]
fn a_worker_that_lacks_a_feature_is_given_none_of_its_points() {
    let tiny = "--decoder scl --channel-length 64 --k 32 --list-size 2 --ebn0-db 1";
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator("");
    let (sender, features) = std::sync::mpsc::channel();
    mock::spawn(sandbox.address(), mock::hello("released"), move |lease| {
        sender.send(mock::experiment(lease).features()).unwrap();
        vec![mock::Answer::Finished(mock::honestly(lease))]
    });
    let changes = [
        "--precoder recursive",
        "--dynamic-frozen [[15,16]]",
        "--rate-matching 5g",
        "--modulation qpsk",
        "--arithmetic min-sum --llr-bits 4",
    ];
    let mut new = changes.map(|flags| format!("{tiny} {flags}")).to_vec();
    new.push("--standard 5g-uplink --k 361 --sent-length 1100 --list-size 2 --ebn0-db 0".into());
    for (number, flags) in new.iter().enumerate() {
        sandbox.ok(&format!("submit {flags} --name n{number} --store store"));
    }
    sandbox.ok(&format!("submit {tiny} --name old --store store --wait"));
    assert!(features.try_iter().all(|features| features.is_empty()));

    let _worker = sandbox.worker("new");
    for (number, flags) in new.iter().enumerate() {
        let shared = sandbox.json(&format!("status n{number} --store store --watch"));
        let alone = sandbox.json(&format!("run {flags} --name n{number} --store alone"));
        assert_eq!(counts(&shared), counts(&alone));
    }
    assert!(features.try_iter().all(|features| features.is_empty()));
}
