//! A figure as pgfplots source, which takes its fonts from the paper.

use common::sweep::Axis;

use super::drawing::short;
use super::layout::{ARROW_LENGTH, Layout};
use super::legend::{Legend, LegendPlace};
use super::scale::{Scale, digits_and_exponent, tidy};
use super::style::{RING_RADIUS, Shape, Style, THIN_WIDTH, styles};
use super::tex::escape;
use super::{Figure, Mark, Page, Series, font, mathematics};

const OPENING: &str = r"% Drawn by dpolar. Put \usepackage{pgfplots} in your preamble, and \input this file in a figure.
% The next two lines and the last one let it compile by itself too.
\ifdefined\pgfplotsset\else\documentclass{article}\usepackage{pgfplots}\pagestyle{empty}
\def\dpolarend{\end{document}}\begin{document}\noindent\fi
\begin{tikzpicture}[font=\footnotesize]
\pgfplotsset{compat=1.16}
";
const CLOSING: &str = r"\end{tikzpicture}%
\ifdefined\dpolarend\expandafter\dpolarend\fi
";

pub fn write(figure: &Figure, page: &Page) -> String {
    let measured = figure.as_measured();
    let (layout, styles) = (Layout::new(&measured, page), styles(&figure.series, 1.0));
    let mut source = format!(
        "{OPENING}\\tikzset{{bar/.style={{line width={THIN_WIDTH}pt}}, \
         estimate/.style={{every mark/.append style={{fill=white}}}}}}\n"
    );
    for (style, number) in styles.iter().zip(1..) {
        source += &definitions(style, number);
    }
    source += &format!("\\begin{{axis}}[\n  {},\n]\n", options(figure, &layout).join(",\n  "));
    for index in figure.layers() {
        source += &plots(figure, &figure.series[index], index + 1);
    }
    for ((series, measured), number) in figure.series.iter().zip(&layout.legend.labels).zip(1..) {
        let fill = if series.is_estimated() { ", estimate" } else { "" };
        source += &format!(
            "\\addlegendimage{{line {number}, marks {number}{fill}}}\n\\addlegendentry{{{}}}\n",
            legend_entry(figure, &series.label, measured, page)
        );
    }
    source += "\\end{axis}\n";
    if !layout.key.is_empty() {
        source += &format!(
            "\\node[below, align=center, inner xsep=0pt] at (current bounding box.south) {{{}}};\n",
            lines(&layout.key)
        );
    }
    source + CLOSING
}

fn text(figure: &Figure, text: &str) -> String {
    if figure.has_mathematics { mathematics::source(text) } else { escape(text) }
}

/// A formula must not be cut, so TeX breaks the lines of a label that has one.
fn legend_entry(figure: &Figure, label: &str, measured: &[String], page: &Page) -> String {
    let width =
        measured.iter().map(|line| font::width(line, page.small_size())).fold(0.0, f64::max);
    match measured.len() {
        _ if !figure.has_mathematics => lines(measured),
        ..2 => text(figure, label),
        _ => format!("\\parbox[t]{{{}pt}}{{\\raggedright {}}}", short(width), text(figure, label)),
    }
}

fn lines(lines: &[String]) -> String {
    lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join("\\\\")
}

/// The colour and the styles of one curve, each in one place for the author to change.
fn definitions(style: &Style, number: usize) -> String {
    let [red, green, blue] = style.pen.colour;
    let dashes: Vec<String> = (style.pen.dashes.chunks(2))
        .map(|pair| format!("on {}pt off {}pt", pair[0], pair[1]))
        .collect();
    let dashes = if dashes.is_empty() {
        "solid".into()
    } else {
        format!("dash pattern={}", dashes.join(" "))
    };
    let (mark, size, turn) = match style.shape {
        None => ("none", 1.0, 0.0),
        Some(Shape { corners: 0, .. }) => ("*", 1.0, 0.0),
        Some(Shape { corners: 3, turn_degrees }) => ("triangle*", 1.3, turn_degrees),
        Some(Shape { turn_degrees, .. }) => ("square*", 0.92, turn_degrees - 45.0),
    };
    format!(
        "\\definecolor{{dpolar{number}}}{{RGB}}{{{red},{green},{blue}}}\n\
         \\tikzset{{line {number}/.style={{dpolar{number}, line width={}pt, {dashes}}},\n  \
         marks {number}/.style={{dpolar{number}, mark={mark}, mark size={}pt,\n    \
         mark options={{solid, line width={THIN_WIDTH}pt, rotate={turn}}}}}}}\n",
        style.pen.width,
        short(size * style.mark_radius)
    )
}

fn options(figure: &Figure, layout: &Layout) -> Vec<String> {
    let [width, height] = layout.axes.map(f64::floor);
    let x_name = match (&figure.x_label, figure.axis) {
        (Some(label), _) => text(figure, label),
        (None, Axis::EbN0) => format!("$E_b/N_0${} (dB)", figure.energy_note),
        (None, Axis::EsN0) => format!("$E_s/N_0${} (dB)", figure.energy_note),
        (None, Axis::EventProbability) => "Event probability".into(),
    };
    // TeX's numbers and margins take a little more room than those that the layout measured.
    let width = width - 4.0;
    let mut options = vec![
        format!("scale only axis, width={width}pt, height={height}pt"),
        scale_options('x', &figure.x),
        scale_options('y', &figure.y),
        format!("xlabel={{{x_name}}}, xlabel style={{align=center, text width={width}pt}}"),
        format!(
            "ylabel={{{}}}, ylabel style={{align=center, text width={height}pt, inner sep=0pt}}",
            text(figure, figure.y_name())
        ),
        "grid=both, major grid style={black!25}, minor grid style={black!9}, clip=false".into(),
    ];
    if let Some(title) = &figure.title {
        let style = format!("align=center, text width={width}pt, inner sep=0pt");
        options.push(format!("title={{{}}}, title style={{{style}}}", text(figure, title)));
    }
    options.extend(legend_options(&layout.legend, width));
    options
}

