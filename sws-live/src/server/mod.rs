//! Serves the page, the REST API and the WebSocket, on a thread of its own.

mod api;
mod events;
mod guard;
mod page;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread::JoinHandle;

use anyhow::{Context, Result};
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use tokio::sync::oneshot;

use crate::engine::Backend;
use crate::request::Refusal;
use crate::{Note, Notify, PageSettings};

const MOST_BODY_BYTES: usize = 16 * 1024;
const PAGE_POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";

/// Starts the server and tells the user where it is. If it is `optional`, failing to is only told.
pub(crate) fn serve(
    settings: &PageSettings,
    backend: Backend,
    optional: bool,
    notify: &Notify,
) -> Result<Option<Server>> {
    let server = match Server::start(settings, backend) {
        Ok(server) => server,
        Err(error) if optional => {
            notify(Note::Message(format!("No page: {error:#}")));
            return Ok(None);
        }
        Err(error) => return Err(error),
    };
    let wanted = settings.listen.port();
    if ![0, server.address.port()].contains(&wanted) {
        notify(Note::Message(format!("Port {wanted} is taken, so the page is on another port")));
    }
    notify(Note::Page(server.url()));
    Ok(Some(server))
}

/// Stops serving when dropped.
pub(crate) struct Server {
    address: SocketAddr,
    token: Option<Arc<str>>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Server {
    /// Takes any free port if the one in the settings cannot be had.
    fn start(settings: &PageSettings, backend: Backend) -> Result<Self> {
        let wanted = settings.listen;
        let token = match &settings.token {
            Some(token) => Some(token.as_str().into()),
            None if wanted.ip().is_loopback() => None,
            None => Some(random_token()?.into()),
        };
        let listener = TcpListener::bind(wanted)
            .or_else(|_| TcpListener::bind((wanted.ip(), 0)))
            .with_context(|| format!("cannot listen on {wanted}"))?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;

        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        let router = Router::new()
            .nest("/api/v1", api::routes())
            .fallback(page::serve)
            .layer(DefaultBodyLimit::max(MOST_BODY_BYTES))
            .layer(middleware::from_fn_with_state(token.clone(), protect))
            .with_state(backend);
        let (stop, stopped) = oneshot::channel();
        let thread = std::thread::Builder::new().name("server".into()).spawn(move || {
            runtime.spawn(axum::serve(listener, router).into_future());
            let _ = runtime.block_on(stopped);
            runtime.shutdown_background();
        })?;
        Ok(Self { address, token, running: Some((stop, thread)) })
    }

    /// The page's address on this computer, with the token if there is one.
    fn url(&self) -> String {
        let mut address = self.address;
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        let fragment = self.token.as_ref().map(|token| format!("#token={token}")).unwrap_or_default();
        format!("http://{address}/{fragment}")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn random_token() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| anyhow::anyhow!("cannot make a token: {error}"))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

async fn protect(State(token): State<Option<Arc<str>>>, request: Request, next: Next) -> Response {
    let mut response = match guard::admit(token.as_deref(), request.uri(), request.headers()) {
        Ok(()) => next.run(request).await,
        Err((status, why)) => error_response(status, why),
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, PAGE_POLICY),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

fn error_response(status: StatusCode, why: &str) -> Response {
    (status, Json(serde_json::json!({ "error": why }))).into_response()
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = match self {
            Self::Invalid(_) => StatusCode::BAD_REQUEST,
            Self::NotNow(_) => StatusCode::CONFLICT,
            Self::NotFound(_) => StatusCode::NOT_FOUND,
            Self::Failed(_) => StatusCode::INTERNAL_SERVER_ERROR,
        };
        error_response(status, &self.to_string())
    }
}
