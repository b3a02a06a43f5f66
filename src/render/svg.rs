//! A plot for a paper. Curves differ in mark and dash as well as colour, so they read in greyscale.

use unicode_width::UnicodeWidthStr;

use super::escape;
use super::figure::{Figure, Series};

const LEFT: f64 = 72.0;
const PLOT_WIDTH: f64 = 540.0;
const PLOT_HEIGHT: f64 = 400.0;
const LEGEND_ROW: f64 = 20.0;
/// A generous width for one character of the legend.
const CHARACTER_WIDTH: f64 = 8.0;

/// Okabe and Ito's colours, without the yellow that fades on white.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9"];
const DASHES: [&str; 5] = ["none", "7 3", "2 2", "9 3 2 3", "12 4"];
const SHAPES: [&str; 6] = [
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
    "M-3.6-3.6h7.2v7.2h-7.2z",
    "M0-5L4.6 3.4H-4.6z",
    "M0-5L5 0L0 5L-5 0z",
    "M-4-4L4 4M-4 4L4-4",
    "M5 0L-3.4 4.6V-4.6z",
];
const BOUND_ARROW: &str = "M0 4V17M-3.5 12L0 17.5L3.5 12";

struct Canvas<'a> {
    figure: &'a Figure,
    top: f64,
    body: String,
}

pub fn draw(figure: &Figure, title: Option<&str>) -> String {
    let mut canvas =
        Canvas { figure, top: if title.is_some() { 42.0 } else { 18.0 }, body: String::new() };
    if let Some(title) = title {
        canvas.text(LEFT + PLOT_WIDTH / 2.0, 25.0, "middle", 16, &escape(title));
    }
    canvas.axes();
    figure.series.iter().enumerate().for_each(|(index, series)| canvas.series(index, series));
    let (width, height) = canvas.legend();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"DejaVu Sans, Helvetica, Arial, sans-serif\">\n<rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}</svg>\n",
        canvas.body
    )
}

