//! A drawing as a PDF of one page. Its text stays text, in an embedded font.

use std::collections::BTreeSet;

use miniz_oxide::deflate::{CompressionLevel, compress_to_vec_zlib};
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;

use super::drawing::{Colour, Drawing, Item, Pen, Point, Step, Text, short};
use super::font;

const FONT_RESOURCE: Name = Name(b"F");
const OWN_NUMBERING: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
/// In thousandths of an em. PDF requires them, but they matter only if the font is substituted.
const CAP_HEIGHT: f32 = 729.0;
const STEM_WIDTH: f32 = 80.0;

pub fn write(drawing: &Drawing) -> anyhow::Result<Vec<u8>> {
    let characters = Characters::of(drawing);
    let [width, height] = [drawing.width, drawing.height].map(length);
    let mut content = Content::new();
    // PDF's y runs upwards, so the page is turned over.
    content.transform([1.0, 0.0, 0.0, -1.0, 0.0, height]).set_line_join(LineJoinStyle::RoundJoin);
    for item in &drawing.items {
        match item {
            Item::Path { steps, fill, pen } => path(&mut content, steps, *fill, pen.as_ref()),
            Item::Text(line) => text(&mut content, line, &characters),
        }
    }

    let (mut pdf, mut next_id) = (Pdf::new(), Ref::new(1));
    // pdfLaTeX warns of a figure whose version is above its own, which is 1.4 or 1.5.
    pdf.set_version(1, 4);
    let [catalog, pages, page, contents] = std::array::from_fn(|_| next_id.bump());
    let font = characters.embed_font(&mut pdf, &mut next_id)?;
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    pdf.page(page)
        .parent(pages)
        .media_box(Rect::new(0.0, 0.0, width, height))
        .contents(contents)
        .resources()
        .fonts()
        .pair(FONT_RESOURCE, font);
    pdf.stream(contents, &deflate(&content.finish())).filter(Filter::FlateDecode);
    Ok(pdf.finish())
}

fn length(points: f64) -> f32 {
    short(points) as f32
}

fn deflate(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec_zlib(bytes, CompressionLevel::DefaultLevel as u8)
}

