//! A drawing as a PDF of one page. Its text stays text, in an embedded font.

use std::collections::BTreeSet;

use miniz_oxide::deflate::compress_to_vec_zlib;

use super::drawing::{Colour, Drawing, Item, Pen, Point, Step, Text, short};
use super::{font, subset};

pub fn write(drawing: &Drawing) -> Vec<u8> {
    let texts = drawing.items.iter().filter_map(|item| match item {
        Item::Text(text) => Some(text.runs.iter().flat_map(|run| run.text.chars())),
        Item::Path { .. } => None,
    });
    let characters: Vec<char> = texts.flatten().collect::<BTreeSet<char>>().into_iter().collect();
    let [width, height] = [drawing.width, drawing.height].map(short);
    // PDF's y runs upwards, so the page is turned over.
    let mut content = format!("1 0 0 -1 0 {height} cm 1 j\n");
    content.extend(drawing.items.iter().map(|item| match item {
        Item::Path { steps, fill, pen } => path(steps, *fill, pen.as_ref()),
        Item::Text(line) => text(line, &characters),
    }));
    let page = format!(
        "/Type/Page/Parent 2 0 R/MediaBox[0 0 {width} {height}]/Contents 4 0 R\
         /Resources<</Font<</F 5 0 R>>>>"
    );
    let objects = [
        dictionary("/Type/Catalog/Pages 2 0 R"),
        dictionary("/Type/Pages/Kids[3 0 R]/Count 1"),
        dictionary(&page),
        stream("", content.as_bytes()),
    ];
    file(objects.into_iter().chain(font_objects(&characters)).collect())
}

fn numbers(values: impl IntoIterator<Item = f64>) -> String {
    values.into_iter().map(|value| format!("{} ", short(value))).collect()
}

fn colour(colour: Colour) -> String {
    colour.iter().map(|&part| format!("{:.3} ", f64::from(part) / 255.0)).collect()
}

fn path(steps: &[Step], fill: Option<Colour>, pen: Option<&Pen>) -> String {
    let mut code = fill.map_or(String::new(), |fill| colour(fill) + "rg ");
    if let Some(pen) = pen {
        let dashes = numbers(pen.dashes.iter().copied());
        code += &format!("{}RG {} w [{dashes}]0 d ", colour(pen.colour), short(pen.width));
    }
    let mut from: Point = [0.0; 2];
    for &step in steps {
        // PDF has only cubic curves, whose controls lie two thirds of the way to a quadratic's.
        let toward = |control: Point, end: Point| [0, 1].map(|i| (end[i] + 2.0 * control[i]) / 3.0);
        let (points, operator) = match step {
            Step::Move(to) => (vec![to], "m "),
            Step::Line(to) => (vec![to], "l "),
            Step::Curve(control, to) => {
                (vec![toward(control, from), toward(control, to), to], "c ")
            }
            Step::Close => (Vec::new(), "h "),
        };
        from = points.last().copied().unwrap_or(from);
        code += &(numbers(points.concat()) + operator);
    }
    code + match (fill, pen) {
        (Some(_), Some(_)) => "B\n",
        (Some(_), None) => "f\n",
        (None, _) => "S\n",
    }
}

fn text(text: &Text, characters: &[char]) -> String {
    let direction = if text.is_turned { "0 -1 -1 0" } else { "1 0 0 -1" };
    let start = numbers(text.point(font::start(text), 0.0));
    let runs = text.runs.iter().map(|run| {
        let glyph = |character| characters.partition_point(|&other| other <= character);
        let glyphs: String = run.text.chars().map(|one| format!("{:04X}", glyph(one))).collect();
        format!("/F {} Tf {} Ts <{glyphs}>Tj ", short(run.size), short(run.rise))
    });
    format!("0 g BT {direction} {start}Tm {}ET\n", runs.collect::<String>())
}

