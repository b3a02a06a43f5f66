//! The read-only live page. It is drawn on the server and loads nothing from elsewhere.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use axum::{Form, Router};
use proto::{Client, Token};
use serde::Deserialize;
use tokio::net::TcpListener;

use crate::connection;
use crate::render::figure::{Figure, Rate};
use crate::render::{escape, svg, table};

const PAGE: &str = include_str!("live.html");
const LOGIN: &str = "<form><label>This coordinator needs its token: <input type=\"password\" name=\"token\"></label> <button>Open</button></form>";
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:";
const COOKIE: &str = "dpolar_token=";

pub async fn serve(listener: TcpListener, client: Client, token: Option<Token>) {
    let script = ([(header::CONTENT_TYPE, "text/javascript")], include_str!("live.js"));
    let routes = Router::new()
        .route("/", get(page))
        .route("/live.js", get(async move || script))
        .with_state(client);
    if let Err(error) = axum::serve(listener, routes.layer(from_fn_with_state(token, guard))).await
    {
        tracing::error!("the live page has stopped: {error}");
    }
}

#[derive(Deserialize)]
struct Login {
    token: Option<String>,
}

async fn guard(State(token): State<Option<Token>>, request: Request, next: Next) -> Response {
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
    let form = <Form<Login> as axum::extract::FromRequest<()>>::from_request(request, &()).await;
    match form
        .ok()
        .and_then(|form| form.0.token)
        .filter(|offered| token.matches(offered.trim().as_bytes()))
    {
        Some(offered) => {
            let hex: String = offered.trim().bytes().map(|byte| format!("{byte:02x}")).collect();
            (
                [(header::SET_COOKIE, format!("{COOKIE}{hex}; HttpOnly; SameSite=Lax"))],
                Redirect::to("/"),
            )
                .into_response()
        }
        None => (StatusCode::UNAUTHORIZED, Html(PAGE.replace("{content}", LOGIN))).into_response(),
    }
}

async fn page(State(mut client): State<Client>) -> Response {
    match content(&mut client).await {
        Ok(content) => Html(PAGE.replace("{content}", &content)).into_response(),
        Err(_) => {
            (StatusCode::SERVICE_UNAVAILABLE, "the coordinator is stopping\n").into_response()
        }
    }
}

async fn content(client: &mut Client) -> anyhow::Result<String> {
    let (report, workers) =
        (connection::status(client, None).await?, connection::workers(client).await?.workers);
    let mut html = String::from(if report.sweeps.is_empty() {
        "<p>No sweep has been submitted.</p>"
    } else {
        ""
    });
    for sweep in &report.sweeps {
        let points = || sweep.curves.iter().flat_map(|curve| &curve.points);
        let (ended, total) =
            (points().filter(|point| point.state.has_ended()).count(), points().count());
        html += &format!(
            "<h2>{}</h2><p><progress value=\"{ended}\" max=\"{total}\"></progress> {}: {ended} of {total} points</p><section>",
            escape(&sweep.name),
            sweep.state
        );
        let figure = Figure::new(std::slice::from_ref(sweep), Rate::Ber);
        if !figure.is_empty() {
            html += &svg::draw(&figure, None);
        }
        let tables = sweep.curves.iter().map(|curve| {
            format!("<h3>{}</h3>{}", escape(&curve.label), table::points(curve).to_html())
        });
        html += &format!("<div>{}</div></section>", tables.collect::<String>());
    }
    let threads: u32 = workers.iter().map(|worker| worker.threads).sum();
    Ok(html
        + &format!(
            "<h2>Workers</h2><p>{threads} threads</p>{}",
            table::workers(&workers).to_html()
        ))
}
