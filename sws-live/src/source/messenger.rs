//! A source's way to the engine for words, which any of its threads may hold.

use std::fmt::Display;
use std::sync::mpsc::SyncSender;

use super::SourceMessage;
use crate::request::Message;

const MOST_MARKER_BYTES: usize = 200;

#[derive(Clone)]
pub(crate) struct Messenger(pub(super) SyncSender<Message>);

impl Messenger {
    pub(crate) fn annotate(&self, text: &str, host_s: f64) {
        let mut text = one_line(text);
        text.truncate(text.floor_char_boundary(MOST_MARKER_BYTES));
        if !text.is_empty() {
            self.send(SourceMessage::Marker { text, host_s });
        }
    }

    pub(crate) fn warn(&self, text: impl Display) {
        self.send(SourceMessage::Warning(one_line(&text.to_string())));
    }

    pub(crate) fn say(&self, text: impl Display) {
        self.send(SourceMessage::News(one_line(&text.to_string())));
    }

    fn send(&self, message: SourceMessage) {
        // The session may be over, which the sink tells the source.
        let _ = self.0.send(Message::Source(message));
    }
}

/// A device's words go to a terminal and into a recording, where control characters have a meaning.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ").trim().to_owned()
}