fn path(content: &mut Content, steps: &[Step], fill: Option<Colour>, pen: Option<&Pen>) {
    let shares = |colour: Colour| colour.map(|part| f32::from(part) / 255.0);
    if let Some([red, green, blue]) = fill.map(shares) {
        content.set_fill_rgb(red, green, blue);
    }
    if let Some(pen) = pen {
        let [red, green, blue] = shares(pen.colour);
        content.set_stroke_rgb(red, green, blue).set_line_width(length(pen.width));
        content.set_dash_pattern(pen.dashes.iter().copied().map(length), 0.0);
    }
    let mut from: Point = [0.0; 2];
    for &step in steps {
        match step {
            Step::Move([x, y]) => content.move_to(length(x), length(y)),
            Step::Line([x, y]) => content.line_to(length(x), length(y)),
            Step::Curve(control, to) => {
                // PDF has only cubic curves. Their controls lie two thirds of the way from each
                // end to a quadratic's.
                let cubic = |end: Point| [0, 1].map(|i| length((end[i] + 2.0 * control[i]) / 3.0));
                let ([x1, y1], [x2, y2]) = (cubic(from), cubic(to));
                content.cubic_to(x1, y1, x2, y2, length(to[0]), length(to[1]))
            }
            Step::Close => content.close_path(),
        };
        if let Step::Move(to) | Step::Line(to) | Step::Curve(_, to) = step {
            from = to;
        }
    }
    match (fill, pen) {
        (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
        (Some(_), None) => content.fill_nonzero(),
        (None, _) => content.stroke(),
    };
}

fn text(content: &mut Content, text: &Text, characters: &Characters) {
    let [a, b, c, d] = if text.is_turned { [0.0, -1.0, -1.0, 0.0] } else { [1.0, 0.0, 0.0, -1.0] };
    let [x, y] = text.point(font::start(text), 0.0).map(length);
    content.set_fill_gray(0.0).begin_text().set_text_matrix([a, b, c, d, x, y]);
    for run in &text.runs {
        let ids = Vec::from_iter(run.text.chars().flat_map(|one| characters.id(one).to_be_bytes()));
        content
            .set_font(FONT_RESOURCE, length(run.size))
            .set_rise(length(run.rise))
            .show(Str(&ids));
    }
    content.end_text();
}

/// Those that the drawing uses, in order. They are numbered from 1, and not by their glyphs, since
/// all that the font lacks share one glyph but should still be copied as themselves.
struct Characters(Vec<char>);

impl Characters {
    fn of(drawing: &Drawing) -> Self {
        let texts = drawing.items.iter().filter_map(|item| match item {
            Item::Text(text) => Some(text.runs.iter().flat_map(|run| run.text.chars())),
            Item::Path { .. } => None,
        });
        Self(BTreeSet::from_iter(texts.flatten()).into_iter().collect())
    }

    fn id(&self, character: char) -> u16 {
        self.0.partition_point(|&other| other <= character) as u16
    }

    /// Writes the part of the font that they need, and returns the font's object.
    fn embed_font(&self, pdf: &mut Pdf, next_id: &mut Ref) -> anyhow::Result<Ref> {
        let mut kept = GlyphRemapper::new();
        let glyphs = self.0.iter().map(|&character| kept.remap(font::glyph(character).0));
        let glyph_of_id = Vec::from_iter([0].into_iter().chain(glyphs).flat_map(u16::to_be_bytes));
        let subset = subsetter::subset(font::file(), 0, &kept)?;
        let name = format!("{}+{}", subset_tag(&subset), font::NAME);
        let name = Name(name.as_bytes());
        let thousandths = |units: f64| length(1000.0 * units / font::units_per_em());
        let bounds = font::FACE.global_bounding_box();
        let [left, bottom, right, top] = [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max]
            .map(|units| thousandths(units.into()));

        let [font, cid_font, descriptor, program, glyph_map, unicode_map] =
            std::array::from_fn(|_| next_id.bump());
        pdf.type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(cid_font)
            .to_unicode(unicode_map);
        pdf.cid_font(cid_font)
            .subtype(CidFontType::Type2)
            .base_font(name)
            .system_info(OWN_NUMBERING)
            .font_descriptor(descriptor)
            .cid_to_gid_map_stream(glyph_map)
            .widths()
            .consecutive(1, self.0.iter().map(|&one| thousandths(font::advance(one).into())));
        pdf.font_descriptor(descriptor)
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(left, bottom, right, top))
            .ascent(thousandths(font::FACE.ascender().into()))
            .descent(thousandths(font::FACE.descender().into()))
            .italic_angle(0.0)
            .cap_height(CAP_HEIGHT)
            .stem_v(STEM_WIDTH)
            .font_file2(program);
        pdf.stream(program, &deflate(&subset))
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), subset.len() as i32);
        pdf.stream(glyph_map, &glyph_of_id);
        pdf.stream(unicode_map, &deflate(&self.unicode_map())).filter(Filter::FlateDecode);
        Ok(font)
    }

    /// Says which character each number is, so that the text can be searched and copied.
    fn unicode_map(&self) -> Vec<u8> {
        let mut map = UnicodeCmap::new(Name(b"Characters"), OWN_NUMBERING);
        self.0.iter().for_each(|&character| map.pair(self.id(character), character));
        map.finish().into_vec()
    }
}

/// Six capitals, which tell this subset from others in the same paper.
fn subset_tag(subset: &[u8]) -> String {
    let hash = crc32fast::hash(subset);
    (0..6).map(|digit| char::from(b'A' + (hash / 26_u32.pow(digit) % 26) as u8)).collect()
}
