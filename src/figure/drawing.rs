//! Paths and text on a page. Lengths are in points, from the top left corner.

pub type Point = [f64; 2];
/// Red, green and blue.
pub type Colour = [u8; 3];

pub const BLACK: Colour = [0; 3];
pub const WHITE: Colour = [255; 3];

pub struct Drawing {
    pub width: f64,
    pub height: f64,
    /// Later ones cover earlier ones.
    pub items: Vec<Item>,
}

pub enum Item {
    Path { steps: Vec<Step>, fill: Option<Colour>, pen: Option<Pen> },
    Text(Text),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    Move(Point),
    Line(Point),
    /// A quadratic curve: its control point, then its end.
    Curve(Point, Point),
    Close,
}

/// It draws flat ends and round corners.
#[derive(Clone)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// Lengths that are drawn and left out in turn; none for a solid line.
    pub dashes: Vec<f64>,
}

/// One line of black text.
pub struct Text {
    /// A point on the baseline.
    pub at: Point,
    pub anchor: Anchor,
    /// Whether it reads upwards.
    pub is_turned: bool,
    pub runs: Vec<Run>,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// Characters of one size, on one baseline.
#[derive(Clone)]
pub struct Run {
    pub text: String,
    pub size: f64,
    /// Above the baseline, as for an exponent.
    pub rise: f64,
}

impl Pen {
    pub fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: Vec::new() }
    }
}

impl Run {
    pub fn new(text: impl Into<String>, size: f64) -> Self {
        Self { text: text.into(), size, rise: 0.0 }
    }
}

impl Item {
    pub fn line(points: impl IntoIterator<Item = Point>, pen: Pen) -> Self {
        Self::Path { steps: polyline(points), fill: None, pen: Some(pen) }
    }

    pub fn text(at: Point, anchor: Anchor, runs: Vec<Run>) -> Self {
        Self::Text(Text { at, anchor, is_turned: false, runs })
    }
}

impl Text {
    /// The point that lies `along` the baseline from the anchor, and `up` from it.
    pub fn point(&self, along: f64, up: f64) -> Point {
        let [x, y] = self.at;
        if self.is_turned { [x - up, y - along] } else { [x + along, y - up] }
    }
}

impl Step {
    pub fn map(self, place: impl Fn(Point) -> Point) -> Self {
        match self {
            Self::Move(to) => Self::Move(place(to)),
            Self::Line(to) => Self::Line(place(to)),
            Self::Curve(control, to) => Self::Curve(place(control), place(to)),
            Self::Close => Self::Close,
        }
    }
}

pub fn polyline(points: impl IntoIterator<Item = Point>) -> Vec<Step> {
    let step = |(index, point)| if index == 0 { Step::Move(point) } else { Step::Line(point) };
    points.into_iter().enumerate().map(step).collect()
}

pub fn polygon(corners: impl IntoIterator<Item = Point>) -> Vec<Step> {
    polyline(corners).into_iter().chain([Step::Close]).collect()
}

pub fn rectangle([left, top]: Point, [right, bottom]: Point) -> Vec<Step> {
    polygon([[left, top], [right, top], [right, bottom], [left, bottom]])
}

/// Eight arcs, which stray from a circle by 0.3 % of its radius.
pub fn circle([x, y]: Point, radius: f64) -> Vec<Step> {
    let half_arc = std::f64::consts::FRAC_PI_8;
    let at = |half_arcs: u8, radius: f64| {
        let (sine, cosine) = (f64::from(half_arcs) * half_arc).sin_cos();
        [x + radius * cosine, y + radius * sine]
    };
    let arc = |n: u8| Step::Curve(at(2 * n + 1, radius / half_arc.cos()), at(2 * n + 2, radius));
    [Step::Move(at(0, radius))].into_iter().chain((0..8).map(arc)).chain([Step::Close]).collect()
}

/// A length to a hundredth of a point, in as few characters as that takes.
pub fn short(length: f64) -> f64 {
    (length * 100.0).round() / 100.0 + 0.0
}
