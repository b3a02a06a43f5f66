//! How each curve looks. Curves differ in mark and dash as well as colour, so they read in grey.

use super::drawing::{Colour, Item, Pen, Point, WHITE, circle, polygon};
use super::{Origin, Series};

/// Okabe and Ito's colours, without the yellow that fades on white.
const COLOURS: [Colour; 7] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0x00, 0x00, 0x00],
    [0xcc, 0x79, 0xa7],
    [0xe6, 0x9f, 0x00],
    [0x56, 0xb4, 0xe9],
];
const FORMULA_COLOUR: Colour = [0x70; 3];
const DASHES: [&[f64]; 5] = [&[], &[4.0, 1.8], &[1.2, 1.2], &[5.0, 1.6, 1.2, 1.6], &[7.0, 2.4]];
const LINE_WIDTH: f64 = 0.9;
pub const THIN_WIDTH: f64 = 0.5;
const MARK_RADIUS: f64 = 2.0;
/// An overlay lies under the user's curves, and its marks show around theirs.
const MARK_RADIUS_BENEATH: f64 = 2.9;
pub const RING_RADIUS: f64 = 4.2;

/// A circle, or a regular polygon.
#[derive(Clone, Copy)]
pub struct Shape {
    /// 0 for a circle.
    pub corners: u8,
    /// Anticlockwise, from a corner at the top.
    pub turn_degrees: f64,
}

const SHAPES: [Shape; 6] = [
    Shape { corners: 0, turn_degrees: 0.0 },
    Shape { corners: 4, turn_degrees: 45.0 },
    Shape { corners: 3, turn_degrees: 0.0 },
    Shape { corners: 4, turn_degrees: 0.0 },
    Shape { corners: 3, turn_degrees: 180.0 },
    Shape { corners: 3, turn_degrees: 270.0 },
];

pub struct Style {
    pub pen: Pen,
    /// A formula has none.
    pub shape: Option<Shape>,
    pub mark_radius: f64,
    zoom: f64,
}

pub fn styles(series: &[Series], zoom: f64) -> Vec<Style> {
    let first_formula = series.iter().take_while(|one| one.origin != Origin::Formula).count();
    let has_own = series.iter().any(|one| one.origin == Origin::Simulated);
    let style = |index: usize| {
        let (colour, dashes, shape) = match index.checked_sub(first_formula) {
            Some(formula) => (FORMULA_COLOUR, formula, None),
            None => (COLOURS[index % COLOURS.len()], index, Some(SHAPES[index % SHAPES.len()])),
        };
        let dashes = DASHES[dashes % DASHES.len()].iter().map(|length| length * zoom).collect();
        let is_beneath = has_own && series[index].origin == Origin::Overlay;
        let mark_radius = zoom * if is_beneath { MARK_RADIUS_BENEATH } else { MARK_RADIUS };
        Style { pen: Pen { colour, width: LINE_WIDTH * zoom, dashes }, shape, mark_radius, zoom }
    };
    (0..series.len()).map(style).collect()
}

impl Style {
    /// For bars, arrows and the edges of marks.
    pub fn thin_pen(&self) -> Pen {
        Pen::solid(self.pen.colour, THIN_WIDTH * self.zoom)
    }

    pub fn mark(&self, [x, y]: Point, is_hollow: bool) -> Option<Item> {
        let Shape { corners, turn_degrees } = self.shape?;
        let radius = self.mark_radius;
        let corner = |index: u8| {
            let degrees = turn_degrees + 360.0 * f64::from(index) / f64::from(corners);
            let (sine, cosine) = degrees.to_radians().sin_cos();
            // Polygons reach further, to look as large as the circle.
            [x - 1.3 * radius * sine, y - 1.3 * radius * cosine]
        };
        Some(Item::Path {
            steps: match corners {
                0 => circle([x, y], radius),
                _ => polygon((0..corners).map(corner)),
            },
            fill: Some(if is_hollow { WHITE } else { self.pen.colour }),
            pen: Some(self.thin_pen()),
        })
    }
}
