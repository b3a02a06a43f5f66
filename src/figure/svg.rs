//! A drawing as SVG. Its text is set by the viewer.

use super::drawing::{Anchor, Colour, Drawing, Item, Pen, Step, Text, short};
use super::font;
use crate::render::escape;

pub fn write(drawing: &Drawing) -> String {
    let [width, height] = [drawing.width, drawing.height].map(short);
    let body: String = drawing.items.iter().map(item).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}pt\" height=\"{height}pt\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"{}\" stroke-linejoin=\"round\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{body}</svg>\n",
        font::FAMILIES
    )
}

pub fn item(item: &Item) -> String {
    match item {
        Item::Path { steps, fill, pen } => format!(
            "<path d=\"{}\" fill=\"{}\"{}/>\n",
            steps.iter().map(step).collect::<String>(),
            fill.map_or("none".into(), hexadecimal),
            pen.as_ref().map_or(String::new(), stroke)
        ),
        Item::Text(line) => text(line),
    }
}

fn step(step: &Step) -> String {
    match step.map(|point| point.map(short)) {
        Step::Move([x, y]) => format!("M{x} {y}"),
        Step::Line([x, y]) => format!("L{x} {y}"),
        Step::Curve([control_x, control_y], [x, y]) => format!("Q{control_x} {control_y} {x} {y}"),
        Step::Close => "z".into(),
    }
}

fn hexadecimal([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn stroke(pen: &Pen) -> String {
    let solid =
        format!(" stroke=\"{}\" stroke-width=\"{}\"", hexadecimal(pen.colour), short(pen.width));
    let dashes: Vec<String> = pen.dashes.iter().map(|&length| short(length).to_string()).collect();
    if dashes.is_empty() {
        solid
    } else {
        format!("{solid} stroke-dasharray=\"{}\"", dashes.join(" "))
    }
}

fn text(text: &Text) -> String {
    let [first, later @ ..] = &text.runs[..] else { return String::new() };
    let [x, y] = text.at.map(short);
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let turn =
        if text.is_turned { format!(" transform=\"rotate(-90 {x} {y})\"") } else { String::new() };
    let spans = text.runs.iter().zip(later).map(|(before, run)| {
        let (drop, size) = (short(before.rise - run.rise), short(run.size));
        format!("<tspan dy=\"{drop}\" font-size=\"{size}\">{}</tspan>", escape(&run.text))
    });
    format!(
        "<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\" font-size=\"{}\"{turn}>{}{}</text>\n",
        short(first.size),
        escape(&first.text),
        spans.collect::<String>()
    )
}
