//! What can be asked of the engine, and how it says no.

use tokio::sync::oneshot;

use crate::alarm::AlarmRequest;
use crate::source::SourceMessage;

pub(crate) enum Request {
    Start,
    Stop,
    Pause(bool),
    Pulse,
    Marker(String),
    LevelDb(f32),
    CheckElectrodes,
    ReopenSound,
    Alarm(AlarmRequest),
}

#[derive(Debug, PartialEq)]
pub(crate) enum Refusal {
    /// The request could never succeed.
    Invalid(String),
    /// It cannot be done just now.
    NotNow(String),
    NotFound(String),
    Failed(String),
}

impl Refusal {
    pub(crate) fn not_now(why: &str) -> Self {
        Self::NotNow(why.to_owned())
    }
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (Self::Invalid(why) | Self::NotNow(why) | Self::NotFound(why) | Self::Failed(why)) = self;
        f.write_str(why)
    }
}

impl std::error::Error for Refusal {}

impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        Self::Failed(format!("{error:#}"))
    }
}

pub(crate) type Reply = oneshot::Sender<Result<(), Refusal>>;

/// Everything that wakes the engine.
pub(crate) enum Message {
    Source(SourceMessage),
    Request(Request, Reply),
}
