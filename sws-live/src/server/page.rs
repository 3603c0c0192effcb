//! The page's files, built into the program.

use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};

use crate::request::Refusal;

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../page/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "alarm.js",
    "api.js",
    "channels.js",
    "chart.js",
    "diary.js",
    "dom.js",
    "eeg-chart.js",
    "evoked-chart.js",
    "icon.svg",
    "index.html",
    "main.js",
    "night-chart.js",
    "nights.js",
    "status.js",
    "style.css",
    "volume.js",
];

pub(super) async fn serve(uri: Uri) -> Result<Response, Refusal> {
    let wanted = if uri.path() == "/" { "index.html" } else { uri.path().trim_start_matches('/') };
    let (name, text) = FILES
        .iter()
        .find(|(name, _)| *name == wanted)
        .ok_or_else(|| Refusal::NotFound("there is nothing at this address".into()))?;
    let media_type = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    };
    Ok(([(header::CONTENT_TYPE, media_type)], *text).into_response())
}
