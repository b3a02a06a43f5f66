use proptest::prelude::*;

use super::*;

const BASE: &str =
    "source_length = 8\nchannel_length = 16\np = 0.07\nk = 4\nebn0_db = \"-1:0.5:0\"\n";

/// `BASE` with some lines added, which replace those of the same key.
fn with(lines: &str) -> String {
    let key = |line: &str| line.split('=').next().unwrap().trim().to_owned();
    let top: Vec<String> =
        lines.lines().take_while(|line| !line.starts_with('[')).map(key).collect();
    BASE.lines()
        .filter(|line| !top.contains(&key(line)))
        .chain(lines.lines())
        .map(|line| format!("{line}\n"))
        .collect()
}

fn load(sweep: &[u8], indices: &[u8]) -> Result<Sweep, BadInput> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("s.toml"), sweep).unwrap();
    std::fs::write(folder.path().join("set.txt"), indices).unwrap();
    Sweep::load(Some(&folder.path().join("s.toml")), &[])
}

fn curve(lines: &str) -> Curve {
    Sweep::parse(&with(lines), &[]).unwrap().curves.remove(0)
}

fn labels(lines: &str) -> Vec<String> {
    Sweep::parse(&with(lines), &[]).unwrap().curves.into_iter().map(|curve| curve.label).collect()
}

