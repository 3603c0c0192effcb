//! The routes of the REST API.

use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse};
use axum::routing::{MethodRouter, get, post, put};
use axum::{Json, Router};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sws_lab::study::Diary;
use tokio::sync::oneshot;

use super::{Backend, MOST_BODY_BYTES, error_response, events};
use crate::alarm::AlarmRequest;
use crate::archive::{Archive, Listing};
use crate::request::{Message, Refusal, Request};
use crate::status::{Notice, Status};

/// A report is a page of its own making: it may style itself, but not reach the API or the network.
const REPORT_POLICY: &str = "sandbox allow-scripts; default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

type Answer<T> = Result<Json<T>, Refusal>;
type Body = Result<Bytes, BytesRejection>;

pub(super) fn routes() -> Router<Backend> {
    Router::new()
        .route("/status", get(async |State(backend): State<Backend>| Json(backend.publisher.status())))
        .route("/history", get(async |State(backend): State<Backend>| Json(backend.publisher.history())))
        .route("/events", get(events::open))
        .route("/night/start", action(|| Request::Start))
        .route("/night/stop", action(|| Request::Stop))
        .route("/night/pause", action(|| Request::Pause(true)))
        .route("/night/resume", action(|| Request::Pause(false)))
        .route("/pulse", action(|| Request::Pulse))
        .route("/marker", post(marker))
        .route("/volume", put(volume))
        .route("/electrodes/check", action(|| Request::CheckElectrodes))
        .route("/sound/reopen", action(|| Request::ReopenSound))
        .route("/alarm", put(alarm))
        .route("/alarm/snooze", action(|| Request::Alarm(AlarmRequest::Snooze)))
        .route("/alarm/dismiss", action(|| Request::Alarm(AlarmRequest::Dismiss)))
        .route("/alarm/test", post(test_alarm))
        .route("/nights", get(nights))
        .route("/nights/{id}/report", get(report))
        .route("/nights/{id}/diary", get(diary).put(save_diary))
        .method_not_allowed_fallback(async || {
            error_response(StatusCode::METHOD_NOT_ALLOWED, "this address takes another method")
        })
}

fn action(request: fn() -> Request) -> MethodRouter<Backend> {
    post(async move |State(backend): State<Backend>| ask(&backend, request()).await)
}

/// Has the engine carry out `request`, and answers with the status that results.
async fn ask(backend: &Backend, request: Request) -> Answer<Status> {
    let (reply, answer) = oneshot::channel();
    let busy = || Refusal::not_now("sws is busy or shutting down");
    let engine = backend.engine.clone();
    off_thread(move || engine.send(Message::Request(request, reply)).map_err(|_| busy())).await?;
    answer.await.map_err(|_| busy())??;
    Ok(Json(backend.publisher.status()))
}

fn parse<T: DeserializeOwned>(body: Body) -> Result<T, Refusal> {
    let body =
        body.map_err(|_| Refusal::Invalid(format!("a body may be {MOST_BODY_BYTES} bytes at most")))?;
    // serde would take an array for an object's fields in order, and `[]` for an object with none.
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(Refusal::Invalid("the JSON body is wrong: it must be an object".to_owned()));
    }
    serde_json::from_slice(&body)
        .map_err(|error| Refusal::Invalid(format!("the JSON body is wrong: {error}")))
}

async fn marker(State(backend): State<Backend>, body: Body) -> Answer<Status> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Marker {
        text: String,
    }
    ask(&backend, Request::Marker(parse::<Marker>(body)?.text)).await
}

async fn volume(State(backend): State<Backend>, body: Body) -> Answer<Status> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Volume {
        level_db: f32,
    }
    ask(&backend, Request::LevelDb(parse::<Volume>(body)?.level_db)).await
}

async fn alarm(State(backend): State<Backend>, body: Body) -> Answer<Status> {
    ask(&backend, Request::Alarm(AlarmRequest::Set(parse(body)?))).await
}

async fn test_alarm(State(backend): State<Backend>, body: Body) -> Answer<Status> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Test {
        volume: Option<f32>,
    }
    let has_no_body = body.as_ref().is_ok_and(|body| matches!(body.trim_ascii(), b"" | b"null"));
    let volume = if has_no_body { None } else { parse::<Test>(body)?.volume };
    ask(&backend, Request::Alarm(AlarmRequest::Test(volume))).await
}

async fn nights(State(backend): State<Backend>) -> Answer<Vec<Listing>> {
    let tonight = backend.publisher.status().night.map(|night| night.id);
    let mut nights = in_archive(&backend, |archive| Ok(archive.list())).await?;
    nights.retain(|night| Some(&night.id) != tonight.as_ref());
    Ok(Json(nights))
}

async fn report(
    State(backend): State<Backend>,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, Refusal> {
    if backend.publisher.status().night.is_some_and(|night| night.id == id) {
        return Err(Refusal::not_now("this night is still being recorded"));
    }
    let html = in_archive(&backend, move |archive| archive.report(&id)).await?;
    Ok(([(header::CONTENT_SECURITY_POLICY, REPORT_POLICY)], Html(html)))
}

async fn diary(State(backend): State<Backend>, Path(id): Path<String>) -> Answer<Diary> {
    in_archive(&backend, move |archive| archive.diary(&id)).await.map(Json)
}

async fn save_diary(State(backend): State<Backend>, Path(id): Path<String>, body: Body) -> Answer<Diary> {
    let diary: Diary = parse(body)?;
    let diary = in_archive(&backend, move |archive| archive.save_diary(&id, &diary).map(|()| diary)).await?;
    backend.publisher.post(Notice::Nights);
    Ok(Json(diary))
}

async fn in_archive<T: Send + 'static>(
    backend: &Backend,
    work: impl FnOnce(&Archive) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let archive = backend.archive.clone();
    off_thread(move || work(&archive)).await
}

/// Keeps blocking work from holding up the event stream.
async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Refusal::Failed(error.to_string()))?
}
