//! The kinds of file that a figure can become.

use std::collections::BTreeSet;

use super::layout::Layout;
use super::page::Height;
use super::{Figure, Page, font, numbers, pdf, pgfplots, png, svg, tex};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    Pdf,
    Pgfplots,
    Svg,
    Png,
    Numbers,
}

impl Format {
    pub const BY_EXTENSION: [(&str, Self); 5] = [
        ("pdf", Self::Pdf),
        ("tex", Self::Pgfplots),
        ("svg", Self::Svg),
        ("png", Self::Png),
        ("csv", Self::Numbers),
    ];

    pub fn of_extension(extension: &str) -> Option<Self> {
        let known =
            Self::BY_EXTENSION.iter().find(|(name, _)| name.eq_ignore_ascii_case(extension));
        known.map(|&(_, format)| format)
    }

    /// Formats for papers fit a column.
    pub fn usual_page(self) -> Page {
        if matches!(self, Self::Pdf | Self::Pgfplots) { Page::COLUMN } else { Page::SCREEN }
    }

    pub fn write(self, figure: &Figure, page: &Page) -> anyhow::Result<Vec<u8>> {
        let drawing = || Layout::new(figure, page).draw();
        match self {
            Self::Pdf => pdf::write(&drawing()),
            Self::Pgfplots => Ok(pgfplots::write(figure, page).into_bytes()),
            Self::Svg => Ok(svg::write(&drawing()).into_bytes()),
            Self::Png => png::write(&drawing()),
            Self::Numbers => numbers::write(figure),
        }
    }

    /// Where the file will not be what was asked for.
    pub fn warnings(self, figure: &Figure, page: &Page) -> Vec<String> {
        if self == Self::Numbers {
            return Vec::new();
        }
        let measured = figure.as_measured();
        let layout = Layout::new(&measured, page);
        let is_moved = figure.legend.corner().is_some() && layout.legend.place != figure.legend;
        let is_taller = matches!(page.height, Height::Total(most) if layout.height() > most + 0.1);
        let warnings = [
            self.missing_characters(figure),
            is_moved.then(|| "the legend is too tall for the axes, so it lies below them".into()),
            is_taller.then(|| "the figure is taller than --size, to hold all its text".into()),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn missing_characters(self, figure: &Figure) -> Option<String> {
        let is_missing = |&character: &char| match self {
            Self::Pgfplots => tex::spell(character).is_none(),
            _ => !font::has(character),
        };
        let wording = common::printable(&figure.wording().collect::<String>());
        let missing: BTreeSet<char> = wording.chars().filter(is_missing).collect();
        let mut names: Vec<String> = missing
            .iter()
            .take(8)
            .map(|&one| format!("{one} (U+{:04X})", u32::from(one)))
            .collect();
        names.extend((missing.len() > names.len()).then(|| "and more".into()));
        let names = names.join(", ");
        (!missing.is_empty()).then(|| match self {
            Self::Pgfplots => format!(
                "pdfLaTeX lacks the characters {names}, and prints ? for them; use XeLaTeX or \
                 LuaLaTeX with a font that has them, or change the text with --label or --title"
            ),
            Self::Svg => format!(
                "the font lacks the characters {names}; a viewer needs another font that has them"
            ),
            _ => format!(
                "the font lacks the characters {names}, so they are drawn as boxes; write .svg, \
                 or change the text with --label or --title"
            ),
        })
    }
}