#[test]
fn a_range_makes_a_curve_for_each_number() {
    let with = |line: &str| {
        let file = format!("source_length = 512\nchannel_length = 1024\nebn0_db = 0\n{line}");
        Sweep::parse_with_warnings(&file, None, &[]).map_err(|error| error.to_string())
    };
    let values = |line: &str, key: &str| {
        let curves = serde_json::to_value(with(line).unwrap().0.curves).unwrap();
        Vec::from_iter(curves.as_array().unwrap().iter().map(|curve| curve[key].to_string()))
            .join(" ")
    };
    assert_eq!(values("p = 0.07\nk = ['280:4:290', 300]", "k"), "280 284 288 300");
    assert_eq!(values("k = 300\np = '0.07:-0.01:0.04'", "p"), "0.07 0.06 0.05 0.04");
    let rest = "k = 300\np = 0.07";
    let design = "channel_design_ebn0_db";
    assert_eq!(
        values(&format!("{rest}\n{design} = '-0.3:0.1:0.1'"), design),
        "-0.3 -0.2 -0.1 0.0 0.1"
    );
    assert_eq!(
        values(&format!("{rest}\nseed = '18446744073709551614:1:18446744073709551615'"), "seed"),
        "18446744073709551614 18446744073709551615"
    );
    for (range, message) in [
        ("1:0:4", "line 6: list_size: the step of \"1:0:4\" is zero"),
        ("8:1:4", "leads away from its stop"),
        ("1:4", "is not a number or start:step:stop"),
        ("1:1:1e9", "more than the limit of 1000 curves"),
        ("1:0.5:2", "\"1.5\" is not a whole number"),
    ] {
        let error = with(&format!("{rest}\nlist_size = '{range}'")).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
    let warnings = with("p = 0.07\nk = '280:300:4'").map_or_else(|error| error, |it| it.1.concat());
    assert!(warnings.contains("the order is start:step:stop"), "{warnings}");
    assert!(with(&format!("{rest}\nseed = '0:10:2'")).unwrap().1[0].contains("gives one curve"));
}

#[test]
fn ranges_include_their_stop() {
    assert_eq!(curve("ebn0_db = '0:0.1:0.3'").ebn0_db, [0.0, 0.1, 0.2, 0.3]);
    assert_eq!(curve("ebn0_db = '1:-0.5:0.2'").ebn0_db, [0.5, 1.0]);
    assert_eq!(curve("ebn0_db = [2, '\u{2212}1:1:0', -0.0000001]").ebn0_db, [-1.0, 0.0, 2.0]);
    assert_eq!(curve("ebn0_db = \u{2212}2").ebn0_db, [-2.0]);
}

#[test]
fn integers_are_read_exactly_in_every_spelling() {
    for spelling in ["1e8", "100_000_000", "100000000.0", "'1E8'", "0.1e9", "0x5f5e100"] {
        assert_eq!(curve(&format!("max_frames = {spelling}")).max_frames, 100_000_000);
    }
    assert_eq!(curve("seed = 18446744073709551615").seed, u64::MAX);
    assert_eq!(curve("decoder = 'J-SCL'"), curve(""));
}

#[test]
fn lists_make_curves_and_labels_name_what_varies() {
    let three =
        "list_size = [4, 8]\n[[curve]]\n[[curve]]\ndecoder = 'tl-bp'\nsystematic = [false, true]";
    assert_eq!(labels(three), ["J-SCL L=4", "J-SCL L=8", "TL-BP", "TL-BP systematic"]);
    assert_eq!(labels("label = 'mine'\np = [0.04, 0.07]"), ["mine p=0.04", "mine p=0.07"]);
    assert_eq!(labels("beam = [10, 'off']"), ["J-SCL L=32 beam=10", "J-SCL L=32 beam=off"]);
    assert_eq!(labels("[[curve]]\n[[curve]]\nebn0_db = 5"), ["J-SCL L=32", "J-SCL L=32 (2)"]);
    assert_eq!(labels("label = \"a\\u001b[31m\\nb\""), ["a [31m b"]);
}

#[test]
fn flags_override_the_top_and_the_curves() {
    let flags = [
        ("list_size", "2,3".into()),
        ("compression_rate", "0.75".into()),
        ("information_set", "10 11 12,13,14,15".into()),
    ];
    let sweep = Sweep::parse(&with("[[curve]]\nlist_size = 8\nk = 2"), &flags).unwrap();
    assert_eq!(
        sweep.curves.iter().map(|curve| (curve.list_size, curve.k)).collect::<Vec<_>>(),
        [(Some(2), 6), (Some(3), 6)]
    );
    for (key, text) in
        [("p", "0,07"), ("ebn0_db", "-2,5:0,25:0"), ("ebn0_db", "-1,5"), ("ebn0_db", "-2:1:-0,3")]
    {
        assert!(Sweep::parse(BASE, &[(key, text.into())]).unwrap_err().0.contains("decimal comma"));
    }
}

#[test]
fn bad_input_names_the_line_the_key_and_the_cause() {
    for (lines, expected) in [
        ("source_length = 12", "line 5: source_length: 12 is not a power of two"),
        ("channel_length = 108", "give channel_length = 128 and sent_length = 108"),
        ("channel_length = 864", "give channel_length = 1024 and sent_length = 864"),
        ("k = 9", "line 5: k: K = 9 is above source_length = 8"),
        ("channel_length = 2", "k: K = 4 is above channel_length = 2"),
        ("k = 2.5", "k: \"2.5\" is not a whole number"),
        ("compression_rate = 0.5", "not both"),
        ("p = 1", "p: 1 is not strictly between 0 and 1"),
        ("p = nan", "p: \"nan\" is not a finite number"),
        ("p = 0,07", "line 5: `p = 0,07`: this looks like a decimal comma"),
        ("ebn0_db = '-2,5:0,25:0'", "decimal comma"),
        ("ebn0_db = '0:0:1'", "ebn0_db: the step of \"0:0:1\" is zero"),
        ("ebn0_db = '0:1:-1'", "leads away"),
        ("ebn0_db = 0:1:2", "a range needs quotes"),
        ("ebn0_db = '0:0.00001:50'", "limit of 10000 points"),
        ("ebn0_db = []", "the list is empty"),
        ("list_sise = 4", "line 6: list_sise: unknown key; did you mean `list_size`?"),
        ("[[curves]]", "did you mean `curve`?"),
        ("[curve]", "double brackets"),
        ("decoder = 'tlpb'", "did you mean `tl-bp`?"),
        ("systematic = true", "systematic: j-scl cannot"),
        ("beam = 0", "beam: 0 is not above 0"),
        ("frame_errors = 1000001", "from 1 to 1000000"),
        ("seed = -1", "seed: \"-1\" is not a whole number"),
        ("information_set = [1, 2, 2, 3]", "information_set: index 2 is repeated"),
        ("information_set = [13, 14, 15, 16]", "seem to start at 1"),
        ("information_set = [1]", "there are 1 indices, but 4 are needed"),
        ("information_set = 'set.txt'", "a coordinator reads no files"),
        ("name = '../up'", "name: \"../up\" has a slash"),
        (
            "source_length = 65536\nchannel_length = 65536\nlist_size = 1024",
            "above the limit of 512 MiB",
        ),
    ] {
        let message = Sweep::parse(&with(lines), &[]).unwrap_err().0;
        assert!(message.contains(expected), "{message}");
    }
    assert!(
        load(with("high_entropy_set = 'gone.txt'").as_bytes(), b"")
            .unwrap_err()
            .0
            .contains("cannot read")
    );
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let (sweep, indices) =
        (with("label = 'd\u{e9}cod\u{e9}'\ninformation_set = 'set.txt'"), "7\n13 14\n15\n");
    let clean = load(sweep.as_bytes(), indices.as_bytes()).unwrap();
    assert_eq!(clean.curves[0].information_set, Some(vec![7, 13, 14, 15]));
    let savers: [fn(&str) -> Vec<u8>; 7] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replace(' ', "\t").trim_end().into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.chars().map(|c| c as u8).collect(),
    ];
    for save in savers {
        assert_eq!(load(&save(&sweep), &save(indices)), Ok(clean.clone()));
    }
    let fenced = |text: &str| format!("\n```toml\n{text}```\n").into_bytes();
    assert_eq!(load(&fenced(&sweep), &fenced(indices)), Ok(clean.clone()));
    for page in ["windows-1251", "gbk", "shift_jis", "euc-kr"] {
        let page = encoding_rs::Encoding::for_label(page.as_bytes()).unwrap();
        let comment = page.encode(" # \u{41a}\u{43e}\u{434} \u{8868}\u{793a} it's\n").0;
        let remarked = |text: &str| [text.trim_end().as_bytes(), &comment].concat();
        let plain = with("information_set = 'set.txt'");
        let expected = load(plain.as_bytes(), indices.as_bytes()).unwrap();
        assert_eq!(load(&remarked(&plain), &remarked(indices)), Ok(expected), "{page:?}");
    }
    for stray in [&b"label = '\xc3\xa9 \xe9'"[..], b"label = '# \xbc\xe2\xb4\xf5'"] {
        let message = load(&[BASE.as_bytes(), stray].concat(), b"").unwrap_err().0;
        assert!(message.contains("line 6 is not UTF-8"), "{message}");
    }
    let reliability = "16\nawgn\n0.5\n15 14 13 7 11 12 10 9 6 5 3 8 4 2 1 0\n";
    for indices in
        ["7,13,14,15", "15; 14; 13; 7;", "[7, 13, 14, 15] # best", "7.0 1.3e+01 14 15", reliability]
    {
        assert_eq!(load(sweep.as_bytes(), indices.as_bytes()), Ok(clean.clone()), "{indices}");
    }
    for (indices, expected) in [
        ("8\n14\n15\n16", "line 4: index 16 equals the length"),
        ("7\nx13", "line 2: \"x13\" is not an index"),
        ("7,0;13,0", "line 1: both commas and semicolons"),
        ("8\nawgn\n0.5\n7 6 5 3 4 2 1 0", "for length 8, not 16"),
        (&reliability.replace("0.5", "0,5"), "line 3: sigma seems to have a decimal comma"),
    ] {
        let message = load(sweep.as_bytes(), indices.as_bytes()).unwrap_err().0;
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn keys_that_make_no_sense_together_are_refused() {
    for (lines, expected) in [
        ("adaptive = true", "adaptive: it needs a crc"),
        ("decoder = 'tl-bp'\ncrc = 6", "crc: tl-bp has no list"),
        ("crc = 16", "with the 16 bits of the crc, is above channel_length"),
        ("sent_length = 3", "is above sent_length = 3"),
        ("channel = 'bsc'", "is set by event_probability"),
        ("esn0_db = 1", "give ebn0_db or esn0_db, not both"),
        ("decoder = 'scl'\nchannel_construction = 'joint'", "joint needs a source code"),
        ("channel_length = 2048\nchannel_construction = '5g'", "up to 1024"),
        ("decoder = 'tl-bp'\nestimator = 'rare'", "estimator: "),
        ("bit_reversed = true", "there is none"),
        ("sent_length = 12\ninformation_set = [7, 10, 11, 15]", "must be frozen"),
        ("crc = '0x3'\ninformation_set = [7, 13, 14, 15]", "1 more for the crc"),
        ("information_set = [7, 13, 14, 15]\nchannel_construction = 'ga'", "not both"),
    ] {
        let message = Sweep::parse(&with(lines), &[]).unwrap_err().0;
        assert!(message.contains(expected), "{lines}: {message}");
    }
}

#[test]
fn other_programs_names_lead_to_the_same_meaning_or_nowhere() {
    for (lines, expected) in [
        ("frozen_pos = [0]", "`frozen_set`"),
        ("ebno_db = 1", "`ebn0_db`"),
        ("max_shots = 1", "`max_frames`"),
        ("num_iter = 1", "`iterations`"),
        ("q = 0.1", "lists them all"),
        ("decoder = 'SC'", "`list_size = 1`"),
        ("decoder = 'ASCL'", "`adaptive = true`"),
        ("decoder = 'BP'", "not built in"),
    ] {
        let message = Sweep::parse(&with(lines), &[]).unwrap_err().0;
        assert!(message.contains(expected), "{lines}: {message}");
    }
}

#[test]
fn ranks_in_place_of_an_order_draw_a_warning() {
    let code = "decoder = 'scl'\nchannel_length = 64\nk = 32\nebn0_db = 1";
    let mut order = Vec::from_iter(0..64_usize);
    order.sort_by_key(|position| (position.count_ones(), *position));
    let ranks = Vec::from_iter((0..64).map(|at| order.iter().position(|&it| it == at).unwrap()));
    let warnings = |list: &[usize]| {
        let text = format!("{code}\nreliability_order = {list:?}");
        Sweep::parse_with_warnings(&text, None, &[]).unwrap().1.concat()
    };
    assert_eq!(warnings(&order), "");
    assert!(warnings(&ranks).contains("each position's rank"), "{}", warnings(&ranks));
}

const ORDER: [usize; 16] = [0, 1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15];

/// The information set of a (16, 8) code with this file as its order, and the warnings.
fn ordered_by(file: &str) -> Result<(Vec<usize>, String), BadInput> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("o"), file).unwrap();
    let code = "decoder = 'scl'\nchannel_length = 16\nk = 8\nebn0_db = 1\nreliability_order = 'o'";
    let (mut sweep, warnings) = Sweep::parse_with_warnings(code, Some(folder.path()), &[])?;
    Ok((sweep.curves.remove(0).information_set.unwrap(), warnings.concat()))
}

