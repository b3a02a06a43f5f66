//! Breaking text into lines.

use unicode_width::UnicodeWidthStr;

/// Lines of at most this many columns of a terminal.
pub fn wrap(text: &str, columns: usize) -> Vec<String> {
    wrap_by(&common::printable(text), columns as f64, |part| part.width() as f64)
}

/// Breaks at spaces, and inside a word only if the word alone is too wide.
pub fn wrap_by(text: &str, room: f64, width: impl Fn(&str) -> f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ').filter(|word| !word.is_empty()) {
        if let Some(line) = lines.last_mut().filter(|line| width(&format!("{line} {word}")) <= room)
        {
            *line += &format!(" {word}");
            continue;
        }
        let mut line = String::new();
        for character in word.chars() {
            if !line.is_empty() && width(&format!("{line}{character}")) > room {
                lines.push(std::mem::take(&mut line));
            }
            line.push(character);
        }
        lines.push(line);
    }
    lines
}
