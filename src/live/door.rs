//! Who may see the live page.

use axum::Form;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use proto::Token;
use serde::Deserialize;

use super::html;

const LOGIN: &str = "<form><label>This coordinator needs its token: <input type=\"password\" name=\"token\"></label> <button>Open</button></form>";
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:";
const COOKIE: &str = "dpolar_token=";

#[derive(Deserialize)]
struct Login {
    token: Option<String>,
}

pub async fn guard(State(token): State<Option<Token>>, request: Request, next: Next) -> Response {
    let mut response = match &token {
        // Without this check, a web site could reach the page by pointing its name at loopback.
        None if !names_loopback(request.headers()) => {
            (StatusCode::FORBIDDEN, "use localhost or a loopback address\n").into_response()
        }
        Some(token)
            if !is_authorised(token, request.headers()) || request.uri().query().is_some() =>
        {
            log_in(token, request).await
        }
        _ => next.run(request).await,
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
        .filter_map(|cookie| from_hex(cookie.trim().strip_prefix(COOKIE)?))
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
async fn log_in(token: &Token, request: Request) -> Response {
    // Any other path might be read as the address of another site.
    let back = Some(request.uri().path())
        .filter(|path| path.starts_with("/sweep/"))
        .unwrap_or("/")
        .to_owned();
    let form = <Form<Login> as axum::extract::FromRequest<()>>::from_request(request, &()).await;
    match form
        .ok()
        .and_then(|form| form.0.token)
        .filter(|offered| token.matches(offered.trim().as_bytes()))
    {
        Some(offered) => {
            let hex: String = offered.trim().bytes().map(|byte| format!("{byte:02x}")).collect();
            (
                [(header::SET_COOKIE, format!("{COOKIE}{hex}; Path=/; HttpOnly; SameSite=Lax"))],
                Redirect::to(&back),
            )
                .into_response()
        }
        None => (StatusCode::UNAUTHORIZED, html::page(LOGIN)).into_response(),
    }
}
