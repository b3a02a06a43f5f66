//! The legend: its lines, its size and its place.

use super::drawing::{Anchor, Item, Pen, Point, Run, WHITE, rectangle};
use super::style::Style;
use super::{Figure, Page, Rectangle, clip, font};

/// These are multiples of the text's size.
const SAMPLE_LENGTH: f64 = 2.4;
const GAP: f64 = 0.45;
const COLUMN_GAP: f64 = 1.2;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum LegendPlace {
    /// A corner where it hides nothing, or else below
    Auto,
    #[value(alias = "south-west")]
    BottomLeft,
    #[value(alias = "north-east")]
    TopRight,
    #[value(alias = "south-east")]
    BottomRight,
    #[value(alias = "north-west")]
    TopLeft,
    Below,
    None,
}

const CORNERS: [LegendPlace; 4] = [
    LegendPlace::BottomLeft,
    LegendPlace::TopRight,
    LegendPlace::BottomRight,
    LegendPlace::TopLeft,
];

impl LegendPlace {
    /// For a corner, whether it is at the right, and whether at the top.
    pub(super) fn corner(self) -> Option<[bool; 2]> {
        match self {
            Self::BottomLeft => Some([false, false]),
            Self::TopRight => Some([true, true]),
            Self::BottomRight => Some([true, false]),
            Self::TopLeft => Some([false, true]),
            Self::Auto | Self::Below | Self::None => None,
        }
    }
}

pub struct Legend {
    /// Never `Auto`.
    pub place: LegendPlace,
    /// The lines of each series' label.
    pub labels: Vec<Vec<String>>,
    pub columns: usize,
    text_size: f64,
}

impl Legend {
    /// For axes of this width and height. One that is too tall for a corner goes below.
    pub fn new(figure: &Figure, page: &Page, axes: [f64; 2]) -> Self {
        let text_size = page.small_size();
        let within = |place: LegendPlace, room: f64| {
            let room = room - (SAMPLE_LENGTH + 5.0 * GAP) * text_size;
            let labels = (figure.series.iter().filter(|_| place != LegendPlace::None))
                .map(|series| font::wrap(&series.label, text_size, room));
            Self { place, labels: labels.collect(), columns: 1, text_size }
        };
        let fits = |legend: &Self| legend.size()[1] + 2.0 * legend.inset() <= axes[1];
        let inside = match figure.legend {
            LegendPlace::None => return within(LegendPlace::None, page.width),
            LegendPlace::Below => None,
            LegendPlace::Auto => (CORNERS.into_iter().map(|corner| within(corner, axes[0])))
                .find(|legend| fits(legend) && !legend.hides_data(figure, axes)),
            corner => Some(within(corner, axes[0])).filter(fits),
        };
        inside.unwrap_or_else(|| {
            let mut below = within(LegendPlace::Below, page.width);
            let fitting = ((page.width - 2.0 * below.inset()) / below.column_pitch()) as usize;
            let rows = below.labels.len().div_ceil(fitting.max(1));
            below.columns = below.labels.len().div_ceil(rows);
            below
        })
    }

    /// Between the frame and what it holds, and between the frame and the axes.
    pub fn inset(&self) -> f64 {
        GAP * self.text_size
    }

    fn column_pitch(&self) -> f64 {
        let widths = self.labels.iter().flatten().map(|line| font::width(line, self.text_size));
        widths.fold(0.0, f64::max) + (SAMPLE_LENGTH + GAP + COLUMN_GAP) * self.text_size
    }

    fn row_heights(&self) -> impl Iterator<Item = f64> {
        let lines = |row: &[Vec<String>]| row.iter().map(Vec::len).fold(1, usize::max) as f64;
        self.labels.chunks(self.columns).map(move |row| lines(row) * font::LEADING * self.text_size)
    }

    pub fn size(&self) -> [f64; 2] {
        let width = self.columns as f64 * self.column_pitch() - COLUMN_GAP * self.text_size;
        [width + 2.0 * self.inset(), self.row_heights().sum::<f64>() + self.inset()]
    }

    fn hides_data(&self, figure: &Figure, axes: [f64; 2]) -> bool {
        let Some(corner) = self.place.corner() else { return false };
        let covered: Rectangle = [0, 1].map(|axis| {
            let reach = (self.size()[axis] + 2.2 * self.inset()) / axes[axis];
            if corner[axis] { [1.0 - reach, 2.0] } else { [-1.0, reach] }
        });
        figure.series.iter().any(|series| {
            let bars = figure.visible(series).map(|mark| {
                mark.room().map(|rate| [figure.x.share(mark.place), figure.y.share(rate)]).to_vec()
            });
            bars.chain(figure.line(series))
                .any(|piece| piece.windows(2).any(|pair| clip(pair[0], pair[1], covered).is_some()))
        })
    }

    pub fn draw(&self, figure: &Figure, styles: &[Style], [left, top]: Point) -> Vec<Item> {
        let (size, [width, height], pitch) = (self.text_size, self.size(), self.column_pitch());
        let mut items = Vec::new();
        if self.place.corner().is_some() {
            let steps = rectangle([left, top], [left + width, top + height]);
            let pen = Some(Pen::solid([0x90; 3], 0.4));
            items.push(Item::Path { steps, fill: Some(WHITE), pen });
        }
        let mut entries = self.labels.iter().zip(styles).zip(&figure.series);
        let mut middle = top + (self.inset() + font::LEADING * size) / 2.0;
        for row_height in self.row_heights() {
            for (column, ((lines, style), series)) in
                entries.by_ref().take(self.columns).enumerate()
            {
                let start = left + self.inset() + column as f64 * pitch;
                let end = start + SAMPLE_LENGTH * size;
                items.push(Item::line([[start, middle], [end, middle]], style.pen.clone()));
                items.extend(style.mark([(start + end) / 2.0, middle], series.is_estimated()));
                items.extend(lines.iter().enumerate().map(|(index, line)| {
                    let baseline = middle + (0.35 + index as f64 * font::LEADING) * size;
                    let runs = vec![Run::new(line, size)];
                    Item::text([end + GAP * size, baseline], Anchor::Start, runs)
                }));
            }
            middle += row_height;
        }
        items
    }
}
