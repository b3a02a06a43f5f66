//! The built-in font. Characters are set one after another, from left to right.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId, OutlineBuilder};
use unicode_width::UnicodeWidthChar;

use super::drawing::{Anchor, Run, Step, Text};
use crate::wrapping::wrap_by;

pub const NAME: &str = "DejaVuSansCondensed";
/// For a viewer that lacks the font, the others are about as wide.
pub const FAMILIES: &str = "'DejaVu Sans Condensed', Helvetica, Arial, sans-serif";
/// From one baseline to the next, as a multiple of the size.
pub const LEADING: f64 = 1.25;

pub static FACE: LazyLock<Face> =
    LazyLock::new(|| Face::parse(file(), 0).expect("the built-in font is valid"));

pub fn file() -> &'static [u8] {
    dejavu::sans_condensed::regular()
}

/// Hebrew and Arabic are in the font, but would come out backwards.
fn find(character: char) -> Option<GlyphId> {
    let reads_leftwards = matches!(character, '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefe}');
    FACE.glyph_index(character).filter(|_| !reads_leftwards)
}

/// A character that the font lacks is a box.
pub fn glyph(character: char) -> GlyphId {
    find(character).unwrap_or_default()
}

pub fn has(character: char) -> bool {
    find(character).is_some()
}

pub fn units_per_em() -> f64 {
    FACE.units_per_em().into()
}

/// In the font's units. A character that it lacks gets the room that another font would need.
pub fn advance(character: char) -> u16 {
    let guess = || FACE.units_per_em() / 5 * if character.width() == Some(2) { 5 } else { 3 };
    find(character).and_then(|glyph| FACE.glyph_hor_advance(glyph)).unwrap_or_else(guess)
}

/// In the font's units, with y upwards.
pub fn outline(character: char) -> Vec<Step> {
    let mut outline = Outline(Vec::new());
    FACE.outline_glyph(glyph(character), &mut outline);
    outline.0
}

pub fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|character| f64::from(advance(character))).sum::<f64>() * size / units_per_em()
}

pub fn runs_width(runs: &[Run]) -> f64 {
    runs.iter().map(|run| width(&run.text, run.size)).sum()
}

/// Where a text begins, along its baseline from its anchor.
pub fn start(text: &Text) -> f64 {
    match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => -runs_width(&text.runs) / 2.0,
        Anchor::End => -runs_width(&text.runs),
    }
}

pub fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    wrap_by(&common::printable(text), room, |part| width(part, size))
}

struct Outline(Vec<Step>);

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.push(Step::Move([x.into(), y.into()]));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.push(Step::Line([x.into(), y.into()]));
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        self.0.push(Step::Curve([control_x.into(), control_y.into()], [x.into(), y.into()]));
    }

    fn curve_to(&mut self, _: f32, _: f32, _: f32, _: f32, _: f32, _: f32) {
        unreachable!("TrueType outlines have no cubic curves");
    }

    fn close(&mut self) {
        self.0.push(Step::Close);
    }
}
