//! Where everything goes. From the top: the title, the axes, their name, the legend and the key.

use common::sweep::Axis;

use super::drawing::{Anchor, BLACK, Drawing, Item, Pen, Point, Run, Text, circle, rectangle};
use super::font::{self, LEADING};
use super::legend::{Legend, LegendPlace};
use super::page::Height;
use super::scale::{Scale, digits_and_exponent};
use super::style::{RING_RADIUS, Style, styles};
use super::{Figure, Mark, Page};

const MARGIN: f64 = 2.0;
const LEAST_AXES_HEIGHT: f64 = 60.0;
pub const ARROW_LENGTH: f64 = 10.0;

pub struct Layout<'a> {
    figure: &'a Figure,
    page: &'a Page,
    pub title: Vec<String>,
    x_name: Vec<Vec<Run>>,
    y_name: Vec<String>,
    pub key: Vec<String>,
    pub legend: Legend,
    /// The top left corner of the axes.
    corner: Point,
    /// Their width and height.
    pub axes: [f64; 2],
}

impl<'a> Layout<'a> {
    pub fn new(figure: &'a Figure, page: &'a Page) -> Self {
        let (size, room) = (page.text_size(), page.width - 2.0 * MARGIN);
        let (Height::OfAxes(height) | Height::Total(height)) = page.height;
        let title = font::wrap(figure.title.as_deref().unwrap_or_default(), size, room);
        let y_name = font::wrap(figure.y_name(), size, 0.7 * height);
        let number_width = |scale: &Scale, tick: f64| font::runs_width(&number(scale, tick, page));
        let widest = |scale: &Scale| {
            scale.ticks().into_iter().map(|tick| number_width(scale, tick)).fold(0.0, f64::max)
        };
        let left = MARGIN + (y_name.len() as f64 * LEADING + 0.6) * size + widest(&figure.y);
        let top = MARGIN + (title.len() as f64 * LEADING + 0.8) * size;
        let overhang = (widest(&figure.x) / 2.0).max(RING_RADIUS * page.zoom + 0.6 * size);
        let axes = [(page.width - MARGIN - overhang - left).max(size), height];
        let mut layout = Self {
            figure,
            page,
            title,
            x_name: x_name(figure, page, axes[0]),
            y_name,
            key: key(figure, page, room),
            legend: Legend::new(figure, page, axes),
            corner: [left, top],
            axes,
        };
        if page.height == Height::Total(height) {
            // The axes take what is left, which may push the legend out of them and leave less.
            layout.fit_axes(height);
            layout.legend = Legend::new(figure, page, layout.axes);
            layout.fit_axes(height);
        }
        layout
    }

    fn fit_axes(&mut self, total_height: f64) {
        self.axes[1] = (self.axes[1] + total_height - self.height()).max(LEAST_AXES_HEIGHT);
    }

    fn x_name_top(&self) -> f64 {
        self.corner[1] + self.axes[1] + 1.6 * self.page.text_size()
    }

    fn legend_top(&self) -> f64 {
        self.x_name_top() + (self.x_name.len() as f64 * LEADING + 0.2) * self.page.text_size()
    }

    fn key_top(&self) -> f64 {
        let is_below = self.legend.place == LegendPlace::Below;
        self.legend_top() + if is_below { self.legend.size()[1] } else { 0.0 }
    }

    pub fn height(&self) -> f64 {
        self.key_top() + self.key.len() as f64 * LEADING * self.page.small_size() + MARGIN
    }

    /// From shares of the axes' width and height.
    fn point(&self, [across, up]: [f64; 2]) -> Point {
        [self.corner[0] + across * self.axes[0], self.corner[1] + (1.0 - up) * self.axes[1]]
    }

    pub fn draw(&self) -> Drawing {
        let (figure, styles) = (self.figure, styles(&self.figure.series, self.page.zoom));
        let mut items = self.grid();
        for (series, style) in
            figure.layers().into_iter().map(|it| (&figure.series[it], &styles[it]))
        {
            items.extend(figure.line(series).into_iter().map(|piece| {
                Item::line(piece.into_iter().map(|shares| self.point(shares)), style.pen.clone())
            }));
            items.extend(figure.visible(series).flat_map(|mark| self.mark(mark, style)));
        }
        items.extend(self.legend.draw(figure, &styles, self.legend_corner()));
        items.extend(self.numbers());
        items.extend(self.wording());
        Drawing { width: self.page.width, height: self.height(), items }
    }