fn table(
    heading: &str,
    rows: impl Iterator<Item = usize>,
    row: impl Fn(usize) -> String,
) -> String {
    rows.fold(heading.to_owned(), |text, number| text + &row(number) + "\n")
}

#[test]
fn an_order_may_stand_beside_its_ranks() {
    let pair = |rank: usize| ORDER.get(rank).map_or(String::new(), |at| format!("{rank}\t{at}\t"));
    let position_first = |rank: usize| format!("{},{rank}", ORDER[rank]);
    for file in [
        include_str!("../../../tests/inputs/order-in-column-pairs.csv").into(),
        include_str!("../../../tests/inputs/order-then-rank.csv").into(),
        table("W(Q)\tQ\tW(Q)\tQ\tW(Q)\tQ\n", 0..6, |row| {
            [0, 6, 12].map(|top| pair(top + row)).concat()
        }),
        table("", 0..4, |row| [0, 1, 2, 3].map(|column| pair(4 * row + column)).concat()),
        table("W Q\n", 0..8, pair) + &table("W Q\n", 8..16, pair),
        table("", (0..16).rev(), position_first),
        table("position,rank\n", 0..16, |at| {
            format!("{at},{}", ORDER.iter().position(|&it| it == at).unwrap())
        }),
        table("index,rank\n", (0..16).map(|row| row * 5 % 16), position_first),
        table(",position,rank\n", 0..16, |rank| format!("{rank},{},{}", ORDER[rank], rank + 1)),
    ] {
        let set = vec![6, 7, 10, 11, 12, 13, 14, 15];
        assert_eq!(ordered_by(&file), Ok((set, String::new())), "{file}");
    }
}

