//! Pieces that every page uses.
//!
//! All addresses are relative, so that the pages work behind a proxy that adds a path.

use axum::Extension;
use axum::extract::Request;
use axum::http::Uri;
use axum::middleware::Next;
use axum::response::{Html, IntoResponse, Response};

use crate::render::escape;

/// The HTML of a page's main part. [`add_frame`] makes a page of it.
#[derive(Clone)]
pub struct Content(pub String);

impl IntoResponse for Content {
    fn into_response(self) -> Response {
        Extension(self).into_response()
    }
}

pub async fn add_frame(request: Request, next: Next) -> Response {
    let root = root_address(request.uri());
    let (mut head, body) = next.run(request).await.into_parts();
    let Some(Content(content)) = head.extensions.remove() else {
        return Response::from_parts(head, body);
    };
    // It is that of the empty body.
    head.headers.remove(axum::http::header::CONTENT_LENGTH);
    let frame = include_str!("page.html").replace("{root}", &root);
    (head, Html(frame.replace("{content}", &content))).into_response()
}

/// The address of the first page, as seen from the page at `uri`.
pub fn root_address(uri: &Uri) -> String {
    match uri.path().matches('/').count() {
        0 | 1 => "./".into(),
        slashes => "../".repeat(slashes - 1),
    }
}

pub fn link(address: &str, text: &str) -> String {
    format!("<a href=\"{}\">{}</a>", escape(address), escape(text))
}

pub fn sweep_address(root: &str, name: &str) -> String {
    format!("{root}sweep/{}", percent_encoded(name))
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
