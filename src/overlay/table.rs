//! Cells of text under headings, whichever kind of file they came from.

#[derive(Default)]
pub struct Table {
    pub title: Option<String>,
    /// All empty if the file has none.
    pub headings: Vec<String>,
    /// The row just above them, in which a name stands for its column and those up to the next.
    pub upper_headings: Vec<String>,
    pub rows: Vec<Row>,
    pub is_estimated: bool,
}

#[derive(Default)]
pub struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
    pub is_unfinished: bool,
    pub block: Block,
}

/// Rows of numbers that have no other line between them.
#[derive(Clone, Default, PartialEq)]
pub struct Block {
    pub first_line: usize,
    /// The last comment or note above it.
    pub title: Option<String>,
    /// Whether an empty line or the headings stand above it.
    pub is_set_apart: bool,
}

impl Table {
    pub fn upper_heading(&self, column: usize) -> &str {
        let mut to_the_left = self.upper_headings.iter().take(column + 1).rev();
        to_the_left.find(|name| !name.is_empty()).map_or("", String::as_str)
    }
}

impl Row {
    pub fn new(line: usize, cells: Vec<String>) -> Self {
        Self { line, cells, ..Self::default() }
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}
