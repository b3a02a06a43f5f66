//! Every display, on the kinds of point that are hard to bring about on demand.

use common::report::{
    Causes, CurveReport, PointReport, PointState, Report, SweepReport, SweepState,
};
use common::sweep::Sweep;

use super::point::Rate;
use super::{csv, results, trace};
use crate::figure::{Figure, Format, Page, terminal};

/// An estimate with a warning, then a suspect one, then a point that waits.
pub(super) fn troubled() -> Report {
    let file = "decoder = 'scl'\nchannel_length = 8\nk = 4\nebn0_db = '5:1:7'\nestimator = 'rare'";
    let parameters = Sweep::parse(file, &[]).unwrap().curves.remove(0);
    let estimate = |place: f64, fer: f64| PointReport {
        frames: 5000,
        fer: Some(fer),
        ber: Some(fer / 2.0),
        fer_interval: Some([fer / 2.0, fer * 2.0]),
        ber_interval: Some([fer / 4.0, fer]),
        relative_error: Some(0.25),
        causes: Some(Causes { list: 0.0, beam: fer / 4.0, outranked: 0.75 * fer }),
        ..PointReport::at(&parameters, place, PointState::Done)
    };
    let points = vec![
        PointReport { warning: Some("few replicas".into()), ..estimate(5.0, 1e-8) },
        PointReport { suspect: true, ..estimate(6.0, 1e-10) },
        PointReport {
            waiting: Some("no worker can".into()),
            ..PointReport::at(&parameters, 7.0, PointState::Pending)
        },
    ];
    let sweep = SweepReport {
        name: "s".into(),
        state: SweepState::Running,
        version: String::new(),
        arithmetic_version: 1,
        sweep_file: String::new(),
        curves: vec![CurveReport { label: "c".into(), ..CurveReport::new(parameters, points) }],
        waiting: Some("no worker is connected".into()),
        stopped: false,
    };
    Report { version: String::new(), sweeps: vec![sweep] }
}

#[track_caller]
pub(super) fn assert_says(text: &str, parts: &[&str]) {
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in parts {
        assert!(words.contains(part), "{part:?} is not in:\n{text}");
    }
}

#[test]
fn estimates_and_troubles_are_marked_in_tables_and_exports() {
    let report = troubled();
    let sweep = &report.sweeps[0];
    let shared = ["25%", "list 0%, beam 25%, outranked 75%", "warning: few replicas", "suspect"];
    let table = results::text(&report);
    assert_says(&table, &shared);
    assert_says(
        &table,
        &["~1.00e-08", "~ marks", "waiting: no worker can", "waiting: no worker is"],
    );
    let trace = trace::trace(sweep, &sweep.curves[0]);
    assert_says(&trace, &shared);
    assert_says(&trace, &["title=c (estimate)"]);
    assert_says(
        &csv::csv(sweep).unwrap(),
        &["false,false,rare,,0.25,,0.0,2.5e-9,7.5", "few replicas,0.1,"],
    );
}

#[test]
fn a_traceback_is_shown_whole_but_once() {
    let mut report = troubled();
    for point in &mut report.sweeps[0].curves[0].points {
        point.reason = Some("Traceback:\n  line 3\nValueError: no".into());
    }
    let table = results::text(&report);
    assert_says(&table, &["Traceback: ... ValueError: no"]);
    assert_eq!(table.matches("\n  line 3\n").count(), 1, "{table}");
}

#[test]
fn estimates_are_marked_in_figures() {
    let figure = &Figure::of_sweeps(&troubled().sweeps, Rate::Fer)[0];
    assert_says(&terminal::draw(figure), &["o~?", "~ estimate", "? in doubt"]);
    let written =
        |format: Format| String::from_utf8(format.write(figure, &Page::WIDE).unwrap()).unwrap();
    assert_says(
        &written(Format::Svg),
        &["Hollow marks", "fill=\"#ffffff\" stroke=\"#0072b2\"", ">?<"],
    );
    assert_says(
        &written(Format::Pgfplots),
        &["Hollow marks", "only marks, marks 1, estimate", "{?}"],
    );
}
