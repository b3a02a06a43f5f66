//! Pieces that every page uses.

use axum::response::Html;

use crate::render::escape;

pub fn page(content: &str) -> Html<String> {
    Html(include_str!("page.html").replace("{content}", content))
}

pub fn link(address: &str, text: &str) -> String {
    format!("<a href=\"{}\">{}</a>", escape(address), escape(text))
}

pub fn sweep_address(name: &str) -> String {
    format!("/sweep/{}", percent_encoded(name))
}

pub fn percent_encoded(text: &str) -> String {
    let encode = |byte: u8| match byte {
        b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_' | b'.' => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    text.bytes().map(encode).collect()
}

pub fn progress_bar((ended, total): (usize, usize)) -> String {
    format!("<progress value=\"{ended}\" max=\"{total}\"></progress>")
}
