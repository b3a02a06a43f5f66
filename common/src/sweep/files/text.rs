//! Text files as editors and spreadsheets save them.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::binary;
use crate::sweep::error::BadInput;
use crate::sweep::limits::MAX_FILE_BYTES;

/// A file's text, whatever its encoding, with `\n` for every line ending.
pub fn read(path: &Path) -> Result<String, BadInput> {
    decode(&read_bytes(path)?).map_err(|reason| BadInput(format!("{}: {reason}", path.display())))
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, BadInput> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| BadInput(format!("cannot read {}: {error}", path.display())))?;
    check_size(bytes.len(), &path.display().to_string()).map(|()| bytes)
}

pub(crate) fn check_size(bytes: usize, what: &str) -> Result<(), BadInput> {
    match bytes > MAX_FILE_BYTES {
        true => Err(BadInput(format!(
            "{what} is larger than the limit of {} MiB",
            MAX_FILE_BYTES >> 20
        ))),
        false => Ok(()),
    }
}

/// The same for bytes.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if let Some(kind) = binary::describe(bytes) {
        return Err(format!("this is a binary file, {kind}; save it as text"));
    }
    // Both formats start with an ASCII character, which gives away UTF-16 that has no mark.
    let encoding = Encoding::for_bom(bytes).map_or_else(
        || match bytes {
            [_, 0, ..] => UTF_16LE,
            [0, _, ..] => UTF_16BE,
            _ if has_only_western_accents(bytes) => WINDOWS_1252,
            _ => UTF_8,
        },
        |(encoding, _)| encoding,
    );
    let masked = (encoding == UTF_8).then(|| without_foreign_comments(bytes));
    let (text, malformed) = encoding.decode_with_bom_removal(masked.as_deref().unwrap_or(bytes));
    if is_binary(&text, encoding) {
        return Err("this is a binary file; save it as text".into());
    }
    if let Some(offset) =
        text.find(|c| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER))
    {
        let line = text[..offset].matches('\n').count() + 1;
        return Err(format!("line {line} is not {} text; save the file as UTF-8", encoding.name()));
    }
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    Ok(without_fence(text.trim_start_matches('\u{feff}').trim_end_matches('\x1a')))
}

/// Puts `?` for each byte outside ASCII in a comment that is not UTF-8. A comment changes no result,
/// so its code page need not be known. None has a quote, a comment sign or a line's end in a letter.
fn without_foreign_comments(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for line in bytes.split_mut(|byte| b"\r\n".contains(byte)) {
        let mut open_quote = None;
        let start = (0..line.len()).find(|&at| {
            match (open_quote, line[at]) {
                (None, quote @ (b'"' | b'\'')) => open_quote = Some(quote),
                (Some(quote), byte) if byte == quote => open_quote = None,
                _ => {}
            }
            open_quote.is_none() && (b"#%".contains(&line[at]) || line[at..].starts_with(b"//"))
        });
        let comment = start.map_or(&mut [][..], |start| &mut line[start..]);
        if str::from_utf8(comment).is_err() {
            comment.iter_mut().filter(|byte| !byte.is_ascii()).for_each(|byte| *byte = b'?');
        }
    }
    bytes
}

/// Empties the lines of a Markdown fence around all the text, so that the others keep their numbers.
fn without_fence(text: &str) -> String {
    let is_fence = |line: &str| ["```", "~~~"].iter().any(|fence| line.trim().starts_with(fence));
    let mut lines: Vec<&str> = text.split('\n').collect();
    let first = lines.iter().position(|line| !line.trim().is_empty());
    let last = lines.iter().rposition(|line| !line.trim().is_empty());
    for end in [first, last].into_iter().flatten() {
        if is_fence(lines[end]) {
            lines[end] = "";
        }
    }
    lines.join("\n")
}

/// Raw numbers are mostly control characters. Read as UTF-16, the rest are far from ASCII.
fn is_binary(text: &str, encoding: &Encoding) -> bool {
    let is_control =
        |c: &char| c.is_ascii_control() && !c.is_whitespace() && !"\x1a\x1b".contains(*c);
    let has_no_ascii = encoding != UTF_8 && !text.is_empty() && !text.chars().any(|c| c.is_ascii());
    16 * text.chars().filter(is_control).count() > text.chars().count() || has_no_ascii
}

/// Whether all that is not ASCII is lone bytes or pairs, none of them UTF-8. Other code pages, and
/// mixed files, are not guessed at.
fn has_only_western_accents(bytes: &[u8]) -> bool {
    bytes
        .split(u8::is_ascii)
        .all(|run| run.is_empty() || (run.len() <= 2 && str::from_utf8(run).is_err()))
}

/// Undoes what word processors and PDFs do to minus signs, quotes and spaces.
pub fn plain_punctuation(text: &str) -> String {
    let plain = |c: char| match c {
        '\u{2212}' | '\u{2010}'..='\u{2013}' => Some('-'),
        '\u{201c}' | '\u{201d}' => Some('"'),
        '\u{2018}' | '\u{2019}' => Some('\''),
        '\u{a0}' | '\u{2009}' | '\u{202f}' => Some(' '),
        '\u{200b}' | '\u{feff}' => None,
        _ => Some(c),
    };
    text.chars().filter_map(plain).collect()
}

/// Whether some digits have a comma between them, as in `0,07`.
pub fn has_decimal_comma(text: &str) -> bool {
    text.as_bytes()
        .windows(3)
        .any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit())
}

pub(crate) const DECIMAL_COMMA: &str = "this looks like a decimal comma; write a point, as in 0.07";
