//! The read-only live page. It is drawn on the server and loads nothing from elsewhere.

mod authentication;
mod download;
mod html;
mod overview;
mod sweep;

use std::net::SocketAddr;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{StatusCode, Uri, header};
use axum::middleware::{from_fn, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::Listener;
use proto::{Client, Token, Watched};
use tokio::net::TcpListener;
use tokio::task::spawn_blocking;
use tonic::{Code, Status};

use self::html::Content;
use crate::connection::{self, Detail};
use crate::render::point::Rate;

pub async fn serve(listener: TcpListener, client: Client, token: Option<Token>) {
    let script = ([(header::CONTENT_TYPE, "text/javascript")], include_str!("refresh.js"));
    let routes = Router::new()
        .route("/", get(front_page))
        .route("/workers", get(workers_page))
        .route("/sweep/{name}", get(|client, name, uri| sweep_page(client, name, uri, Rate::Ber)))
        .route(
            "/sweep/{name}/fer",
            get(|client, name, uri| sweep_page(client, name, uri, Rate::Fer)),
        )
        .route("/sweep/{name}/download/{file}", get(file))
        .route("/live.js", get(async move || script))
        .with_state(client);
    let guarded = routes.layer(from_fn_with_state(token, authentication::guard));
    let framed = guarded.layer(from_fn(html::add_frame));
    if let Err(error) = axum::serve(WatchedListener(listener), framed).await {
        tracing::error!("the live page has stopped: {error}");
    }
}

/// It drops connections that stay silent, which would otherwise use up the coordinator's sockets.
struct WatchedListener(TcpListener);

impl Listener for WatchedListener {
    type Io = Watched;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Watched, SocketAddr) {
        Watched::accept(&self.0).await
    }

    fn local_addr(&self) -> std::io::Result<SocketAddr> {
        self.0.local_addr()
    }
}

struct Failure(anyhow::Error);

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let (status, message) = match self.0.downcast_ref().map(Status::code) {
            Some(Code::NotFound | Code::InvalidArgument) => {
                (StatusCode::NOT_FOUND, "There is no such sweep.".into())
            }
            Some(_) => (StatusCode::SERVICE_UNAVAILABLE, "The coordinator is stopping.".into()),
            None => (StatusCode::INTERNAL_SERVER_ERROR, crate::render::escape(&self.0.to_string())),
        };
        (status, Content(format!("<p>{message}</p>"))).into_response()
    }
}

/// Draws on another thread, so that a large page holds up no worker.
async fn page(content: impl FnOnce() -> String + Send + 'static) -> Result<Response, Failure> {
    Ok(Content(spawn_blocking(content).await?).into_response())
}

async fn front_page(State(mut client): State<Client>) -> Result<Response, Failure> {
    let sweeps = connection::status(&mut client, None, Detail::WithoutSets).await?.sweeps;
    let workers = connection::workers(&mut client).await?.workers;
    page(move || overview::front(sweeps, workers)).await
}

async fn workers_page(State(mut client): State<Client>) -> Result<Response, Failure> {
    let workers = connection::workers(&mut client).await?.workers;
    page(move || overview::workers(workers, usize::MAX)).await
}

async fn sweep_page(
    State(mut client): State<Client>,
    Path(name): Path<String>,
    uri: Uri,
    rate: Rate,
) -> Result<Response, Failure> {
    let sweep = connection::sweep(&mut client, &name, Detail::WithoutSets).await?;
    page(move || sweep::content(&sweep, rate, &html::root_address(&uri))).await
}

async fn file(
    State(mut client): State<Client>,
    Path((name, file)): Path<(String, String)>,
) -> Result<Response, Failure> {
    let report = connection::status(&mut client, Some(&name), Detail::Whole).await?;
    let saved_as = html::percent_encoded(&format!("{name}-{file}"));
    let Some(bytes) = spawn_blocking(move || download::contents(&report, &file)).await? else {
        return Ok((StatusCode::NOT_FOUND, Content("<p>There is no such file.</p>".into()))
            .into_response());
    };
    let disposition = format!("attachment; filename*=UTF-8''{saved_as}");
    Ok(([(header::CONTENT_DISPOSITION, disposition)], bytes?).into_response())
}
