//! Who may see the live page.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use axum::Form;
use axum::extract::{FromRequest, Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use proto::Token;
use serde::Deserialize;

use super::html::Content;

const LOGIN: &str = "<form><label>This coordinator needs its token: <input type=\"password\" name=\"token\"></label> <button>Open</button></form>";
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:";
const COOKIE_PREFIX: &str = "dpolar_token";
const NOT_LOOPBACK: &str =
    "use localhost or a loopback address. Behind a proxy, give the coordinator a token\n";

#[derive(Deserialize)]
struct Login {
    token: String,
}

pub async fn guard(State(token): State<Option<Token>>, request: Request, next: Next) -> Response {
    let mut response = match &token {
        // Without this check, a web site could reach the page by pointing its name at loopback.
        None if !names_loopback(request.headers()) => {
            (StatusCode::FORBIDDEN, NOT_LOOPBACK).into_response()
        }
        None => next.run(request).await,
        Some(token) => match log_in(token, request.uri().clone()).await {
            Some(redirect) => redirect,
            None if is_authorised(token, request.headers()) => next.run(request).await,
            None => (StatusCode::UNAUTHORIZED, Content(LOGIN.into())).into_response(),
        },
    };
    response
        .headers_mut()
        .insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

fn names_loopback(headers: &HeaderMap) -> bool {
    let authority = headers
        .get(header::HOST)
        .and_then(|host| axum::http::uri::Authority::try_from(host.as_bytes()).ok());
    authority.is_none_or(|authority| {
        authority.host() == "localhost"
            || authority.host().trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_ok()
    })
}

fn is_authorised(token: &Token, headers: &HeaderMap) -> bool {
    let cookies = headers
        .get_all(header::COOKIE)
        .iter()
        .filter_map(|line| line.to_str().ok())
        .flat_map(|line| line.split(';'));
    let in_cookie = cookies
        .filter_map(|cookie| {
            from_hex(cookie.trim().strip_prefix(COOKIE_PREFIX)?.split_once('=')?.1)
        })
        .any(|offered| token.matches(&offered));
    in_cookie
        || headers
            .get(header::AUTHORIZATION)
            .is_some_and(|offered| token.matches_header(offered.as_bytes()))
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    (0..text.len())
        .step_by(2)
        .map(|start| u8::from_str_radix(text.get(start..start + 2)?, 16).ok())
        .collect()
}

/// Moves a right `?token=` into a cookie, so that it leaves the address bar.
async fn log_in(token: &Token, uri: Uri) -> Option<Response> {
    let request = Request::get(&uri).body(Default::default()).ok()?;
    let Form(Login { token: offered }) = Form::from_request(request, &()).await.ok()?;
    let offered = Some(offered.trim()).filter(|offered| token.matches(offered.as_bytes()))?;
    let hex: String = offered.bytes().map(|byte| format!("{byte:02x}")).collect();
    // All ports of a host share their cookies, so each token gets a name of its own.
    let suffix = BuildHasherDefault::<DefaultHasher>::default().hash_one(offered);
    let cookie = format!("{COOKIE_PREFIX}_{suffix:x}={hex}; Path=/; HttpOnly; SameSite=Lax");
    // The leading dot keeps any name from being read as the address of another site.
    let same_page = format!("./{}", uri.path().rsplit('/').next().unwrap_or_default());
    Some(([(header::SET_COOKIE, cookie)], Redirect::to(&same_page)).into_response())
}
