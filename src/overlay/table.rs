//! Cells of text under headings, whichever kind of file they came from.

#[derive(Default)]
pub struct Table {
    pub title: Option<String>,
    /// All empty if the file has none.
    pub headings: Vec<String>,
    pub rows: Vec<Row>,
    pub is_estimated: bool,
}

pub struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
    pub is_unfinished: bool,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}