    fn legend_corner(&self) -> Point {
        let ([width, height], inset) = (self.legend.size(), self.legend.inset());
        let Some([is_right, is_top]) = self.legend.place.corner() else {
            return [(self.page.width - width) / 2.0, self.legend_top()];
        };
        let [x, y] = self.point([f64::from(is_right), f64::from(is_top)]);
        [
            if is_right { x - inset - width } else { x + inset },
            if is_top { y + inset } else { y - inset - height },
        ]
    }

    fn grid(&self) -> Vec<Item> {
        let (x, y, zoom) = (&self.figure.x, &self.figure.y, self.page.zoom);
        let mut items = Vec::new();
        for (x_ticks, y_ticks, pen) in [
            (x.minor_ticks(), y.minor_ticks(), Pen::solid([0xe8; 3], 0.3 * zoom)),
            (x.ticks(), y.ticks(), Pen::solid([0xc0; 3], 0.4 * zoom)),
        ] {
            let upright = x_ticks.into_iter().map(|tick| [0.0, 1.0].map(|up| [x.share(tick), up]));
            let level = y_ticks.into_iter().map(|tick| [0.0, 1.0].map(|at| [at, y.share(tick)]));
            items.extend(
                (upright.chain(level))
                    .map(|ends| Item::line(ends.map(|end| self.point(end)), pen.clone())),
            );
        }
        let steps = rectangle(self.corner, self.point([1.0, 0.0]));
        items.push(Item::Path { steps, fill: None, pen: Some(Pen::solid(BLACK, 0.6 * zoom)) });
        items
    }

    fn mark(&self, mark: &Mark, style: &Style) -> Vec<Item> {
        let (figure, zoom) = (self.figure, self.page.zoom);
        let at = |rate: f64| self.point([figure.x.share(mark.place), figure.y.share(rate)]);
        let line = |points: &[Point]| Item::line(points.iter().copied(), style.thin_pen());
        let ([x, y], arm) = (at(mark.rate), 1.8 * zoom);
        let mut items = Vec::new();
        if let Some(ends) = figure.bar(mark) {
            items.push(line(&ends.map(|(rate, _)| at(rate))));
            let caps = ends.iter().filter(|(_, has_cap)| *has_cap).map(|&(rate, _)| at(rate)[1]);
            items.extend(caps.map(|y| line(&[[x - arm, y], [x + arm, y]])));
        }
        if mark.is_bound {
            let tip = y + ARROW_LENGTH * zoom;
            items.push(line(&[[x, y], [x, tip]]));
            items.push(line(&[[x - arm, tip - 1.5 * arm], [x, tip], [x + arm, tip - 1.5 * arm]]));
        }
        items.extend(style.mark([x, y], mark.is_estimate));
        if mark.is_unfinished {
            let steps = circle([x, y], RING_RADIUS * zoom);
            items.push(Item::Path { steps, fill: None, pen: Some(style.thin_pen()) });
        }
        if mark.is_in_doubt {
            let runs = vec![Run::new("?", self.page.small_size())];
            items.push(Item::text([x + RING_RADIUS * zoom, y - zoom], Anchor::Start, runs));
        }
        items
    }

    fn numbers(&self) -> Vec<Item> {
        let (Figure { x, y, .. }, size) = (self.figure, self.page.text_size());
        let mut items = Vec::new();
        let widths =
            x.ticks().into_iter().map(|tick| font::runs_width(&number(x, tick, self.page)));
        for tick in spaced_ticks(x, (widths.fold(0.0, f64::max) + 0.4 * size) / self.axes[0]) {
            let [across, bottom] = self.point([x.share(tick), 0.0]);
            let runs = number(x, tick, self.page);
            items.push(Item::text([across, bottom + 1.35 * size], Anchor::Middle, runs));
        }
        for tick in spaced_ticks(y, 1.3 * size / self.axes[1]) {
            let [left, level] = self.point([0.0, y.share(tick)]);
            let runs = number(y, tick, self.page);
            items.push(Item::text([left - 0.4 * size, level + 0.35 * size], Anchor::End, runs));
        }
        items
    }