/// Objects 5 to 9.
fn font_objects(characters: &[char]) -> [Vec<u8>; 5] {
    let program = subset::font_of(characters);
    // Six capitals tell this subset from others in the same paper.
    let hash = crc32fast::hash(&program);
    let tag: String =
        (0..6).map(|n| char::from(b'A' + (hash / 26_u32.pow(n) % 26) as u8)).collect();
    let name = format!("{tag}+{}", font::NAME);
    let thousandths = |units: f64| 1000.0 * units / font::units_per_em();
    let widths = numbers(characters.iter().map(|&one| thousandths(font::advance(one).into())));
    let (face, bounds) = (&font::FACE, font::FACE.global_bounding_box());
    let lengths = |units: &[i16]| numbers(units.iter().map(|&length| thousandths(length.into())));
    [
        dictionary(&format!(
            "/Type/Font/Subtype/Type0/BaseFont/{name}/Encoding/Identity-H\
             /DescendantFonts[6 0 R]/ToUnicode 9 0 R"
        )),
        dictionary(&format!(
            "/Type/Font/Subtype/CIDFontType2/BaseFont/{name}/FontDescriptor 7 0 R/W[1[{widths}]]\
             /CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>/CIDToGIDMap/Identity"
        )),
        dictionary(&format!(
            "/Type/FontDescriptor/FontName/{name}/Flags 4/FontBBox[{}]/Ascent {}/Descent {}\
             /CapHeight 729/ItalicAngle 0/StemV 80/FontFile2 8 0 R",
            lengths(&[bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max]),
            lengths(&[face.ascender()]),
            lengths(&[face.descender()]),
        )),
        stream(&format!("/Length1 {}", program.len()), &program),
        stream("", unicode_map(characters).as_bytes()),
    ]
}

/// Says which character each glyph is, so that the text can be searched and copied.
fn unicode_map(characters: &[char]) -> String {
    let pair = |(index, character): (usize, &char)| {
        let units = character.encode_utf16(&mut [0; 2]).to_vec();
        let units: String = units.iter().map(|unit| format!("{unit:04X}")).collect();
        format!("<{:04X}> <{units}>\n", index + 1)
    };
    let pairs: Vec<String> = characters.iter().enumerate().map(pair).collect();
    let block =
        |pairs: &[String]| format!("{} beginbfchar\n{}endbfchar\n", pairs.len(), pairs.concat());
    format!(
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap\n\
         /CIDSystemInfo <</Registry (Adobe) /Ordering (UCS) /Supplement 0>> def\n\
         /CMapName /Adobe-Identity-UCS def /CMapType 2 def\n\
         1 begincodespacerange <0000> <FFFF> endcodespacerange\n\
         {}endcmap CMapName currentdict /CMap defineresource pop end end\n",
        pairs.chunks(100).map(block).collect::<String>()
    )
}

fn dictionary(entries: &str) -> Vec<u8> {
    format!("<<{entries}>>").into_bytes()
}

fn stream(entries: &str, bytes: &[u8]) -> Vec<u8> {
    let packed = compress_to_vec_zlib(bytes, 6);
    let heading = dictionary(&format!("{entries}/Filter/FlateDecode/Length {}", packed.len()));
    [&heading[..], b"\nstream\n", &packed, b"\nendstream"].concat()
}

/// Numbers the objects from 1, and lists where each begins.
fn file(objects: Vec<Vec<u8>>) -> Vec<u8> {
    let (mut file, size) = (b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n".to_vec(), objects.len() + 1);
    let mut table = format!("xref\n0 {size}\n0000000000 65535 f \n");
    for (object, number) in objects.iter().zip(1..) {
        table += &format!("{:010} 00000 n \n", file.len());
        file.extend([format!("{number} 0 obj\n").as_bytes(), object, b"\nendobj\n"].concat());
    }
    let end = format!("trailer\n<</Size {size}/Root 1 0 R>>\nstartxref\n{}\n%%EOF\n", file.len());
    [file, table.into_bytes(), end.into_bytes()].concat()
}
