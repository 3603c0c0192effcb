//! The WebSocket of JSON events.

use std::sync::Arc;

use axum::extract::State;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::Uri;
use axum::response::Response;
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;

use super::{Backend, guard};
use crate::status::Notice;

/// Clients have nothing to say here.
const MOST_BYTES_IN: usize = 1024;

pub(super) async fn open(State(backend): State<Backend>, uri: Uri, upgrade: WebSocketUpgrade) -> Response {
    let wants_samples = guard::query_value(&uri, "samples") == Some("true");
    let upgrade = upgrade.max_message_size(MOST_BYTES_IN).max_frame_size(MOST_BYTES_IN);
    upgrade.on_upgrade(move |socket| relay(socket, backend, wants_samples))
}

async fn relay(mut socket: WebSocket, backend: Backend, wants_samples: bool) {
    let mut notices = Some(backend.publisher.notices.subscribe());
    let mut samples = wants_samples.then(|| backend.publisher.samples.subscribe());
    let mut text = Notice::Status(&backend.publisher.status()).to_json();
    while socket.send(Message::text(&*text)).await.is_ok() {
        text = loop {
            tokio::select! {
                text = next(&mut notices) => break text,
                text = next(&mut samples) => break text,
                heard = socket.recv() => if !matches!(heard, Some(Ok(_))) { return },
            }
        };
    }
}

async fn next(channel: &mut Option<Receiver<Arc<str>>>) -> Arc<str> {
    let Some(channel) = channel else { return std::future::pending().await };
    match channel.recv().await {
        Ok(text) => text,
        Err(RecvError::Lagged(_)) => Notice::Lagged.to_json(),
        Err(RecvError::Closed) => std::future::pending().await,
    }
}
