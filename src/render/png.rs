//! Pixels from SVG, with a font that is built in.

use anyhow::Context;
use resvg::{tiny_skia, usvg};

/// 300 dots an inch for a figure that is six inches wide.
const SCALE: f32 = 3.0;

pub fn from_svg(svg: &str) -> anyhow::Result<Vec<u8>> {
    let fonts = usvg::FontdbResolver::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        fonts
    });
    let resolvers = usvg::Resolvers { font: &fonts, ..usvg::Resolvers::default() };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers)?;
    let size = tree.size().to_int_size().scale_by(SCALE).context("the plot is too large")?;
    let mut pixels =
        tiny_skia::Pixmap::new(size.width(), size.height()).context("the plot is too large")?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(SCALE, SCALE), &mut pixels.as_mut());
    Ok(pixels.encode_png()?)
}
