//! The shape of a figure's curves, small enough for a row of a table.

use super::drawing::{Item, Pen};
use super::style::styles;
use super::{Figure, svg};
use crate::render::escape;

const SIZE: [f64; 2] = [96.0, 26.0];
const MOST_CURVES: usize = 12;

/// SVG, in which pointing at a curve shows its label.
pub fn draw(figure: &Figure) -> String {
    let [width, height] = SIZE;
    let place = |[x, y]: [f64; 2]| [1.0 + x * (width - 2.0), height - 1.0 - y * (height - 2.0)];
    let curves = figure.series.iter().zip(styles(&figure.series, 1.0)).take(MOST_CURVES);
    let groups = curves.map(|(series, style)| {
        let lines = figure.line(series).into_iter().map(|piece| {
            svg::item(&Item::line(piece.into_iter().map(place), Pen::solid(style.pen.colour, 1.2)))
        });
        format!("<g><title>{}</title>{}</g>", escape(&series.label), lines.collect::<String>())
    });
    format!("<svg width=\"{width}\" height=\"{height}\">{}</svg>", groups.collect::<String>())
}
