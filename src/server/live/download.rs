//! The files that a sweep's page offers.

use common::report::Report;

use crate::figure::{Figure, Format};
use crate::output;
use crate::render::point::Rate;
use crate::render::{csv, trace};

/// Each with the words on its link.
pub const RESULTS: [(&str, &str); 3] =
    [("results.csv", "CSV"), ("results.json", "JSON"), ("sweep.toml", "sweep file")];

pub fn figure_stem(figure: &Figure, rate: Rate) -> String {
    format!("{}-{}", rate.key(), figure.axis().key().trim_end_matches("_db"))
}

pub fn trace_name(curve_index: usize) -> String {
    format!("curve-{}.txt", curve_index + 1)
}

/// `None` if the report's sweep has no file of this name.
pub fn contents(report: &Report, file: &str) -> Option<anyhow::Result<Vec<u8>>> {
    let sweep = report.sweeps.first()?;
    let text = match file.rsplit_once('.')? {
        ("results", "csv") => csv::csv(sweep),
        ("results", "json") => output::json(report),
        ("sweep", "toml") => Ok(sweep.sweep_file.clone()),
        (_, "txt") => {
            let index = (0..sweep.curves.len()).find(|&index| trace_name(index) == file)?;
            Ok(trace::trace(sweep, &sweep.curves[index]))
        }
        (stem, extension) => {
            let (format, rate) = (
                Format::of_extension(extension)?,
                if stem.starts_with("fer") { Rate::Fer } else { Rate::Ber },
            );
            let figures = Figure::of_sweeps(&report.sweeps, rate);
            let figure = figures.iter().find(|figure| figure_stem(figure, rate) == stem)?;
            return Some(format.write(figure, &format.usual_page()));
        }
    };
    Some(text.map(String::into_bytes))
}
