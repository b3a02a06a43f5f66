//! A TrueType font with only the characters that a figure uses, for a PDF to carry.
//!
//! Glyphs are written afresh from their outlines, so none refers to another, or to hinting code.

use ttf_parser::Tag;

use super::drawing::Step;
use super::font;

/// Glyph 0 is empty, and glyph `n + 1` is `characters[n]`.
pub fn font_of(characters: &[char]) -> Vec<u8> {
    let (mut outlines, mut offsets, mut metrics) = (Vec::new(), vec![0; 8], vec![0; 4]);
    let (mut most_points, mut most_contours) = (0, 0);
    for &character in characters {
        let glyph = Glyph::of(character);
        most_points = most_points.max(glyph.points.len() as u16);
        most_contours = most_contours.max(glyph.contour_ends.len() as u16);
        metrics.extend(words([font::advance(character), glyph.extent(0)[0] as u16]));
        outlines.extend(glyph.bytes());
        offsets.extend((outlines.len() as u32).to_be_bytes());
    }
    let count = characters.len() as u16 + 1;
    // The words to change are the checksum and the width of an offset; the number of metrics; and
    // the numbers of glyphs, points and contours.
    file([
        (b"glyf", outlines),
        (b"head", patched(b"head", &[(8, 0), (10, 0), (50, 1)])),
        (b"hhea", patched(b"hhea", &[(34, count)])),
        (b"hmtx", metrics),
        (b"loca", offsets),
        (b"maxp", patched(b"maxp", &[(4, count), (6, most_points), (8, most_contours)])),
    ])
}

#[derive(Default)]
struct Glyph {
    /// Each with whether it lies on the outline, rather than being a control point.
    points: Vec<([i16; 2], bool)>,
    contour_ends: Vec<u16>,
}

impl Glyph {
    fn of(character: char) -> Self {
        let mut glyph = Self::default();
        let whole = |point: [f64; 2]| point.map(|length| length.round() as i16);
        for step in font::outline(character) {
            match step {
                Step::Move(to) | Step::Line(to) => glyph.points.push((whole(to), true)),
                Step::Curve(by, to) => glyph.points.extend([(whole(by), false), (whole(to), true)]),
                Step::Close => glyph.contour_ends.push(glyph.points.len() as u16 - 1),
            }
        }
        glyph
    }

    fn extent(&self, axis: usize) -> [i16; 2] {
        let values = || self.points.iter().map(|(point, _)| point[axis]);
        [values().min().unwrap_or(0), values().max().unwrap_or(0)]
    }

    fn bytes(&self) -> Vec<u8> {
        if self.points.is_empty() {
            return Vec::new();
        }
        let ([left, right], [bottom, top]) = (self.extent(0), self.extent(1));
        let heading = [self.contour_ends.len() as i16, left, bottom, right, top];
        let mut bytes = words(heading.map(|word| word as u16));
        let instruction_count = 0;
        bytes.extend(words(self.contour_ends.iter().copied().chain([instruction_count])));
        bytes.extend(self.points.iter().map(|&(_, is_on_outline)| u8::from(is_on_outline)));
        for axis in [0, 1] {
            let mut before = 0;
            bytes.extend(words(self.points.iter().map(|(point, _)| {
                (point[axis] - std::mem::replace(&mut before, point[axis])) as u16
            })));
        }
        padded(bytes)
    }
}

fn words(words: impl IntoIterator<Item = u16>) -> Vec<u8> {
    words.into_iter().flat_map(u16::to_be_bytes).collect()
}

fn padded(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

/// One of the font's own tables, with other words at these offsets.
fn patched(tag: &[u8; 4], changes: &[(usize, u16)]) -> Vec<u8> {
    let original = font::FACE.raw_face().table(Tag::from_bytes(tag));
    let mut table = original.expect("every font has this table").to_vec();
    for &(offset, word) in changes {
        table[offset..offset + 2].copy_from_slice(&word.to_be_bytes());
    }
    table
}

fn checksum(bytes: &[u8]) -> u32 {
    bytes.as_chunks().0.iter().fold(0, |sum, &word| sum.wrapping_add(u32::from_be_bytes(word)))
}

fn file(tables: [(&[u8; 4], Vec<u8>); 6]) -> Vec<u8> {
    // Version 1.0, six tables, and the three numbers that help to search six.
    let mut directory = words([1, 0, 6, 64, 2, 32]);
    let (start, mut body, mut head_offset) = (directory.len() + 16 * tables.len(), Vec::new(), 0);
    for (tag, table) in tables {
        let (offset, length, table) = (start + body.len(), table.len(), padded(table));
        directory.extend(tag);
        directory.extend(
            [checksum(&table), offset as u32, length as u32].map(u32::to_be_bytes).concat(),
        );
        body.extend(table);
        if tag == b"head" {
            head_offset = offset;
        }
    }
    let mut file = [directory, body].concat();
    let adjustment = 0xb1b0_afba_u32.wrapping_sub(checksum(&file));
    file[head_offset + 8..head_offset + 12].copy_from_slice(&adjustment.to_be_bytes());
    file
}

#[cfg(test)]
mod tests {
    use ttf_parser::{Face, GlyphId};

    use super::*;

    #[test]
    fn a_subset_keeps_each_glyphs_size_and_advance() {
        let characters = ['A', ' ', '\u{e9}', '\u{3b1}', '\u{2212}'];
        let bytes = font_of(&characters);
        let subset = Face::parse(&bytes, 0).unwrap();
        assert_eq!((subset.number_of_glyphs(), checksum(&bytes)), (6, 0xb1b0_afba));
        for (character, glyph) in characters.into_iter().zip((1..).map(GlyphId)) {
            let original = font::FACE.glyph_index(character).unwrap();
            assert_eq!(subset.glyph_bounding_box(glyph), font::FACE.glyph_bounding_box(original));
            assert_eq!(subset.glyph_hor_advance(glyph), font::FACE.glyph_hor_advance(original));
        }
    }
}
