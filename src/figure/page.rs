//! A figure's size. Lengths are in points, 72 to the inch.

const POINTS_PER_INCH: f64 = 72.0;
/// No text is smaller, exponents included.
const LEAST_TEXT_SIZE: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Page {
    pub width: f64,
    pub height: Height,
    /// Of text, lines and marks, where 1 suits print.
    pub zoom: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Height {
    /// The title, the legend and the key add to it.
    OfAxes(f64),
    Total(f64),
}

impl Page {
    /// Just inside IEEEtran's column of 252 TeX points, so that fitting it never shrinks the text.
    pub const COLUMN: Self = Self { width: 251.0, height: Height::OfAxes(165.0), zoom: 1.0 };
    /// Both columns.
    pub const WIDE: Self = Self { width: 514.0, height: Height::OfAxes(220.0), zoom: 1.0 };
    pub const SCREEN: Self = Self { width: 480.0, height: Height::OfAxes(290.0), zoom: 1.25 };

    /// For numbers, names and the title.
    pub fn text_size(&self) -> f64 {
        9.0 * self.zoom
    }

    /// For the legend and the key.
    pub fn small_size(&self) -> f64 {
        LEAST_TEXT_SIZE * self.zoom
    }

    pub fn script_size(&self) -> f64 {
        (0.75 * self.text_size()).max(LEAST_TEXT_SIZE)
    }
}

impl std::str::FromStr for Page {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let measured = |(unit, points): (&str, f64)| {
            let (width, height) = text.strip_suffix(unit)?.split_once('x')?;
            let length = |text: &str| Some(text.trim().parse::<f64>().ok()? * points);
            length(width.trim_end_matches(unit)).zip(length(height))
        };
        let units = [("in", 1.0), ("cm", 2.54), ("mm", 25.4), ("pt", POINTS_PER_INCH)];
        let allowed = 2.0 * POINTS_PER_INCH..=20.0 * POINTS_PER_INCH;
        match text {
            "column" => Ok(Self::COLUMN),
            "wide" => Ok(Self::WIDE),
            "screen" => Ok(Self::SCREEN),
            _ => match units.iter().find_map(|&(unit, n)| measured((unit, POINTS_PER_INCH / n))) {
                Some((width, height)) if allowed.contains(&width) && allowed.contains(&height) => {
                    Ok(Self { width, height: Height::Total(height), zoom: 1.0 })
                }
                Some(_) => Err("each side must be from 2 to 20 inches (51 to 508 mm)"),
                None => Err("expected column, wide, screen, or a size such as 88x66mm or 5x4in"),
            },
        }
    }
}