impl Canvas<'_> {
    fn x(&self, ebn0_db: f64) -> f64 {
        LEFT + PLOT_WIDTH * self.figure.across(ebn0_db)
    }

    fn y(&self, rate: f64) -> f64 {
        self.top + PLOT_HEIGHT * self.figure.down(rate)
    }

    fn text(&mut self, x: f64, y: f64, anchor: &str, size: u32, markup: &str) {
        self.body += &format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" font-size=\"{size}\">{markup}</text>\n"
        );
    }

    fn stroke(&mut self, path: &str, colour: &str, width: f64, dashes: &str) {
        self.body += &format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\"/>\n"
        );
    }

    fn symbol(&mut self, x: f64, y: f64, shape: &str, colour: &str, fill: &str) {
        self.body += &format!(
            "<path transform=\"translate({x:.1} {y:.1})\" d=\"{shape}\" fill=\"{fill}\" stroke=\"{colour}\" stroke-width=\"1.4\"/>\n"
        );
    }

    fn curve(&mut self, index: usize, path: &str) {
        self.stroke(path, COLOURS[index % COLOURS.len()], 1.5, DASHES[index % DASHES.len()]);
    }

    fn mark(&mut self, index: usize, x: f64, y: f64) {
        let colour = COLOURS[index % COLOURS.len()];
        let is_filled = (index + index / SHAPES.len()).is_multiple_of(2);
        self.symbol(
            x,
            y,
            SHAPES[index % SHAPES.len()],
            colour,
            if is_filled { colour } else { "white" },
        );
    }

    fn axes(&mut self) {
        let (figure, top, bottom) = (self.figure, self.top, self.top + PLOT_HEIGHT);
        for decade in figure.decades[0]..=figure.decades[1] {
            let rule = |multiple: i32| {
                format!(
                    "M{LEFT} {:.1}h{PLOT_WIDTH}",
                    self.y(f64::from(multiple) * 10_f64.powi(decade))
                )
            };
            let (major, minor) = (rule(1), (2..10).map(rule).collect::<String>());
            self.stroke(&minor, "#ececec", 0.6, "none");
            self.stroke(&major, "#c4c4c4", 0.8, "none");
            let power =
                format!("10<tspan dy=\"-6\" font-size=\"10\">{}</tspan>", with_minus(decade));
            self.text(LEFT - 8.0, self.y(10_f64.powi(decade)) + 5.0, "end", 13, &power);
        }
        for &tick in &figure.ebn0_ticks {
            self.stroke(&format!("M{:.1} {top}V{bottom}", self.x(tick)), "#c4c4c4", 0.8, "none");
            self.text(self.x(tick), bottom + 20.0, "middle", 13, &with_minus(tick));
        }
        self.stroke(&format!("M{LEFT} {top}h{PLOT_WIDTH}V{bottom}H{LEFT}z"), "black", 1.0, "none");
        let name = "E<tspan dy=\"4\" font-size=\"11\">b</tspan><tspan dy=\"-4\">/N</tspan><tspan dy=\"4\" font-size=\"11\">0</tspan><tspan dy=\"-4\">\u{a0}(dB)</tspan>";
        self.text(LEFT + PLOT_WIDTH / 2.0, bottom + 43.0, "middle", 15, name);
        self.body += "<g transform=\"rotate(-90)\">";
        self.text(-(top + bottom) / 2.0, 20.0, "middle", 15, figure.rate_name);
        self.body += "</g>\n";
    }

    fn series(&mut self, index: usize, series: &Series) {
        let colour = COLOURS[index % COLOURS.len()];
        let corners = series.marks.iter().filter_map(|mark| {
            Some(format!("{:.1} {:.1}", self.x(mark.ebn0_db), self.y(mark.rate?)))
        });
        let corners: Vec<String> = corners.collect();
        if corners.len() > 1 {
            self.curve(index, &format!("M{}", corners.join("L")));
        }
        for mark in &series.marks {
            let (x, [low, high]) = (self.x(mark.ebn0_db), mark.interval.map(|limit| self.y(limit)));
            match mark.rate {
                Some(_) => self.stroke(
                    &format!("M{:.1} {low:.1}h6m-3 0V{high:.1}m-3 0h6", x - 3.0),
                    colour,
                    0.9,
                    "none",
                ),
                None => self.symbol(x, high, BOUND_ARROW, colour, "none"),
            }
            self.mark(index, x, mark.rate.map_or(high, |rate| self.y(rate)));
        }
    }

    /// It lies below the axes, where it can hide no point. Returns the picture's size.
    fn legend(&mut self) -> (f64, f64) {
        let series = &self.figure.series;
        let column_width = 56.0
            + CHARACTER_WIDTH
                * series.iter().map(|series| series.label.width()).max().unwrap_or(0) as f64;
        let rows = series.len().div_ceil(((PLOT_WIDTH / column_width) as usize).max(1));
        let top = self.top + PLOT_HEIGHT + 70.0;
        for (index, series) in series.iter().enumerate() {
            let (x, y) = (
                LEFT + (index / rows) as f64 * column_width,
                top + (index % rows) as f64 * LEGEND_ROW,
            );
            self.curve(index, &format!("M{x} {y}h38"));
            self.mark(index, x + 19.0, y);
            self.text(x + 45.0, y + 4.5, "start", 13, &escape(&series.label));
        }
        let has_bounds =
            series.iter().flat_map(|series| &series.marks).any(|mark| mark.rate.is_none());
        let arrows =
            if has_bounds { " Arrows: upper bounds, where no error was seen." } else { "" };
        let foot = top + rows as f64 * LEGEND_ROW + 4.0;
        self.text(LEFT, foot, "start", 11, &format!("Bars: 95 % intervals.{arrows}"));
        (LEFT + PLOT_WIDTH.max(column_width) + 24.0, foot + 12.0)
    }
}

fn with_minus(number: impl ToString) -> String {
    number.to_string().replace('-', "\u{2212}")
}
