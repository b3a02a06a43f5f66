//! What a figure shows, for `python/dpolar/_figure.py` to draw with the same marks.

use serde_json::{Value, json};

use super::{Contents, Figure, Origin, Series};
use crate::render::point::Rate;
use common::sweep::Axis;

/// It has the series even if none has a mark yet.
pub fn outline(axis: Axis, rate: Rate, series: Vec<Series>) -> Value {
    let described = series.iter().map(|one| {
        json!({"label": one.label, "is_overlay": one.origin == Origin::Overlay, "marks": one.marks})
    });
    let described = Value::from_iter(described);
    let figure = Figure::new(axis, rate, Contents { series, ..Contents::default() });
    json!({
        "axis": axis.key(),
        "rate": rate.name(),
        "is_x_logarithmic": figure.as_ref().is_some_and(|figure| figure.x.step.is_none()),
        "key": figure.as_ref().map_or(Vec::new(), Figure::key),
        "series": described,
    })
}
