//! A drawing as pixels.

use anyhow::Context;
use tiny_skia::Pixmap;

use super::canvas::Canvas;
use super::drawing::{BLACK, Drawing, Item, Point, Step, Text};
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
    let size = [drawing.width, drawing.height].map(|side| (side * pixels_per_point).round() as u32);
    if u64::from(size[0]) * u64::from(size[1]) > MOST_PIXELS {
        return None;
    }
    let mut canvas = Canvas::new(size, pixels_per_point as f32)?;
    for item in &drawing.items {
        match item {
            Item::Path { steps, fill, pen } => canvas.draw(steps, *fill, pen.as_ref()),
            Item::Text(text) => canvas.draw(&letters(text), Some(BLACK), None),
        }
    }
    Some(canvas.pixmap)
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
    // The default level is slower, and saves only a third of the size.
    encoder.set_deflate_compression(png::DeflateCompression::Level(2));
    encoder.set_filter(png::Filter::Up);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.as_flattened())?;
    writer.finish()?;
    Ok(file)
}
