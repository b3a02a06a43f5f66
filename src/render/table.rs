//! Tables, for the terminal and for the live page.

use unicode_width::UnicodeWidthStr;

use super::escape;
use crate::output;
use crate::wrapping::wrap;

const GAP: &str = "  ";
const NOTE_INDENT: usize = 8;
/// A column of words is not wrapped to less than this.
const LEAST_WRAPPED_WIDTH: usize = 16;

pub struct Table {
    /// The headings come first.
    rows: Vec<Vec<String>>,
    is_left_aligned: Vec<bool>,
    /// For each row, an address that its first cell leads to, and HTML for further cells.
    html: Vec<(String, Vec<String>)>,
}

impl Table {
    /// A heading that starts with `<` aligns its column left. Columns with no text are left out. A
    /// last column with no heading holds notes.
    pub fn new(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Self {
        let body: Vec<Vec<String>> = rows.collect();
        let shown: Vec<usize> = (0..headings.len())
            .filter(|&column| body.iter().any(|row| !row[column].is_empty()))
            .collect();
        let head = shown
            .iter()
            .map(|&column| headings[column].trim_start_matches('<').to_owned())
            .collect();
        let body = body.iter().map(|row| shown.iter().map(|&column| row[column].clone()).collect());
        Self {
            rows: std::iter::once(head).chain(body).collect(),
            is_left_aligned: shown
                .iter()
                .map(|&column| headings[column].starts_with('<'))
                .collect(),
            html: Vec::new(),
        }
    }

    /// In HTML, each row's first cell becomes a link, and is followed by cells of ready markup.
    pub fn with_links(self, html: Vec<(String, Vec<String>)>) -> Self {
        Self { html, ..self }
    }

    /// As wide as the terminal at most.
    pub fn to_text(&self) -> String {
        self.to_text_within(output::width().unwrap_or(usize::MAX))
    }

    /// Whether it fits with nothing moved but its notes.
    pub fn fits(&self, room: usize) -> bool {
        total(&self.widths()[..self.columns_before_notes()]) <= room
    }

    fn widths(&self) -> Vec<usize> {
        (0..self.is_left_aligned.len())
            .map(|column| self.rows.iter().map(|row| row[column].width()).max().unwrap_or(0))
            .collect()
    }

    fn columns_before_notes(&self) -> usize {
        self.rows[0].len() - usize::from(self.rows[0].last().is_some_and(String::is_empty))
    }

    /// To make room, notes go under their rows, then long words wrap in their columns, and then
    /// the last columns go to a table of their own. No number is ever broken.
    pub fn to_text_within(&self, room: usize) -> String {
        let mut widths = self.widths();
        if total(&widths) <= room {
            return self.block(&(0..widths.len()).collect::<Vec<_>>(), &widths, None);
        }
        widths.truncate(self.columns_before_notes());
        while total(&widths) > room {
            let wrappable = (0..widths.len())
                .filter(|&column| {
                    self.is_left_aligned[column] && !self.rows[0][column].contains('%')
                })
                .filter(|&column| widths[column] > LEAST_WRAPPED_WIDTH);
            let Some(widest) = wrappable.max_by_key(|&column| widths[column]) else { break };
            widths[widest] -= 1;
        }
        let mut blocks = vec![vec![0]];
        for column in 1..widths.len() {
            let fits = |block: &&mut Vec<usize>| {
                let taken: Vec<usize> =
                    block.iter().chain([&column]).map(|&it| widths[it]).collect();
                block.len() == 1 || total(&taken) <= room
            };
            match blocks.last_mut().filter(fits) {
                Some(block) => block.push(column),
                None => blocks.push(vec![0, column]),
            }
        }
        let has_notes = widths.len() < self.rows[0].len();
        let texts = blocks.iter().enumerate().map(|(index, columns)| {
            self.block(columns, &widths, (has_notes && index == 0).then_some(room))
        });
        texts.collect::<Vec<_>>().join("\n")
    }

    fn block(&self, columns: &[usize], widths: &[usize], room_for_notes: Option<usize>) -> String {
        let mut text = String::new();
        for row in &self.rows {
            let lines_of = |&column: &usize| match row[column].width() > widths[column] {
                true => wrap(&row[column], widths[column]),
                false => vec![row[column].clone()],
            };
            let cells: Vec<Vec<String>> = columns.iter().map(lines_of).collect();
            for line in 0..cells.iter().map(Vec::len).fold(1, usize::max) {
                let padded = columns.iter().zip(&cells).map(|(&column, lines)| {
                    let cell = lines.get(line).map_or("", String::as_str);
                    let padding = " ".repeat(widths[column].saturating_sub(cell.width()));
                    if self.is_left_aligned[column] {
                        cell.to_owned() + &padding
                    } else {
                        padding + cell
                    }
                });
                text += padded.collect::<Vec<_>>().join(GAP).trim_end();
                text.push('\n');
            }
            if let Some((room, note)) = room_for_notes.zip(row.last()) {
                let lines = wrap(note, room.saturating_sub(NOTE_INDENT).max(LEAST_WRAPPED_WIDTH));
                text.extend(lines.iter().map(|line| format!("{:NOTE_INDENT$}{line}\n", "")));
            }
        }
        text
    }

    pub fn to_html(&self) -> String {
        let row = |(index, row): (usize, &Vec<String>)| {
            let tag = if index == 0 { "th" } else { "td" };
            let class = |column: usize| match self.is_left_aligned[column] {
                _ if column == self.columns_before_notes() => " class=\"note\"",
                true => " class=\"left\"",
                false => "",
            };
            let mut cells: Vec<(&str, String)> = row
                .iter()
                .enumerate()
                .map(|(column, text)| (class(column), escape(text)))
                .collect();
            if let Some((address, more)) = self.html.get(index.saturating_sub(1)) {
                if index > 0 {
                    cells[0].1 = format!("<a href=\"{}\">{}</a>", escape(address), cells[0].1);
                }
                let more =
                    more.iter().map(|html| if index > 0 { html.clone() } else { String::new() });
                cells.splice(1..1, more.map(|html| ("", html)));
            }
            let cells = cells.iter().map(|(class, html)| format!("<{tag}{class}>{html}</{tag}>"));
            format!("<tr>{}</tr>", cells.collect::<String>())
        };
        format!("<table>{}</table>", self.rows.iter().enumerate().map(row).collect::<String>())
    }
}

fn total(widths: &[usize]) -> usize {
    widths.iter().sum::<usize>() + GAP.len() * widths.len().saturating_sub(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_fits_any_width_and_keeps_its_numbers_whole() {
        let row = [
            "a label of a good many words",
            "1.23e-04",
            "123456789",
            "[1.0e-10, 2.0e-10]",
            "a note",
        ];
        let headings = ["<curve", "FER", "frames", "<95 %", "<"];
        let table = Table::new(&headings, [row.map(String::from).to_vec()].into_iter());
        for room in 36..90 {
            let text = table.to_text_within(room);
            assert!(text.lines().all(|line| line.width() <= room), "{room}:\n{text}");
            assert!(row[1..].iter().all(|cell| text.contains(cell)), "{room}:\n{text}");
            assert!(row[0].split(' ').all(|word| text.contains(word)), "{room}:\n{text}");
        }
    }
}