#[test]
fn an_order_that_is_something_else_is_doubted() {
    let rank_of = |position| ORDER.iter().position(|&other| other == position).unwrap();
    for (file, doubt) in [
        (table(",rank\n", 0..16, |row| format!("{row},{row}")), "only count"),
        (table("", 0..8, |row| format!("{row} {row} {0} {0}", row + 8)), "only count"),
        (table("", (1..=16).rev(), |rank| rank.to_string()), "only count"),
        (table("bit index,rank\n", 0..16, |at| format!("{at},{}", rank_of(at))), "position's rank"),
        (table("16\nawgn\n*\n", 0..16, |rank| ORDER[rank].to_string()), "reversed order"),
    ] {
        let warnings = ordered_by(&file).unwrap().1;
        assert!(warnings.contains(doubt), "{file}: {warnings}");
    }
}

#[test]
fn a_cell_that_spoils_the_count_is_named() {
    let rest = table("", 1..16, |rank| ORDER[rank].to_string());
    for (first, cause) in [
        ("O\n", "line 1 was taken as a heading, since \"O\" is not an index"),
        ("NaN\n", "\"NaN\" is not an index"),
        ("#REF!\n", "line 1: \"#REF!\" is not an index"),
        (",", "line 1: its first cell is empty"),
        ("0\n1,023\n", "line 2: \"1,023\" reads as two numbers"),
        ("0,\"2,500\"\n", "\"2,500\" reads as two numbers"),
        ("0\n1\u{a0}000\n", "\"1 000\" reads as two numbers"),
    ] {
        let message = ordered_by(&format!("{first}{rest}")).unwrap_err().0;
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_range_with_its_step_last_is_doubted() {
    for (text, advice) in [
        ("1:5:1", "one point, since the order is start:step:stop; did you mean \"1:1:5\""),
        ("2:10:2", "\"2:2:10\""),
        ("0.5:3:0.5", "\"0.5:0.5:3\""),
        ("-2:3:1", "gives 2 points"),
    ] {
        assert!(values::range::doubt(text).unwrap().contains(advice), "{text}");
    }
    for text in ["2:0.5:2", "0:1:0", "0:2:2", "-3:2:1", "-1:2:1"] {
        assert_eq!(values::range::doubt(text), None, "{text}");
    }
}

#[test]
fn a_code_for_fading_is_designed_for_more_noise_unless_a_design_point_is_given() {
    let set = |lines: &str| {
        let code = "decoder = 'scl'\nchannel_length = 1024\nk = 512\nebn0_db = 10";
        let curve = curve(&format!("{code}\n{lines}"));
        curve.code(10.0).unwrap().information_set().clone()
    };
    // At Es/N0 = 5, fading has the Bhattacharyya parameter of AWGN at ln 6, which is 2.5328 dB.
    assert_eq!(set("channel = 'rayleigh'"), set("channel_design_esn0_db = 2.5328"));
    assert_eq!(set("channel = 'rayleigh'\nchannel_design_ebn0_db = 10"), set(""));
}

#[test]
fn sets_read_as_programs_print_them() {
    let sweep = with("information_set = 'set.txt'");
    let npy = b"\x93NUMPY\x01\x00\x21\x00{'descr': '<i2', 'shape': (4,), }\x07\0\x0d\0\x0e\0\x0f\0";
    for printed in [
        &b"{7, 13, 14, 15}"[..],
        b"[ 7 13\n 14 15]",
        b"array([ 7, 13, 14, 15], dtype=int32)",
        b"[np.int64(7), np.int64(13), np.int64(14), np.int64(15)]",
        b"7.000000000000000000e+00\n1.3e+01\n1.4e+01\n1.5e+01\n",
        b"0     7\n1    13\n2    14\n3    15\ndtype: int64",
        b",index\n0,7\n1,13\n2,14\n3,15\n",
        b"A =\n\n  Columns 1 through 3\n\n   7   13   14\n\n  Column 4\n\n   15\n",
        b"index,remark\n7,checked by hand\n13,\n14,new\n15,new\n",
        b"Out[3]: array([7, 13, 14, 15])",
        b"const int A[4] = {7, 13,\n 14, 15};",
        b"A = [7 13 ...\n 14 15];",
        npy,
    ] {
        let found = load(sweep.as_bytes(), printed).map(|mut sweep| sweep.curves.remove(0));
        let set = found.map(|curve| curve.information_set);
        assert_eq!(set, Ok(Some(vec![7, 13, 14, 15])), "{}", printed.escape_ascii());
    }
    for (bytes, expected) in [
        (&b"[ 7 ... 14 15]"[..], "left out when this was printed"),
        (b"MATLAB 5.0 MAT-file\0\0", "a MATLAB .mat file"),
        (b"\x07\0\0\0\x0d\0\0\0\x0e\0\0\0\x0f\0\0\0", "a binary file"),
    ] {
        let message = load(sweep.as_bytes(), bytes).unwrap_err().0;
        assert!(message.contains(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn whatever_is_accepted_can_run_and_reads_back_the_same(
        lines in proptest::collection::btree_map(
            0..KEYS.len(),
            prop_oneof![
                "[0-9]", "-?[0-9]\\.[0-9]{1,8}(e-?[0-9]{1,2})?", "[0-9]{15,21}", "\\[[1-8], [1-8]\\]", "\\[[0-2], 3, 6, 7\\]",
                "'-?[0-9]:0\\.[0-9]:[0-9]'", "'(scl|tl-bp|sep-scl|off)'", "true", "'\\PC{0,9}'", "\\PC{0,9}",
            ],
            0..3,
        )
    ) {
        let text = with(&lines.iter().map(|(&key, value)| format!("{} = {value}\n", KEYS[key].name)).collect::<String>());
        if let Ok(sweep) = Sweep::parse(&text, &[]) {
            prop_assert!(sweep.curves.iter().all(|curve| curve.experiment(curve.axis_values()[0]).is_ok()));
            prop_assert_eq!(Sweep::parse(&sweep.to_file(), &[]), Ok(sweep));
        }
    }

    #[test]
    fn a_range_has_one_point_for_each_step(start in -5000..5000_i32, step in 1..300_i32, steps in 0..20_i32) {
        let text = format!("{}:{}:{}", f64::from(start) / 1e3, f64::from(step) / 1e3, f64::from(start + step * steps) / 1e3);
        let expected: Vec<f64> = (0..=steps).map(|i| f64::from(start + step * i) / 1e3).collect();
        prop_assert_eq!(values::range::range(Axis::EbN0, &text), Ok(expected));
    }
}
