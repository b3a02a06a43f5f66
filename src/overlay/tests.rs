use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::render::point::Rate;

const POINTS: [(f64, f64); 3] = [(-1.5, 0.025), (0.0, 1.2e-3), (1.25, 3e-6)];

fn ber_of(text: &str) -> Result<Overlay, String> {
    parse(text, "file", along(Axis::EbN0, Rate::Ber))
}

fn along(axis: Axis, rate: Rate) -> Wanted {
    Wanted { axis: Some(axis), rate, shift_db: None }
}

/// Each curve's label and number of points, and the warnings.
fn outline(text: &str) -> (String, String) {
    let overlay = parse(text, "file", along(Axis::EbN0, Rate::Fer));
    let Overlay { series, warnings, .. } =
        overlay.unwrap_or_else(|error| panic!("{text}: {error}"));
    let curves = series.iter().map(|one| format!("{}: {}", one.label, one.marks.len()));
    (Vec::from_iter(curves).join("; "), warnings.join("; "))
}

macro_rules! input {
    ($name:literal) => {
        include_str!(concat!("../../tests/inputs/", $name))
    };
}

fn points(series: &Series) -> Vec<(f64, f64)> {
    series.marks.iter().map(|mark| (mark.place, mark.rate)).collect()
}

#[test]
fn a_sheet_reads_the_same_however_it_was_saved() {
    for text in [
        "ebn0_db,ber\n-1.5,0.025\n0,1.2e-3\n1.25,3e-6",
        "Eb/N0 (dB);FER;BER\n-1,5;0,5;0,025\n0;0,1;1,20E-03\n1,25;0,01;3,00E-06\n",
        "sep=;\nEb/N0, dB;BER\n-1,5;2,5 %\n0;0,0012\n1,25;0,000003\n",
        "Figure 3, 2022, 4\n,,\n,Eb/N0,Bit error rate (BER)\n,[dB],\n,-1.5,0.025\n,,\n\n,0,0.0012\n,1.25,3e-6\nSource: a paper,,\n",
        "\"EbNo\",\"BER\"\n\"-1,5\",\"0,025\"\n\"0\",\"0,0012\"\n\"1,25\",\"3E-06\"\n",
        "BER\tE_b/N_0 [dB]\n3×10⁻⁶\t1.25\n1.2 x 10^-3\t0 dB\n2.5D-02\t\u{2212}1.5\nNaN\t2\n",
        "# made with numpy\n# Eb/N0 (dB)   BER\n-1.5  0.025\n# 0.5 0.5\n 0.0  0.0012\n1.25  3e-6\n",
        "| Eb/N0 | BER |\n| --- | --- |\n| -1.5 | 0.025 |\n| 0 | 0.0012 |\n| 1.25 | 3e-6 |\n",
        "ebn0, ber,\n'-1.5, =\"0.025\",\nebn0, ber,\n0, 0.0012,\n0, 0.0012,\n1.25, 3e-6,\n",
    ] {
        let overlay = ber_of(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let [series] = &overlay.series[..] else { panic!("{text}: {overlay:?}") };
        assert_eq!((points(series), &series.label[..]), (POINTS.to_vec(), "file"), "{text}");
        assert_eq!(overlay.warnings, [""; 0], "{text}");
    }
}

#[test]
fn a_sheet_may_hold_several_curves() {
    for text in [
        "label,ebn0_db,ber\nBER a,1,0.1\nBER b,1,0.2\nBER a,2,0.01\nBER b,3,0.02\nTotal,7,0.33\n",
        "Eb/N0,BER a,BER b\n1,0.1,0.2\n2,0.01,\n3,,0.02\n",
        "BER a,Eb/N0,BER b,Eb/N0\n0.1,1,0.2,1\n0.01,2,0.02,3\n",
        "label,ebn0_db,ber\nBER a,1,0.1\n,2,0.01\nBER b,1,0.2\n,3,0.02\n",
        "Eb/N0,BER a,Eb/N0,BER b\n1,0.1,1,0.2\n2,0.01,3,0.02\n",
    ] {
        let series = ber_of(text).unwrap().series;
        let found: Vec<_> = series.iter().map(|one| (&one.label[..], points(one))).collect();
        let expected =
            [("BER a", vec![(1.0, 0.1), (2.0, 0.01)]), ("BER b", vec![(1.0, 0.2), (3.0, 0.02)])];
        assert_eq!(found, expected, "{text}");
    }
}

#[test]
fn rows_are_sorted_into_curves_by_columns_and_by_blocks() {
    for (text, curves) in [
        (input!("two-curves-by-decoder.csv"), "SC: 2; SCL: 2"),
        ("EbN0,FER,Verfahren\n1,0.4,A\n1.5,0.2,B\n2,0.1,A\n2.5,0.05,B\n", "A: 2; B: 2"),
        ("code;EbN0;FER\nLDPC;1;0,4\n;2;0,1\npolar;3;0,01\n;4;0,001\n", "LDPC: 2; polar: 2"),
        (input!("curves-by-list-size.csv"), "L=1: 2; L=8: 2"),
        ("EbN0,FER,FE,T\n1,0.4,100,5\n1,0.3,100,50\n2,0.1,50,5\n2,0.05,50,50\n", "T=5: 2; T=50: 2"),
        (
            "name,N,EbN0,FER\nSC,64,1,0.4\nSC,128,1,0.3\nBP,64,1,0.5\n",
            "SC N=64: 1; SC N=128: 1; BP: 1",
        ),
        (input!("two-curves-in-blocks.csv"), "SC: 3; SCL: 2"),
        ("Ours,\nEbN0,FER\n1,0.4\n2,0.1\n,\nTheirs,\nEbN0,FER\n3,0.01\n", "Ours: 2; Theirs: 1"),
        ("# EbN0 FER\n# List 2\n1 0.4\n2 0.1\n# List 8\n1 0.3\n2 0.05\n", "List 2: 2; List 8: 2"),
        ("EbN0,FER SC\n1,0.4\n\nEbN0,FER SCL\n1,0.2\n", "FER SC: 1; FER SCL: 1"),
        (",SC,,SCL,\nEbN0,BER,FER,BER,FER\n1,0.1,0.4,0.05,0.2\n", "SC: 1; SCL: 1"),
        (input!("snr-ebn0-heading.csv"), "file: 2"),
        ("Eb/N0 (SNR per bit) in dB,FER\n1,0.4\n", "file: 1"),
        ("SNR_dB_EbNo,FER\n1,0.4\n", "file: 1"),
        (
            "LLR bits,EbN0,FER\n4,1,0.4\n4,2,0.1\n6,1.5,0.15\n6,2.5,0.01\n",
            "LLR bits=4: 2; LLR bits=6: 2",
        ),
        ("decoder,EbN0,FER\nSC,1,0.4\nSC,2,0.1\nTotal,3,0.5\n", "SC: 2"),
        // None of these has a second curve.
        ("EbN0,N,FER\n1,250,0.4\n2,1000,0.1\n3,10000,0.01\n", "file: 3"),
        ("# Mine\nEbN0,FER\n1,0.4\n2,0.1\n# run again\n3,0.01\n\n4,0.001\n5,1e-4\n", "file: 5"),
        ("EbN0,FER,stop,host\n3,0.01,7,a\n1,0.4,100,b\n4,0.001,7,c\n2,0.1,100,a\n", "file: 4"),
    ] {
        assert_eq!(outline(text), (curves.into(), String::new()), "{text}");
    }
}

#[test]
fn curves_that_rest_on_an_assumption_come_with_a_warning() {
    const NO_HEADINGS: &str = "so its columns are taken to be ebn0_db and fer";
    for (text, curves, warning) in [
        (input!("two-curves-gnuplot.dat"), "file (1): 3; file (2): 3", NO_HEADINGS),
        (
            "# SC L=1\n1 0.4\n2 0.1\n\n\n# SCL L=8\n1 0.2\n2 0.02\n",
            "SC L=1: 2; SCL L=8: 2",
            NO_HEADINGS,
        ),
        ("\"SC\"\n1 0.4\n2 0.1\n\n\n\"SCL\"\n1 0.2\n", "SC: 2; SCL: 1", NO_HEADINGS),
        (input!("digitiser-all-datasets.csv"), "SC: 3; SCL L=8: 2", NO_HEADINGS),
        ("Only;\nX;Y\n1,01;0,31\n", "Only: 1", NO_HEADINGS),
        (input!("digitiser-x-curve1.csv"), "Curve1: 2", NO_HEADINGS),
        ("x\tSC\tSCL\n1\t0.3\t0.1\n2\t0.05\t\n", "SC: 2; SCL: 1", NO_HEADINGS),
        ("x,SC\n1,0.3\n2,0.05\n\nx,SCL\n1,0.1\n", "SC: 2; SCL: 1", NO_HEADINGS),
        (input!("gain-column.txt"), "SC_FER: 2; SCL_FER: 2", "\"BER_Gain\", \"FER_Gain\""),
        ("EbN0,Frame error ratio,FER ratio\n1,0.4,0.5\n", "file: 1", ": \"FER ratio\""),
        ("EbN0,FER,FER factor\n1,0.4,0.5\n", "file: 1", ": \"FER factor\""),
        (
            "EbN0,FER,FER_sd,FER union bound\n1,0.4,0.02,0.6\n",
            "file: 1",
            "\"FER_sd\", \"FER union bound\"",
        ),
        ("EbN0,SC,SCL 5 bits\n1,0.4,0.2\n", "SC: 1", "rate: \"SCL 5 bits\""),
        ("EbN0,FER a,FER a/FER b\n1,0.4,0.5\n", "FER a: 1", "\"FER a/FER b\""),
        ("EbN0,FER\n1,0.4\n2,0.1\n1,0.2\n2,0.02\n", "file (1): 2; file (2): 2", "again at line 4"),
        ("EbN0,FER\n1,0.4\n1.1,0.01\n2,0.1\n2.1,0.001\n3,0.01\n", "file: 5", "go up and down"),
    ] {
        let (found, warnings) = outline(text);
        assert!(found == curves && warnings.contains(warning), "{text}: {found}: {warnings}");
    }
    let digitised = ber_of(input!("digitiser-all-datasets.csv")).unwrap().series;
    assert_eq!(points(&digitised[1]), [(0.99, 0.12), (2.01, 0.0081)]);
}

#[test]
fn rates_never_get_another_curves_places_or_unit() {
    for (text, reason) in [
        ("EbN0,BER SC,EbN0 SCL,BER SCL\n1,0.4,3,0.2\n", "\"EbN0 SCL\" may give a curve's places"),
        ("EbN0,BER SC,SNR,BER SCL\n1,0.4,3,0.2\n", "\"SNR\" may give a curve's places"),
        ("EbN0,BER\n1,0.4\n2,0.1\n\nSNR,FER\n3,0.05\n4,0.01\n", "could be Eb/N0 or Es/N0"),
        ("EbN0,-log10(BER)\n1,0.3\n2,0.9\n", "no row has a BER"),
    ] {
        let refusal = ber_of(text).unwrap_err();
        assert!(refusal.contains(reason), "{text}: {refusal}");
    }
    for (unit, rate) in [("percent", 5e-3), ("ppm", 5e-7)] {
        let series = ber_of(&format!("EbN0,BER ({unit})\n1,0.5\n")).unwrap().series;
        assert!((series[0].marks[0].rate / rate - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_shift_moves_any_axis_in_decibels() {
    let shifted = |text: &str, axis| {
        parse(text, "file", Wanted { shift_db: Some(3.0), ..along(axis, Rate::Ber) })
    };
    for heading in ["Eb/N0", "Es/N0", "SNR (dB)"] {
        let overlay = shifted(&format!("{heading},BER\n-1,0.1\n"), Axis::EbN0).unwrap();
        assert_eq!((overlay.axis, points(&overlay.series[0])), (Axis::EbN0, vec![(2.0, 0.1)]));
        assert_eq!(overlay.series[0].label, "file (shifted by 3 dB)");
    }
    assert!(shifted("EP,BER\n0.1,0.1\n", Axis::EventProbability).unwrap_err().contains("shifted"));
}

#[test]
fn names_and_units_are_told_apart() {
    for (text, label, rates) in [
        ("Eb/N0,BER 5% puncturing\n1,0.5\n2,0.25\n", "BER 5% puncturing", [0.5, 0.25]),
        ("Eb/N0,BER low rate\n1,0.5\n2,0.25\n", "BER low rate", [0.5, 0.25]),
        ("EbN0,BER1,FER1\n1,0.5,1\n2,0.25,1\n", "BER1", [0.5, 0.25]),
        ("Eb/N0,BER (%)\n1,0.5\n2,0.25\n", "file", [0.005, 0.0025]),
        ("Eb/N0,BER\ndB,%\n1,0.5\n2,0.25\n", "file", [0.005, 0.0025]),
        ("Eb/N0,BER\ndB,1e-3\n1,0.5\n2,0.25\n", "file", [0.0005, 0.00025]),
        ("Eb/N0,BER (x1e-3)\n1,0.5\n2,0.25\n", "BER (x1e-3)", [0.0005, 0.00025]),
        ("label,Eb/N0,BER\n#1 SCL,1,0.5\n#1 SCL,2,0.25\n", "#1 SCL", [0.5, 0.25]),
        ("label,Eb/N0,BER\nAverage,1,0.5\nAverage,2,0.25\n", "Average", [0.5, 0.25]),
        ("1 0,5\n2 0,25\n", "file", [0.5, 0.25]),
    ] {
        let series = ber_of(text).unwrap_or_else(|error| panic!("{text}: {error}")).series;
        let found = Vec::from_iter(series.iter().map(|one| (&one.label[..], points(one))));
        assert_eq!(found, [(label, vec![(1.0, rates[0]), (2.0, rates[1])])], "{text}");
    }
}

#[test]
fn what_is_assumed_or_left_out_is_said() {
    for (text, warning) in [
        (
            "-1.5, 0.025\n0, 1.2e-3\n1.25, 3e-6\n",
            "no headings, so its columns are taken to be ebn0_db and ber",
        ),
        ("-1,5; 0,025\n0; 1,2e-3\n1,25; 3e-6\n", "no headings"),
        ("Eb/N0,SCL\n-1.5,0.025\n0,1.2e-3\n1.25,3e-6\n", "taken to be the BER"),
        ("Eb/N0,BER\n-1.5,0.025\n0,1.2e-3\n1.25,3e-6\n\n2,0.00\n", "left out: line 6"),
    ] {
        let overlay = ber_of(text).unwrap();
        assert_eq!(points(&overlay.series[0]), POINTS, "{text}");
        assert!(overlay.warnings[0].contains(warning), "{:?}", overlay.warnings);
    }
}

#[test]
fn what_is_ambiguous_or_wrong_is_refused_with_its_cause() {
    for (text, cause) in [
        ("SNR (dB),BER\n1,0.1\n", "\"SNR (dB)\" could be Eb/N0 or Es/N0"),
        ("Es/N0,BER\n1,0.1\n", "along esn0_db, but the figure along ebn0_db"),
        ("a,b\n1,0.1\n", "no column is named ebn0_db"),
        ("Eb/N0,BLER\n1,0.1\n", "use --rate fer"),
        ("Eb/N0,BER\n1,0,0,1\n", "line 2: it has more cells than the 2 headings"),
        ("Eb/N0,BER,BER\n1,0.1,0.2\n", "columns 2 and 3 are both named"),
        ("Eb/N0,BER\n1,0.1\n\n1,0.2\n", "lines 2 and 4 give different rates at 1"),
        ("Eb/N0;BER\n1;0,1\n01. Mai;0,01\n", "line 3: \"01. Mai\" in column 1 is not a number"),
        ("Eb/N0;BER\n1;0,1\n2;#DIV/0!\n", "line 3: \"#DIV/0!\" in column 2 is not a number"),
        ("Eb/N0;BER\n1;0,1\n#REF!;0,01\n", "line 3: \"#REF!\" in column 1 is not a number"),
        ("Eb/N0;BER\n1250;0,1\n", "too large for decibels"),
        ("Eb/N0,BER\n1,-3\n", "is no error rate"),
        ("1,0.5,0.1\n2,0.1,0.01\n", "its 3 columns have no headings"),
        ("Eb/N0,BER\n1,0.1\n\nEb/N0,FER\n2,0.5\n", "the table at line 5: it has a FER but no BER"),
        ("Eb/N0 Frame errors BER FER\n1 100 0.01 0.1\n", "line 2: spaces alone"),
        ("Eb/N0,BER,note\n1,0.1,\"open\n2,0.01,\n", "line 2: a quote opens"),
        ("Eb/N0,BER (x1e3)\n1,0.1\n", "multiply or divide"),
        (input!("first-cell-empty.csv"), "line 1: column 1 is empty"),
        ("NaN,0.3\n2.0,0.05\n", "line 1: \"NaN\" in column 1 is not a number"),
        ("l.0 0.3\n2.0 0.05\n", "line 1: \"l.0\" in column 1 is not a number"),
        ("Eb/N0,BER\n,1e-3\n2,1e-4\n", "line 2: column 1 is empty"),
        ("Eb/N0,BER (%)\nNaN,30\n2,5\n", "line 2: \"NaN\" in column 1"),
        ("", "no row with two numbers"),
    ] {
        let error = ber_of(text).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn a_trace_gives_either_axis_and_marks_an_unfinished_row() {
    let text = "[metadata]\ncommand=a | b\ntitle=Polar\n[trace]\n\
                # Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER || ET/RT\n#  (dB) | (dB) || | | | | ||\n\
                -2.00 | 1.00 || 5 | 1 | 1 | 9.00e-01 | 9.00e-01 || 00h00'00  *\n\
                -2.00 | 1.00 || 500 | 900 | 100 | 1.00e-02 | 2.00e-01 || 00h00'00\n\
                -1.00 | 2.00 || 900 | 9 | 2 | 1.00e-04 | 2.22e-03 || 00h00'01  x\n";
    let series = &parse(text, "file", along(Axis::EsN0, Rate::Fer)).unwrap().series[0];
    assert_eq!((&series.label[..], points(series)), ("Polar", vec![(-2.0, 0.2), (-1.0, 2.22e-3)]));
    assert_eq!([series.marks[0].is_unfinished, series.marks[1].is_unfinished], [false, true]);
    assert_eq!(points(&ber_of(text).unwrap().series[0]), [(1.0, 1e-2), (2.0, 1e-4)]);
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_curve_survives_any_dialect(
        curve in prop::collection::btree_map(-999..999, 1e-12..1.0, 1..6),
        separator in prop::sample::select(&[",", ";", "\t", " ", "|"][..]),
        has_commas: bool,
        title in prop::sample::select(&["", "A title\n\n", "BER, Fig. 3; L = 8\n"][..]),
    ) {
        let expected: Vec<(f64, f64)> = curve.iter().map(|(&step, &rate)| (f64::from(step) / 100.0, rate)).collect();
        let cell = |text: String| if has_commas { format!("\"{}\"", text.replace('.', ",")) } else { text };
        let rows = expected.iter().map(|(place, rate)| format!("{}{separator}{}\n", cell(place.to_string()), cell(format!("{rate:E}"))));
        let text = format!("{title}Eb/N0{separator}BER\n{}", rows.collect::<String>());
        prop_assert_eq!(points(&ber_of(&text).unwrap().series[0]), expected);
    }

    #[test]
    fn no_text_makes_it_panic_or_gives_a_point_that_cannot_be_drawn(
        pieces in prop::collection::vec(prop::sample::select(&[
            "ebn0", "ber", "ber_low", "label", "FRA", "# ", ",", ";", "|", " ", "\n", "\n", "\"", "'", "0", "1", ".5", "e-400", "-", "<", "é", "%", " x",
        ][..]), 0..40),
    ) {
        for mark in ber_of(&pieces.concat()).iter().flat_map(|it| &it.series).flat_map(|it| &it.marks) {
            prop_assert!(mark.place.is_finite() && mark.rate > 0.0 && mark.rate <= 1.0);
        }
    }
}
