//! Figures, overlays, and displays that must not mislead.

use super::*;

const TWO_CURVES: &str =
    "decoder = 'scl'\nchannel_length = 64\nk = 32\nebn0_db = [0, 2, 4]\nlist_size = [1, 8]\n";

fn finished() -> Sandbox {
    let sandbox = Sandbox::with_sweep(TWO_CURVES);
    sandbox.ok("run s.toml");
    sandbox
}

/// Standard output and standard error of a command whose last arguments may hold spaces.
fn both(sandbox: &Sandbox, line: &str, more: &[&str]) -> (String, String) {
    let output = sandbox.command(line).args(more).env("COLUMNS", "80").output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(output.status.success(), "{line}: {errors}");
    (out, errors)
}

fn rows(csv: &str) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let lines = document.descendants().filter(|node| node.has_tag_name("text"));
    lines.filter_map(|node| node.text().map(String::from)).collect()
}

#[test]
fn a_column_figure_has_large_text_and_wraps_a_long_title() {
    let sandbox = finished();
    let title =
        "A title that is far too long for one column of a paper, and so takes several lines";
    both(&sandbox, "plot s --size column -o f.svg --curve 2 --label", &["Mine", "--title", title]);
    let svg = sandbox.read("f.svg");
    let sizes = svg.split("font-size=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    assert_eq!(sizes.map(|size| size.parse().unwrap()).fold(f64::MAX, f64::min), 8.0);
    assert!(svg.contains("width=\"251pt\""));
    let texts = texts(&svg);
    assert!(!texts.contains(&title.into()) && texts.join(" ").contains(title), "{texts:?}");
    assert!(texts.contains(&"Mine".into()) && !svg.contains("SCL"), "{texts:?}");
    sandbox.fails("plot s --curve 3", 2, "choose one of 1 (SCL L=1), 2 (SCL L=8)");
    sandbox.fails("plot s --x-range 7:9", 2, "no point lies within");
    sandbox.fails("plot s --y-range 0:1", 2, "logarithmic");
}

#[test]
fn a_bar_that_runs_off_the_axes_has_no_cap_there() {
    let sandbox = Sandbox::new();
    sandbox.write("o.csv", "ebn0_db,ber,ber_low,ber_high\n1,0.1,0.05,0.2\n2,0.02,1e-6,0.05\n");
    let caps = |range: &str| {
        sandbox.ok(&format!("plot --overlay o.csv --y-range {range} -o f.tex"));
        sandbox.ok(&format!("plot --overlay o.csv --y-range {range} -o f.svg"));
        let thin_lines = sandbox
            .read("f.svg")
            .matches("fill=\"none\" stroke=\"#0072b2\" stroke-width=\"0.63\"")
            .count();
        (thin_lines - 2, sandbox.read("f.tex").matches('|').count())
    };
    assert_eq!([caps("1e-7:1"), caps("1e-2:1")], [(4, 4), (3, 3)]);
}

#[test]
fn characters_that_cannot_be_set_draw_a_warning() {
    let sandbox = finished();
    for file in ["f.pdf", "f.png", "f.tex"] {
        let warnings =
            |title| both(&sandbox, &format!("plot s --size 2x2in -o {file} --title"), &[title]).1;
        assert!(warnings("\u{6975}").contains("\u{6975} (U+6975)"), "{file}");
        assert!(!warnings("\u{e9} \u{3b1}").contains("warning"), "{file}");
    }
}

#[test]
fn the_yardstick_has_the_known_values_and_lies_in_view() {
    let sandbox = Sandbox::with_sweep(include_str!("../../examples/quickstart.toml"));
    sandbox.ok("run s.toml --ebn0-db -3,-2 --list-size 1,2 --frame-errors 10");
    sandbox.ok("plot s --bound normal -o f.csv --x-range -3.71:-2.83");
    let all = rows(&sandbox.read("f.csv"));
    let fers = all.iter().filter(|row| row["label"] == "Normal approximation");
    let fers: Vec<f64> = fers.map(|row| row["fer"].parse().unwrap()).collect();
    assert!(
        (fers[0] / 1e-2 - 1.0).abs() < 0.03 && (fers[120] / 1e-4 - 1.0).abs() < 0.05,
        "{fers:?}"
    );
    assert!(sandbox.ok("plot s --bound normal").contains("-4"));
    sandbox.fails("plot s --bound normal --rate ber", 2, "gives no BER");
}

#[test]
fn exports_come_back_as_overlays_in_any_encoding() {
    let sandbox = finished();
    let drawn = |line: &str| {
        sandbox.ok(&format!("plot {line} -o f.csv"));
        let rate =
            |row: &std::collections::HashMap<String, String>| row["ber"].parse::<f64>().unwrap();
        let all = rows(&sandbox.read("f.csv"));
        all.iter()
            .map(|row| format!("{} {} {:.2e}", row["label"], row["ebn0_db"], rate(row)))
            .collect::<Vec<_>>()
    };
    let csv = sandbox.ok("export s").replace(',', ";").replace('.', ",").replace('\n', "\r\n");
    let excel = format!("\u{feff}My r\u{e9}sults\r\n;;\r\n{csv}");
    sandbox
        .write("excel.csv", excel.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    assert_eq!(drawn("--overlay excel.csv"), drawn("s"));
    sandbox.write("gbk.csv", [b"\xbc\xab\xbb\xaf\xc2\xeb\r\n", csv.as_bytes()].concat());
    assert_eq!(drawn("--overlay gbk.csv"), drawn("s"));
    assert!(both(&sandbox, "plot --overlay gbk.csv", &[]).1.contains("its encoding is unknown"));
    sandbox.ok("export s --format aff3ct --curve 2 -o trace.txt");
    assert_eq!(drawn("--overlay trace.txt"), drawn("s --curve 2"));
    sandbox.fails("plot s --overlay book.xlsx", 2, "save it as CSV");
}

#[test]
fn curves_come_from_several_stores() {
    let sandbox = finished();
    sandbox.ok("run s.toml --store other --seed 1 --list-size 8");
    let found = sandbox.json("gain s --store dpolar-store --store other --fer 0.1");
    let labels: Vec<&Value> =
        found["crossings"].as_array().unwrap().iter().map(|it| &it["label"]).collect();
    assert_eq!(labels, ["dpolar-store/s: SCL L=1", "dpolar-store/s: SCL L=8", "other/s: SCL L=8"]);

    let report = sandbox.json("status");
    let [high, low] = [1, 2].map(|index| points(&report)[index]["fer"].as_f64().unwrap());
    let expected = 2.0 + 2.0 * (high / 0.1).ln() / (high / low).ln();
    assert!((found["crossings"][0]["ebn0"]["db"].as_f64().unwrap() - expected).abs() < 1e-9);
    sandbox.fails("plot t --store dpolar-store --store other", 2, "none of the stores has");
}

#[test]
fn displays_follow_the_axis_and_unlike_axes_do_not_mix() {
    let sandbox = finished();
    sandbox.write("e.toml", "decoder = 'scl'\nchannel_length = 64\nk = 32\nchannel = 'bec'\n");
    let table = sandbox.ok("run e.toml --event-probability 0.5,0.4,0.3 --list-size 1,8");
    assert_eq!(table.matches("probability").count(), 3, "{table}");
    let found = sandbox.json("gain e --fer 0.1");
    let crossing =
        |curve: usize| found["crossings"][curve]["event_probability"]["value"].as_f64().unwrap();
    assert!(0.3 < crossing(0) && crossing(0) < crossing(1) && crossing(1) < 0.4, "{found}");
    assert!(
        found["gains"][0]["label"] == "SCL L=8"
            && found["gains"][0]["gain"]["value"] == crossing(1) - crossing(0)
    );
    let row = &rows(&sandbox.ok("export e"))[0];
    assert_eq!([&row["ebn0_db"], &row["event_probability"], &row["channel"]], ["", "0.5", "bec"]);
    sandbox.ok("export e --format aff3ct --curve 1 -o trace.txt");
    sandbox.ok("plot e --overlay trace.txt --bound normal -o f.svg");
    assert!(sandbox.read("f.svg").contains("Event probability"));
    for line in ["plot s e", "gain s e --fer 0.1"] {
        sandbox.fails(line, 2, "cannot share an axis");
    }
    sandbox.fails("plot s --overlay trace.txt", 2, "it runs along event_probability");
}

#[test]
fn unfinished_points_are_marked_everywhere() {
    let sandbox = finished();
    // Far more than the last chunks can have run past the stop.
    sandbox.ok("submit s.toml --frame-errors 1e6");
    assert!(sandbox.ok("status").contains("unfinished"));
    let gain = sandbox.ok("gain s --ber 1e-2");
    let errors = points(&sandbox.json("status"))[1]["frame_errors"].clone();
    assert!(gain.contains(&format!("L=1 at 2 dB is unfinished, with {errors} errors")), "{gain}");
    assert_eq!(sandbox.json("gain s --ber 1e-2")["gains"][0]["unfinished"], true);
    let (plot, warnings) = both(&sandbox, "plot s", &[]);
    assert!(plot.contains("! unfinished") && warnings.contains("is unfinished"), "{plot}");
    for file in ["f.svg", "f.tex"] {
        sandbox.ok(&format!("plot s -o {file}"));
        assert!(sandbox.read(file).contains("Rings: unfinished points."));
    }
    let marked_rows = || sandbox.ok("export s --format aff3ct --curve 1").matches(" x\n").count();
    assert_eq!((marked_rows(), &rows(&sandbox.ok("export s"))[0]["unfinished"][..]), (3, "true"));
    sandbox.ok("run s.toml");
    assert!(marked_rows() == 0 && !sandbox.ok("gain s --ber 1e-2").contains("unfinished"));
}

#[test]
fn everything_fits_eighty_columns() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let label = "a long label ".repeat(8);
    let (table, _) = both(&sandbox, "run s.toml --max-frames 3000 --label", &[&label]);
    let others =
        ["gain s --ber 3e-2", "run s.toml --dry-run"].map(|line| both(&sandbox, line, &[]).0);
    for line in others.iter().chain([&table]).flat_map(|text| text.lines()) {
        assert!(line.chars().count() <= 80, "{line}");
    }
    assert!(table.contains("ran out of frames") && table.contains("BER"), "{table}");
}

#[test]
fn an_export_follows_its_files_name_and_keeps_the_released_columns() {
    let sandbox = finished();
    for file in ["q.json", "q.toml", "q.csv"] {
        sandbox.ok(&format!("export s -o {file}"));
    }
    assert_eq!(
        serde_json::from_str::<Value>(&sandbox.read("q.json")).unwrap(),
        sandbox.json("status")
    );
    assert_eq!(counts(&sandbox.json("run q.toml")), counts(&sandbox.json("status")));
    assert!(sandbox.read("q.csv").starts_with(
        "sweep,label,ebn0_db,state,frames,frame_errors,bit_errors,fer,fer_low,fer_high,ber,ber_low,\
         ber_high,squared_bit_errors,out_of_frames,beam_loss,mean_iterations,core_seconds,version,\
         arithmetic_version,decoder,source_length,channel_length,k,p,list_size,beam,iterations,\
         systematic,channel_design_ebn0_db,source_design_esn0_db,information_set,high_entropy_set,\
         seed,target_frame_errors,max_frames,stop_below_ber,"
    ));
    sandbox.fails("export s -o q.pdf", 2, "`dpolar plot` writes .pdf files");
}

#[test]
fn an_export_goes_where_its_name_says_and_never_over_an_input() {
    let sandbox = finished();
    let csv = sandbox.ok("export s");
    assert_eq!(sandbox.ok("export s -o -"), csv);
    assert_eq!(sandbox.ok("export s --format aff3ct -o -").matches("[trace]").count(), 2);
    assert_eq!(sandbox.ok("plot s -o -"), sandbox.ok("plot s"));
    sandbox.ok("export s -o a.TSV");
    assert_eq!(sandbox.read("a.TSV"), csv.replace(',', "\t"));
    for line in ["export s -o a.csv.gz", "export s --format json -o a.zip"] {
        sandbox.fails(line, 2, "this writes no");
    }
    assert!(!sandbox.path("-").exists() && !sandbox.path("a.csv.gz").exists());

    sandbox.write("theirs.csv", &csv);
    std::os::unix::fs::symlink("theirs.csv", sandbox.path("link.csv")).unwrap();
    sandbox.write("keys.txt", TWO_CURVES);
    for _ in 0..2 {
        sandbox.ok("export s -o again.toml");
    }
    sandbox.write("edited.toml", sandbox.read("again.toml") + "# Mine\n");
    sandbox.write("order.csv", "position\n0\n2\n1\n3\n");
    for line in [
        "plot --overlay theirs.csv -o theirs.csv",
        "plot s --overlay ./theirs.csv -o link.csv",
        "export s -o s.toml",
        "export s -o keys.txt",
        "export s -o order.csv",
        "export s -o edited.toml",
    ] {
        sandbox.fails(line, 2, "would write over");
    }
    assert_eq!([sandbox.read("theirs.csv"), sandbox.read("s.toml")], [csv, TWO_CURVES.into()]);
}

#[test]
fn sweeps_of_like_names_keep_their_own_traces() {
    let (sandbox, long) = (finished(), "a".repeat(28));
    let names =
        ["design+1dB", "design-1dB", "design_1dB", &format!("{long}1"), &format!("{long}2")];
    for name in names.iter().chain(&names) {
        sandbox.ok(&format!("submit s.toml --name {name}"));
        sandbox.ok(&format!("export {name} --format aff3ct -o traces"));
    }
    assert_eq!(sandbox.path("traces").read_dir().unwrap().count(), 2 * names.len());
    assert!(sandbox.read("traces/design-1dB_1_SCL-L-1.txt").contains("= design+1dB\n"));
}

#[test]
fn an_overlay_with_a_label_that_is_taken_is_named_by_its_file() {
    let sandbox = finished();
    sandbox.ok("export s --curve 1 -o a.csv");
    sandbox.ok("export s --curve 1 -o b.csv");
    let labels = |flags: &str| {
        let gains = sandbox.json(&format!("gain {flags} --fer 0.1"));
        Vec::from_iter(gains["crossings"].as_array().unwrap().iter().map(|it| it["label"].clone()))
    };
    assert_eq!(labels("s --curve 1 --overlay a.csv"), ["SCL L=1", "a.csv: SCL L=1"]);
    assert_eq!(labels("--overlay a.csv --overlay b.csv"), ["SCL L=1", "b.csv: SCL L=1"]);
}

#[test]
fn an_overlay_lies_under_the_users_curve_and_can_be_shifted() {
    let sandbox = finished();
    sandbox.ok("export s --curve 1 --format columns -o same.dat");
    let line = "plot s --curve 1 --overlay same.dat";
    let plot = sandbox.ok(line);
    assert!(plot.matches("ox").count() == 3 && plot.contains("side by side"), "{plot}");
    sandbox.ok(&format!("{line} -o f.svg --legend none"));
    sandbox.ok(&format!("{line} -o f.tex"));
    let (svg, tex) = (sandbox.read("f.svg"), sandbox.read("f.tex"));
    assert!(svg.rfind("#d55e00").unwrap() < svg.find("#0072b2").unwrap());
    assert!(tex.find("% Curve 2").unwrap() < tex.find("% Curve 1").unwrap());

    let gains = sandbox.json("gain s --curve 1 --overlay same.dat --shift-db 0.25 --fer 0.1");
    let gain = &gains["gains"][0];
    assert!((gain["gain"]["db"].as_f64().unwrap() - 0.25).abs() < 1e-4, "{gains}");
    assert_eq!((&gain["label"], &gain["caveats"]), (&"SCL L=1".into(), &serde_json::json!([])));
    sandbox.write("bare.csv", "EP,FER\n0.01,0.001\n0.1,0.1\n");
    let text = sandbox.ok("gain --overlay bare.csv --fer 0.01");
    assert!(text.contains("0.032") && text.contains("bare has no intervals"), "{text}");

    sandbox.ok(&format!("{line} --shift-db -0.5 -o f.csv"));
    let last = rows(&sandbox.read("f.csv")).pop().unwrap();
    assert_eq!([&last["label"], &last["ebn0_db"]], ["same (shifted by -0.5 dB)", "3.5"]);
    sandbox.fails(&format!("{line} --overlay same.dat --shift-db 1"), 2, "give one for each");
}

#[test]
fn a_label_is_mathematics_only_when_asked() {
    let sandbox = finished();
    let source = |flags: &str| {
        sandbox.ok(&format!("plot s -o f.tex --label $L_1$_a --title $2^n$ {flags}"));
        sandbox.read("f.tex")
    };
    assert!(source("").contains(r"{\$L\_1\$\_a}"));
    assert!([r"{$L_1$\_a}", "title={$2^n$}"].iter().all(|part| source("--math").contains(part)));
    sandbox.fails("plot s -o f.tex --math --label $L", 2, "never closed");
    sandbox.fails("plot s -o f.pdf --math", 2, "only a .tex figure");
}

#[test]
fn a_dry_run_stores_nothing_and_knows_what_is_done() {
    let sandbox = Sandbox::with_sweep(TWO_CURVES);
    let plan = sandbox.json("run s.toml --dry-run");
    assert!(!sandbox.path("dpolar-store").exists());
    let frames = points(&sandbox.json("run s.toml"))[0]["frames"].as_f64().unwrap();
    let likely = plan["curves"][0]["points"][0]["frames"]["value"].as_f64().unwrap();
    assert!((0.6..1.6).contains(&(likely / frames)), "{likely} for {frames}");

    let plan = sandbox.json("submit s.toml --dry-run --ebn0-db 0,1");
    let planned = |index: usize| &plan["curves"][1]["points"][index]["plan"];
    assert_eq!([planned(0), planned(1)], ["done", "run"]);
    assert_eq!(points(&sandbox.json("status")).len(), 6);
}

#[test]
fn each_sweep_has_a_live_page_with_downloads() {
    let sandbox = Sandbox::with_sweep(TWO_CURVES);
    sandbox.ok("run s.toml --store store --name \u{e9}#?\"x");
    let coordinator = sandbox.coordinator("--http 127.0.0.1:0");
    let address = access::page_address(&coordinator);
    let get = |path: &str| access::request(&address, &format!("GET {path}"), "Host: localhost");
    let links = |path: &str| proxy::addresses_in(path, &get(path));
    let own = "/sweep/%C3%A9%23%3F%22x";
    assert!(links("/").contains(&own.into()));
    let page = get(&format!("{own}/fer"));
    assert!(page.contains(">FER</text>") && get(own).contains(">BER</text>"));
    let downloads: Vec<String> =
        links(&format!("{own}/fer")).into_iter().filter(|it| it.contains("download")).collect();
    assert_eq!(downloads.len(), 9);
    assert!(downloads.iter().all(|path| get(path).contains("attachment; filename")));
    let csv = sandbox.ok("export \u{e9}#?\"x --store store");
    assert!(get(&format!("{own}/download/results.csv")).ends_with(&csv));
    assert!(get(&format!("{own}/download/fer-ebn0.pdf")).contains("%PDF-"));
    for missing in ["/sweep/other".into(), format!("{own}/download/curve-3.txt")] {
        assert!(get(&missing).contains(" 404 "), "{missing}");
    }
}

#[test]
#[ignore = "needs pdflatex with pgfplots, and Poppler's tools"]
fn figures_go_into_a_paper_with_their_labels_as_text() {
    let sandbox = finished();
    let label = "\\end{x} $a$ 50% #1 & [b] \u{3b1}";
    for file in ["f.pdf", "g.tex"] {
        both(
            &sandbox,
            &format!("plot s --bound normal -o {file} --label"),
            &[label, "--title", "T~^_\u{6975}"],
        );
    }
    sandbox.write(
        "paper.tex",
        r"\documentclass{article}\usepackage{graphicx,pgfplots}\setlength\textwidth{252pt}
          \begin{document}\noindent\includegraphics{f.pdf}\par\noindent\input{g.tex}\end{document}",
    );
    let run = |program: &str, arguments: &[&str]| {
        let output = sandbox
            .program(program)
            .env("HOME", sandbox.path(""))
            .args(arguments)
            .output()
            .unwrap();
        let text = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(output.status.success(), "{program}: {text}");
        text
    };
    run("pdflatex", &["-halt-on-error", "g.tex"]);
    assert!(!run("pdflatex", &["-halt-on-error", "paper.tex"]).contains("Overfull"));
    let text = run("pdftotext", &["paper.pdf", "-"]);
    assert!(text.contains(label) && text.matches("50% #1 & [b]").count() == 2, "{text}");
    for label in ["SCL, L=8", label, "} {{ \\ ^^M \u{6975}"] {
        both(&sandbox, "submit s.toml --name first --list-size 8 --label", &[label]);
        sandbox.ok("export first --format columns -o joint.dat");
        let manual = include_str!("../../docs/results.md");
        let recipe = manual.split("```latex").nth(1).unwrap().split("```").next().unwrap();
        let opening = r"\documentclass{article}\usepackage{pgfplots}\begin{document}";
        sandbox.write("recipe.tex", format!("{opening}{recipe}\\end{{document}}"));
        assert!(!run("pdflatex", &["-halt-on-error", "recipe.tex"]).contains("empty"), "{label}");
    }
    let formula = r"$\alpha_{1} = 2^n$, with so many words after it that they take a second line";
    both(&sandbox, "plot s --math -o m.tex --label", &[formula]);
    assert!(!run("pdflatex", &["-halt-on-error", "m.tex"]).contains("Overfull"));
    let fonts = run("pdffonts", &["f.pdf"]);
    assert!(fonts.contains("+DejaVuSans") && fonts.contains("yes yes yes"), "{fonts}");
}

#[test]
fn the_heading_says_when_each_point_has_its_own_code() {
    let sandbox = Sandbox::with_sweep(TWO_CURVES);
    let remarks = |flags: &str| {
        let table = sandbox.ok(&format!("run s.toml --max-frames 1 {flags}"));
        table.matches("(a new code at each point; channel_design_ebn0_db fixes one)").count()
    };
    let fixed = ["--channel-design-ebn0-db 2", "--channel-construction 5g", "--ebn0-db 1"];
    assert_eq!((remarks(""), fixed.map(remarks)), (2, [0; 3]));
}