fn scale_options(axis: char, scale: &Scale) -> String {
    let Scale { low, high, step } = *scale;
    if let Some(step) = step {
        return format!(
            "{axis}min={low}, {axis}max={high}, {axis}tick distance={}, scaled {axis} ticks=false,\n  \
             {axis}ticklabel style={{/pgf/number format/fixed, /pgf/number format/precision=6}}",
            tidy(step)
        );
    }
    let range = format!("{axis}mode=log, {axis}min={low:e}, {axis}max={high:e}");
    let ticks = scale.ticks();
    if ticks.iter().all(|&tick| digits_and_exponent(tick).0.is_none()) {
        return format!("{range}, max space between ticks=20");
    }
    // Within one decade, pgfplots would print fractional exponents.
    let label = |&tick: &f64| match digits_and_exponent(tick) {
        (Some(digits), exponent) => format!("${digits}{{\\times}}10^{{{exponent}}}$"),
        (None, exponent) => format!("$10^{{{exponent}}}$"),
    };
    let places: Vec<String> = ticks.iter().map(|tick| format!("{tick:.3e}")).collect();
    let labels: Vec<String> = ticks.iter().map(label).collect();
    format!(
        "{range}, {axis}tick={{{}}}, {axis}ticklabels={{{}}}",
        places.join(","),
        labels.join(",")
    )
}

fn legend_options(legend: &Legend, axes_width: f64) -> Option<String> {
    let place = match legend.place.corner() {
        Some([is_right, is_top]) => format!(
            "legend pos={} {}, legend style={{draw=black!45}}",
            if is_top { "north" } else { "south" },
            if is_right { "east" } else { "west" }
        ),
        None if legend.place == LegendPlace::None => return None,
        None => {
            // One that is wider than the axes may only stick out under the numbers at their left.
            let (at, anchor) =
                if legend.size()[0] > axes_width { (1.0, "north east") } else { (0.5, "north") };
            format!(
                "legend columns={}, legend style={{draw=none, at={{(xticklabel cs:{at})}}, \
                 anchor={anchor}, yshift=-16pt,\n    /tikz/every even column/.append style={{column sep=4pt}}}}",
                legend.columns
            )
        }
    };
    Some(format!(
        "{place},\n  legend cell align=left, legend style={{cells={{align=left}}, inner sep=1.5pt, row sep=-1pt}}"
    ))
}

fn plots(figure: &Figure, series: &Series, number: usize) -> String {
    let pair = |place: f64, rate: f64| format!("{},{rate:.4e}", tidy(place));
    let plot = |options: String, pairs: Vec<String>| {
        let rows = pairs.chunks(4).map(|row| format!("\n  ({})", row.join(") (")));
        let rows: String = rows.collect();
        if rows.is_empty() {
            return rows;
        }
        format!("\\addplot[{options}, forget plot] coordinates {{{rows}}};\n")
    };
    let mut source = format!("% Curve {number}\n");
    for piece in figure.line(series) {
        let pairs = piece.iter().map(|&[x, y]| pair(figure.x.value(x), figure.y.value(y)));
        source += &plot(format!("line {number}"), pairs.collect());
    }
    for mark in figure.visible(series) {
        let at = |rate: f64| format!("({})", pair(mark.place, rate));
        if let Some([(low, has_low_cap), (high, has_high_cap)]) = figure.bar(mark) {
            let [start, end] = [has_low_cap, has_high_cap].map(|cap| if cap { "|" } else { "" });
            source += &format!(
                "\\draw[dpolar{number}, bar, {start}-{end}] {} -- {};\n",
                at(low),
                at(high)
            );
        }
        let here = at(mark.rate);
        if mark.is_bound {
            source += &format!(
                "\\draw[dpolar{number}, bar, ->] {here} -- ([yshift=-{ARROW_LENGTH}pt]axis cs:{});\n",
                pair(mark.place, mark.rate)
            );
        }
        if mark.is_in_doubt {
            source += &format!("\\node[above right, inner sep=2pt] at {here} {{?}};\n");
        }
    }
    let marks = |options: String, is_wanted: fn(&Mark) -> bool| {
        let wanted = figure.visible(series).filter(|mark| is_wanted(mark));
        plot(
            format!("only marks, {options}"),
            wanted.map(|mark| pair(mark.place, mark.rate)).collect(),
        )
    };
    let ring = format!("dpolar{number}, bar, mark=o, mark size={RING_RADIUS}pt");
    source
        + &marks(format!("marks {number}"), |mark| !mark.is_estimate)
        + &marks(format!("marks {number}, estimate"), |mark| mark.is_estimate)
        + &marks(ring, |mark| mark.is_unfinished)
}
