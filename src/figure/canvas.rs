//! Paths painted on pixels, with shortcuts for the thousands of marks and bars of a large sweep.

use std::collections::HashMap;

use tiny_skia::{
    Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, PixmapPaint, Rect, Stroke,
    StrokeDash, Transform,
};

use super::drawing::{Colour, Pen, Step};

/// A mark is placed to this fraction of a pixel, which is as fine as tiny-skia's antialiasing.
const PLACES_PER_PIXEL: f32 = 4.0;
/// Outlines that agree to this fraction of a point are the same shape.
const SHAPE_UNITS_PER_POINT: f32 = 256.0;

/// All that a mark's pixels depend on.
#[derive(PartialEq, Eq, Hash)]
struct Look {
    outline: Vec<[i32; 2]>,
    place_in_pixel: [u8; 2],
    colours: [Colour; 2],
    pen_width_bits: u64,
}

pub struct Canvas {
    pub pixmap: Pixmap,
    pixels_per_point: f32,
    painted_marks: HashMap<Look, Pixmap>,
}

impl Canvas {
    /// A white one. `None` if it has no pixels, or too many.
    pub fn new([width, height]: [u32; 2], pixels_per_point: f32) -> Option<Self> {
        let mut pixmap = Pixmap::new(width, height)?;
        pixmap.fill(Color::WHITE);
        Some(Self { pixmap, pixels_per_point, painted_marks: HashMap::new() })
    }

    pub fn draw(&mut self, steps: &[Step], fill: Option<Colour>, pen: Option<&Pen>) {
        let Some(path) = path(steps) else { return };
        let is_straight = path.bounds().width() == 0.0 || path.bounds().height() == 0.0;
        match (fill, pen.filter(|pen| pen.dashes.is_empty())) {
            (None, Some(pen)) if is_straight && steps.len() == 2 => self.bar(path.bounds(), pen),
            (Some(fill), Some(pen)) => self.mark(&path, fill, pen),
            _ => {
                let scale = Transform::from_scale(self.pixels_per_point, self.pixels_per_point);
                paint(&mut self.pixmap, &path, fill, pen, scale)
            }
        }
    }

    /// A level or upright line is a rectangle, which is much cheaper than a stroke.
    fn bar(&mut self, line: Rect, pen: &Pen) {
        let half = pen.width as f32 / 2.0;
        let [dx, dy] = if line.width() == 0.0 { [half, 0.0] } else { [0.0, half] };
        let [left, top, right, bottom] =
            [line.left() - dx, line.top() - dy, line.right() + dx, line.bottom() + dy]
                .map(|edge| edge * self.pixels_per_point);
        if let Some(rectangle) = Rect::from_ltrb(left, top, right, bottom) {
            self.pixmap.fill_rect(rectangle, &solid(pen.colour), Transform::identity(), None);
        }
    }

    /// A shape is painted once for each place within a pixel, and is copied from then on.
    fn mark(&mut self, path: &Path, fill: Colour, pen: &Pen) {
        let (scale, bounds, margin) = (self.pixels_per_point, path.bounds(), pen.width as f32);
        let corner = [bounds.left() - margin, bounds.top() - margin];
        let place = corner.map(|at| (at * scale * PLACES_PER_PIXEL).round() / PLACES_PER_PIXEL);
        let (pixel, fraction) = (place.map(f32::floor), place.map(|at| at - at.floor()));
        let outline = path.points().iter().map(|point| {
            [point.x - bounds.left(), point.y - bounds.top()]
                .map(|offset| (offset * SHAPE_UNITS_PER_POINT).round() as i32)
        });
        let look = Look {
            outline: outline.collect(),
            place_in_pixel: fraction.map(|share| (share * PLACES_PER_PIXEL) as u8),
            colours: [fill, pen.colour],
            pen_width_bits: pen.width.to_bits(),
        };
        let mark = self.painted_marks.entry(look).or_insert_with(|| {
            let [width, height] = [bounds.width(), bounds.height()]
                .map(|side| ((side + 2.0 * margin) * scale) as u32 + 2);
            let mut mark = Pixmap::new(width, height).expect("a mark is smaller than its page");
            let placing = Transform::from_translate(-corner[0], -corner[1])
                .post_scale(scale, scale)
                .post_translate(fraction[0], fraction[1]);
            paint(&mut mark, path, Some(fill), Some(pen), placing);
            mark
        });
        let ([x, y], over) = (pixel.map(|at| at as i32), PixmapPaint::default());
        self.pixmap.draw_pixmap(x, y, mark.as_ref(), &over, Transform::identity(), None);
    }
}

/// `None` if there is nothing to draw.
fn path(steps: &[Step]) -> Option<Path> {
    let mut path = PathBuilder::new();
    for &step in steps {
        match step {
            Step::Move([x, y]) => path.move_to(x as f32, y as f32),
            Step::Line([x, y]) => path.line_to(x as f32, y as f32),
            Step::Curve([control_x, control_y], [x, y]) => {
                path.quad_to(control_x as f32, control_y as f32, x as f32, y as f32)
            }
            Step::Close => path.close(),
        }
    }
    path.finish()
}

fn paint(
    on: &mut Pixmap,
    path: &Path,
    fill: Option<Colour>,
    pen: Option<&Pen>,
    placing: Transform,
) {
    if let Some(colour) = fill {
        on.fill_path(path, &solid(colour), FillRule::Winding, placing, None);
    }
    if let Some(pen) = pen {
        let stroke = Stroke {
            width: pen.width as f32,
            line_join: LineJoin::Round,
            dash: StrokeDash::new(pen.dashes.iter().map(|&length| length as f32).collect(), 0.0),
            ..Stroke::default()
        };
        on.stroke_path(path, &solid(pen.colour), &stroke, placing, None);
    }
}

fn solid([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

#[cfg(test)]
mod tests {
    use super::super::drawing::{WHITE, circle, polygon, polyline};
    use super::*;

    #[test]
    fn the_shortcuts_paint_what_the_long_way_does() {
        let canvas = || Canvas::new([400, 100], 4.0).unwrap();
        let (mut fast, mut plain, pen) = (canvas(), canvas(), Pen::solid([0, 90, 200], 0.6));
        for step in 0..14 {
            let (x, y) = (4.0 + 6.93 * f64::from(step), 4.0 + 0.31 * f64::from(step));
            let triangle = polygon([[x, y + 4.0], [x + 2.0, y + 8.0], [x - 2.0, y + 8.0]]);
            for (steps, fill) in [
                (polyline([[x, y], [x, y + 14.0]]), None),
                (polyline([[x - 2.0, y + 14.0], [x + 2.0, y + 14.0]]), None),
                (circle([x, y], 2.0), Some(WHITE)),
                (triangle, Some(pen.colour)),
            ] {
                fast.draw(&steps, fill, Some(&pen));
                let scale = Transform::from_scale(4.0, 4.0);
                paint(&mut plain.pixmap, &path(&steps).unwrap(), fill, Some(&pen), scale);
            }
        }
        let pairs = fast.pixmap.data().iter().zip(plain.pixmap.data());
        let worst = pairs.map(|(a, b)| a.abs_diff(*b)).max().unwrap();
        // Two edges may each move by an eighth of a pixel, and be sampled in quarters.
        assert!(worst < 96 && fast.painted_marks.len() < 28, "{worst}");
    }
}
