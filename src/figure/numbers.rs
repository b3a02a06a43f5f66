//! What a figure shows, as CSV for another program to draw.

use serde_json::json;

use super::scale::tidy;
use super::{Figure, Origin};
use crate::render::csv::cell;

pub fn write(figure: &Figure) -> anyhow::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let (place, rate) = match figure.against {
        Some(key) => (key, figure.axis.key()),
        None => (figure.axis.key(), figure.rate.key()),
    };
    let (low, high) = (format!("{rate}_low"), format!("{rate}_high"));
    writer.write_record([
        "label",
        place,
        rate,
        &low,
        &high,
        "unfinished",
        "estimator",
        "in_doubt",
    ])?;
    for series in &figure.series {
        for mark in series.marks.iter().filter(|mark| figure.x.holds(mark.place)) {
            let estimator = match series.origin {
                _ if mark.is_estimate => Some("rare"),
                Origin::Simulated => Some("count"),
                Origin::Overlay | Origin::Formula => None,
            };
            let row = [
                json!(series.label),
                json!(tidy(mark.place)),
                json!(if mark.is_bound { 0.0 } else { mark.rate }),
                json!(mark.interval.map(|[low, _]| low)),
                json!(mark.interval.map(|[_, high]| high)),
                json!(mark.is_unfinished),
                json!(estimator),
                json!(mark.is_in_doubt),
            ];
            writer.write_record(row.iter().map(cell))?;
        }
    }
    Ok(writer.into_inner()?)
}
