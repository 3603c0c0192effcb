//! Where the engine posts what it knows, and the server picks it up. The engine never waits for a client.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use serde::Serialize;
use tokio::sync::broadcast;

use crate::status::{EpochView, EvokedView, Notice, Status};
use crate::sync::lock;

/// 16 hours.
const MOST_EPOCHS: usize = 1920;
/// A client that falls this many messages behind is told that it has missed some.
const BACKLOG: usize = 512;

/// What a client that joins mid-night has missed.
#[derive(Clone, Default, Serialize)]
pub(crate) struct History {
    pub night: Option<String>,
    pub epochs: VecDeque<EpochView>,
    pub evoked: Option<EvokedView>,
}

pub(crate) struct Publisher {
    status: Mutex<Status>,
    history: Mutex<History>,
    pub notices: broadcast::Sender<Arc<str>>,
    /// Raw samples, which only some clients want.
    pub samples: broadcast::Sender<Arc<str>>,
}

impl Default for Publisher {
    fn default() -> Self {
        Self {
            status: Mutex::default(),
            history: Mutex::default(),
            notices: broadcast::Sender::new(BACKLOG),
            samples: broadcast::Sender::new(BACKLOG),
        }
    }
}

impl Publisher {
    pub(crate) fn status(&self) -> Status {
        lock(&self.status).clone()
    }

    pub(crate) fn history(&self) -> History {
        lock(&self.history).clone()
    }

    pub(crate) fn begin_night(&self, id: &str) {
        *lock(&self.history) = History { night: Some(id.to_owned()), ..History::default() };
    }

    pub(crate) fn post(&self, notice: Notice<'_>) {
        match notice {
            Notice::Status(status) => lock(&self.status).clone_from(status),
            Notice::Evoked(evoked) => lock(&self.history).evoked = Some(evoked.clone()),
            Notice::Epoch(epoch) => {
                let epochs = &mut lock(&self.history).epochs;
                if epochs.len() == MOST_EPOCHS {
                    epochs.pop_front();
                }
                epochs.push_back(epoch.clone());
            }
            _ => {}
        }
        let channel = if matches!(notice, Notice::Samples { .. }) { &self.samples } else { &self.notices };
        if channel.receiver_count() > 0 {
            // The last client may have left just now.
            let _ = channel.send(notice.to_json());
        }
    }
}

impl Notice<'_> {
    pub(crate) fn to_json(&self) -> Arc<str> {
        serde_json::to_string(self).unwrap_or_default().into()
    }
}