    fn wording(&self) -> Vec<Item> {
        let (size, small) = (self.page.text_size(), self.page.small_size());
        let [middle_x, middle_y] = self.point([0.5, 0.5]);
        let baseline =
            |top: f64, index: usize, size: f64| top + (index as f64 * LEADING + 0.9) * size;
        let plain = |lines: &[String], size: f64| -> Vec<Vec<Run>> {
            lines.iter().map(|line| vec![Run::new(line, size)]).collect()
        };
        let mut items = Vec::new();
        for (lines, top, size) in [
            (plain(&self.title, size), MARGIN, size),
            (self.x_name.clone(), self.x_name_top(), size),
            (plain(&self.key, small), self.key_top(), small),
        ] {
            // Centred on the axes, as far as the page allows.
            let widest = lines.iter().map(|runs| font::runs_width(runs)).fold(0.0, f64::max);
            let x = middle_x.min(self.page.width - MARGIN - widest / 2.0);
            items.extend(lines.into_iter().enumerate().map(|(index, runs)| {
                Item::text([x, baseline(top, index, size)], Anchor::Middle, runs)
            }));
        }
        items.extend(plain(&self.y_name, size).into_iter().enumerate().map(|(index, runs)| {
            let at = [baseline(MARGIN, index, size), middle_y];
            Item::Text(Text { at, anchor: Anchor::Middle, is_turned: true, runs })
        }));
        items
    }
}

/// Its lines break between sentences.
fn key(figure: &Figure, page: &Page, room: f64) -> Vec<String> {
    let sentences: Vec<String> = figure.key().iter().map(|it| it.replace(' ', "\u{a0}")).collect();
    let lines = font::wrap(&sentences.join(" "), page.small_size(), room);
    lines.iter().map(|line| line.replace('\u{a0}', " ")).collect()
}

/// Every tick, or every second one and so on: as many as lie this share of the axis apart.
fn spaced_ticks(scale: &Scale, least_share: f64) -> Vec<f64> {
    let ticks = scale.ticks();
    let gaps = ticks.windows(2).map(|pair| scale.share(pair[1]) - scale.share(pair[0]));
    let stride = (least_share / gaps.fold(1.0, f64::min)).ceil() as usize;
    ticks.into_iter().rev().step_by(stride.max(1)).collect()
}

fn number(scale: &Scale, tick: f64, page: &Page) -> Vec<Run> {
    let (size, with_minus) = (page.text_size(), |text: String| text.replace('-', "\u{2212}"));
    if scale.step.is_some() {
        return vec![Run::new(with_minus(tick.to_string()), size)];
    }
    let (digits, exponent) = digits_and_exponent(tick);
    vec![
        Run::new(digits.map_or("10".into(), |digits| format!("{digits}\u{d7}10")), size),
        Run { text: with_minus(exponent), size: page.script_size(), rise: 0.4 * size },
    ]
}

fn x_name(figure: &Figure, page: &Page, room: f64) -> Vec<Vec<Run>> {
    let size = page.text_size();
    let plain = |text: &str| Run::new(text, size);
    let low = |text: &str| Run { text: text.into(), size: page.script_size(), rise: -0.2 * size };
    let unit = format!("{} (dB)", figure.energy_note).replace(' ', "\u{a0}");
    let ratio = |of: &str| vec![plain("E"), low(of), plain("/N"), low("0"), plain(&unit)];
    match (&figure.x_label, figure.axis) {
        (Some(label), _) => {
            font::wrap(label, size, room).iter().map(|line| vec![plain(line)]).collect()
        }
        (None, Axis::EbN0) => vec![ratio("b")],
        (None, Axis::EsN0) => vec![ratio("s")],
        (None, Axis::EventProbability) => vec![vec![plain("Event probability")]],
    }
}
