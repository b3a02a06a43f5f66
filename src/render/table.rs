//! Tables, for the terminal and for the live page.

use common::report::{CurveReport, PointReport, Report, WorkerReport};
use unicode_width::UnicodeWidthStr;

use super::{duration, escape, scientific};

pub struct Table {
    /// The headings come first.
    rows: Vec<Vec<String>>,
    is_left_aligned: Vec<bool>,
}

impl Table {
    /// A heading that starts with `<` aligns its column left. Columns with no text are left out.
    pub fn new(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Self {
        let body: Vec<Vec<String>> = rows.collect();
        let shown: Vec<usize> = (0..headings.len())
            .filter(|&column| body.iter().any(|row| !row[column].is_empty()))
            .collect();
        let head = shown
            .iter()
            .map(|&column| headings[column].trim_start_matches('<').to_owned())
            .collect();
        let body = body.iter().map(|row| shown.iter().map(|&column| row[column].clone()).collect());
        Self {
            rows: std::iter::once(head).chain(body).collect(),
            is_left_aligned: shown
                .iter()
                .map(|&column| headings[column].starts_with('<'))
                .collect(),
        }
    }

    pub fn to_text(&self) -> String {
        let widths: Vec<usize> = (0..self.is_left_aligned.len())
            .map(|column| self.rows.iter().map(|row| row[column].width()).max().unwrap_or(0))
            .collect();
        let cell = |(column, text): (usize, &String)| {
            let padding = " ".repeat(widths[column] - text.width());
            if self.is_left_aligned[column] {
                format!("{text}{padding}")
            } else {
                format!("{padding}{text}")
            }
        };
        self.rows
            .iter()
            .map(|row| {
                row.iter()
                    .enumerate()
                    .map(cell)
                    .collect::<Vec<_>>()
                    .join("  ")
                    .trim_end()
                    .to_owned()
                    + "\n"
            })
            .collect()
    }

    pub fn to_html(&self) -> String {
        let row = |(index, row): (usize, &Vec<String>)| {
            let tag = if index == 0 { "th" } else { "td" };
            let cell = |(text, &left): (&String, &bool)| {
                format!(
                    "<{tag}{}>{}</{tag}>",
                    if left { " class=\"left\"" } else { "" },
                    escape(text)
                )
            };
            format!(
                "<tr>{}</tr>",
                row.iter().zip(&self.is_left_aligned).map(cell).collect::<String>()
            )
        };
        format!("<table>{}</table>", self.rows.iter().enumerate().map(row).collect::<String>())
    }
}

pub fn results(report: &Report) -> String {
    if report.sweeps.is_empty() {
        return "no sweeps\n".into();
    }
    let mut text = String::new();
    for sweep in &report.sweeps {
        text += &format!("{}: {}\n\n", sweep.name, sweep.state);
        text.extend(
            sweep
                .curves
                .iter()
                .map(|curve| format!("{}\n{}\n", curve.label, points(curve).to_text())),
        );
    }
    text
}

/// The rate, or its upper bound if no error was seen.
pub fn rate(rate: Option<f64>, interval: Option<[f64; 2]>) -> String {
    match rate.zip(interval) {
        Some((0.0, [_, bound])) => format!("<{}", scientific(bound)),
        Some((rate, _)) => scientific(rate),
        None => "-".into(),
    }
}

pub fn points(curve: &CurveReport) -> Table {
    let decimals = curve
        .parameters
        .axis_values()
        .iter()
        .map(|value| value.to_string().split_once('.').map_or(0, |(_, digits)| digits.len()))
        .fold(2, usize::max);
    let row = |(value, point): (f64, &PointReport)| {
        let interval = |interval: Option<[f64; 2]>| {
            interval
                .filter(|_| point.frame_errors > 0)
                .map_or(String::new(), |[low, high]| format!("[{low:.1e}, {high:.1e}]"))
        };
        let pace = point
            .frames_per_second
            .zip(point.seconds_left)
            .map(|(speed, left)| format!("{speed:.0} frames/s, {} left", duration(left)));
        vec![
            format!("{value:.decimals$}"),
            point.state.to_string(),
            point.frames.to_string(),
            point.frame_errors.to_string(),
            point.bit_errors.to_string(),
            rate(point.fer, point.fer_interval),
            interval(point.fer_interval),
            rate(point.ber, point.ber_interval),
            interval(point.ber_interval),
            point.beam_loss.map_or(String::new(), |loss| format!("{loss:.1e}")),
            point.mean_iterations.map_or(String::new(), |mean| format!("{mean:.1}")),
            point
                .reason
                .clone()
                .or(pace)
                .or(point.out_of_frames.then(|| "ran out of frames".into()))
                .unwrap_or_default(),
        ]
    };
    let headings = [
        "Eb/N0",
        "<state",
        "frames",
        "errors",
        "bit errors",
        "FER",
        "<95 %",
        "BER",
        "<95 %",
        "beam_loss",
        "iterations",
        "<",
    ];
    Table::new(&headings, curve.placed_points().map(row))
}

pub fn workers(workers: &[WorkerReport]) -> Table {
    let row = |worker: &WorkerReport| {
        let WorkerReport { name, state, threads, instruction_set, frames, chunks, reason } =
            worker.clone();
        vec![
            name,
            state,
            threads.to_string(),
            instruction_set,
            frames.to_string(),
            chunks.to_string(),
            reason.unwrap_or_default(),
        ]
    };
    Table::new(
        &["<worker", "<state", "threads", "<instructions", "frames", "chunks", "<"],
        workers.iter().map(row),
    )
}
