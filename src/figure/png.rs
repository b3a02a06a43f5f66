//! A drawing as pixels.

use anyhow::Context;
use tiny_skia::{
    Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

use super::drawing::{BLACK, Colour, Drawing, Item, Pen, Point, Step, Text};
use super::font;

/// Each takes 7 bytes while the file is made.
const MOST_PIXELS: u64 = 100_000_000;
const POINTS_PER_INCH: f64 = 72.0;
const METRES_PER_INCH: f64 = 0.0254;
/// Journals ask for a finer resolution in a figure of one column, which is narrower than this.
const WIDEST_COLUMN_POINTS: f64 = 300.0;

pub fn write(drawing: &Drawing) -> anyhow::Result<Vec<u8>> {
    let dots_per_inch = if drawing.width < WIDEST_COLUMN_POINTS { 600.0 } else { 300.0 };
    let pixmap = paint(drawing, dots_per_inch / POINTS_PER_INCH)
        .context("the plot is too large; choose fewer curves")?;
    encode(&pixmap, dots_per_inch)
}

/// `None` if it has too many pixels.
fn paint(drawing: &Drawing, pixels_per_point: f64) -> Option<Pixmap> {
    let [width, height] =
        [drawing.width, drawing.height].map(|side| (side * pixels_per_point).round() as u32);
    let mut pixmap = (u64::from(width) * u64::from(height) <= MOST_PIXELS)
        .then(|| Pixmap::new(width, height))??;
    pixmap.fill(Color::WHITE);
    let scale = Transform::from_scale(pixels_per_point as f32, pixels_per_point as f32);
    for item in &drawing.items {
        let (path, fill, pen) = match item {
            Item::Path { steps, fill, pen } => (path(steps), *fill, pen.as_ref()),
            Item::Text(text) => (path(&letters(text)), Some(BLACK), None),
        };
        let Some(path) = path else { continue };
        if let Some(colour) = fill {
            pixmap.fill_path(&path, &solid(colour), FillRule::Winding, scale, None);
        }
        if let Some(pen) = pen {
            pixmap.stroke_path(&path, &solid(pen.colour), &stroke(pen), scale, None);
        }
    }
    Some(pixmap)
}

fn letters(text: &Text) -> Vec<Step> {
    let (mut along, mut steps) = (font::start(text), Vec::new());
    for run in &text.runs {
        let unit = run.size / font::units_per_em();
        for character in run.text.chars() {
            let place = |[x, y]: Point| text.point(along + x * unit, run.rise + y * unit);
            steps.extend(font::outline(character).into_iter().map(|step| step.map(place)));
            along += f64::from(font::advance(character)) * unit;
        }
    }
    steps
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

fn solid([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

fn stroke(pen: &Pen) -> Stroke {
    Stroke {
        width: pen.width as f32,
        line_join: LineJoin::Round,
        dash: StrokeDash::new(pen.dashes.iter().map(|&length| length as f32).collect(), 0.0),
        ..Stroke::default()
    }
}

/// With its resolution, so that a word processor gives it the right size, and with no alpha channel,
/// which some publishers refuse.
fn encode(pixmap: &Pixmap, dots_per_inch: f64) -> anyhow::Result<Vec<u8>> {
    let pixels = pixmap.data().as_chunks().0.iter();
    let pixels = Vec::from_iter(pixels.map(|&[red, green, blue, _alpha]| [red, green, blue]));
    let per_metre = (dots_per_inch / METRES_PER_INCH).round() as u32;
    let resolution =
        png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter };
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, pixmap.width(), pixmap.height());
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(Some(resolution));
    encoder.set_filter(png::Filter::Up);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.as_flattened())?;
    writer.finish()?;
    Ok(file)
}
