//! A drawing as pixels. Strokes and letters become polygons, which a rasteriser fills.

use ab_glyph_rasterizer::{Rasterizer, point};
use miniz_oxide::deflate::compress_to_vec_zlib;

use super::drawing::{BLACK, Colour, Drawing, Item, Pen, Point, Step, Text};
use super::{extremes, font};

const MOST_PIXELS: usize = 100_000_000;
const PIECES_PER_CURVE: u8 = 6;
const JOINT_CORNERS: u8 = 12;

pub fn write(drawing: &Drawing) -> anyhow::Result<Vec<u8>> {
    // Journals ask for 600 in a figure of one column.
    let dots_per_inch = if drawing.width < 300.0 { 600.0 } else { 300.0 };
    let scale = dots_per_inch / 72.0;
    let [width, height] =
        [drawing.width, drawing.height].map(|side| (side * scale).round() as usize);
    anyhow::ensure!(width * height <= MOST_PIXELS, "the plot is too large; choose fewer curves");
    let mut canvas = Canvas { width, height, scale, pixels: vec![u8::MAX; 3 * width * height] };
    for item in &drawing.items {
        match item {
            Item::Path { steps, fill, pen } => {
                let lines = flatten(steps);
                fill.iter().for_each(|&colour| canvas.fill(&lines, colour));
                pen.iter().for_each(|pen| canvas.fill(&stroke(&lines, pen), pen.colour));
            }
            Item::Text(text) => canvas.fill(&flatten(&letters(text)), BLACK),
        }
    }
    Ok(canvas.encode(dots_per_inch))
}

fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

fn distance(from: Point, to: Point) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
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

/// A path as lines of straight pieces.
fn flatten(steps: &[Step]) -> Vec<Vec<Point>> {
    let mut lines: Vec<Vec<Point>> = Vec::new();
    for &step in steps {
        match (step, lines.last_mut()) {
            (Step::Move(to), _) => lines.push(vec![to]),
            (Step::Line(to), Some(line)) => line.push(to),
            (Step::Close, Some(line)) => line.push(line[0]),
            (Step::Curve(control, to), Some(line)) => {
                let from = line[line.len() - 1];
                line.extend((1..=PIECES_PER_CURVE).map(|piece| {
                    let share = f64::from(piece) / f64::from(PIECES_PER_CURVE);
                    between(between(from, control, share), between(control, to, share), share)
                }));
            }
            (_, None) => unreachable!("a path starts with a move"),
        }
    }
    lines
}

fn dashes(line: &[Point], pattern: &[f64]) -> Vec<Vec<Point>> {
    let mut lengths = pattern.iter().copied().cycle();
    let (mut pieces, mut piece) = (Vec::new(), vec![line[0]]);
    let mut left = lengths.next().unwrap_or(f64::INFINITY);
    for pair in line.windows(2) {
        let (mut from, to) = (pair[0], pair[1]);
        while distance(from, to) > left {
            from = between(from, to, left / distance(from, to));
            piece.push(from);
            pieces.push(std::mem::replace(&mut piece, vec![from]));
            left = lengths.next().unwrap_or(f64::INFINITY);
        }
        left -= distance(from, to);
        piece.push(to);
    }
    pieces.into_iter().chain([piece]).step_by(2).collect()
}

/// A rectangle for each straight piece, and a disc at each corner. All wind the same way, so that
/// they add up where they overlap.
fn stroke(lines: &[Vec<Point>], pen: &Pen) -> Vec<Vec<Point>> {
    let (radius, mut polygons) = (pen.width / 2.0, Vec::new());
    for line in lines.iter().flat_map(|line| dashes(line, &pen.dashes)) {
        for pair in line.windows(2).filter(|pair| pair[0] != pair[1]) {
            let ([x0, y0], [x1, y1]) = (pair[0], pair[1]);
            let [dx, dy] =
                [y1 - y0, x0 - x1].map(|side| side * radius / distance(pair[0], pair[1]));
            polygons.push(vec![
                [x0 + dx, y0 + dy],
                [x1 + dx, y1 + dy],
                [x1 - dx, y1 - dy],
                [x0 - dx, y0 - dy],
            ]);
        }
        let is_closed = line.first() == line.last();
        polygons.extend(line[usize::from(!is_closed)..line.len() - 1].iter().map(|[x, y]| {
            let angle = |n: u8| std::f64::consts::TAU * f64::from(n) / f64::from(JOINT_CORNERS);
            let corner = |angle: f64| [x + radius * angle.cos(), y + radius * angle.sin()];
            (0..JOINT_CORNERS).map(angle).map(corner).collect()
        }));
    }
    polygons
}

struct Canvas {
    width: usize,
    height: usize,
    /// Pixels to a point.
    scale: f64,
    pixels: Vec<u8>,
}

impl Canvas {
    fn fill(&mut self, polygons: &[Vec<Point>], colour: Colour) {
        let extent = |axis: usize| {
            let [low, high] = extremes(polygons.iter().flatten().map(|at| at[axis] * self.scale))?;
            Some((low.floor() - 1.0, (high - low) as usize + 4))
        };
        let Some(((left, columns), (top, rows))) = extent(0).zip(extent(1)) else { return };
        let pixel =
            |&[x, y]: &Point| point((x * self.scale - left) as f32, (y * self.scale - top) as f32);
        let mut rasteriser = Rasterizer::new(columns, rows);
        for polygon in polygons {
            for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                rasteriser.draw_line(pixel(from), pixel(to));
            }
        }
        rasteriser.for_each_pixel(|index, cover| {
            if cover < 0.004 {
                return;
            }
            let [x, y] = [left + (index % columns) as f64, top + (index / columns) as f64];
            if (0.0..self.width as f64).contains(&x) && (0.0..self.height as f64).contains(&y) {
                let start = 3 * (y as usize * self.width + x as usize);
                for (old, new) in self.pixels[start..start + 3].iter_mut().zip(colour) {
                    let change = (f32::from(new) - f32::from(*old)) * cover.min(1.0);
                    *old = (f32::from(*old) + change).round() as u8;
                }
            }
        });
    }

    fn encode(&self, dots_per_inch: f64) -> Vec<u8> {
        let chunk = |name: &[u8], parts: &[&[u8]]| {
            let body = [name, &parts.concat()].concat();
            let [length, check] = [body.len() as u32 - 4, crc32fast::hash(&body)];
            [&length.to_be_bytes()[..], &body, &check.to_be_bytes()].concat()
        };
        let [width, height, dots_per_metre] =
            [self.width as u32, self.height as u32, (dots_per_inch / 0.0254).round() as u32]
                .map(u32::to_be_bytes);
        let (eight_bit_colour, in_metres, unfiltered) = ([8, 2, 0, 0, 0], [1], [0]);
        let rows: Vec<&[u8]> =
            self.pixels.chunks(3 * self.width).flat_map(|row| [&unfiltered, row]).collect();
        [
            b"\x89PNG\r\n\x1a\n".to_vec(),
            chunk(b"IHDR", &[&width, &height, &eight_bit_colour]),
            chunk(b"pHYs", &[&dots_per_metre, &dots_per_metre, &in_metres]),
            chunk(b"IDAT", &[&compress_to_vec_zlib(&rows.concat(), 4)]),
            chunk(b"IEND", &[]),
        ]
        .concat()
    }
}
