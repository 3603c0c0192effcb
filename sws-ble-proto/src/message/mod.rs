//! What the two ends say to each other. The order of fields and variants here is the wire format.

/// An enum sent as one byte, which keeps the codes that a later version adds.
macro_rules! open_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $code:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[serde(from = "u8", into = "u8")]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
            /// A code that this version does not know.
            Other(u8),
        }

        impl From<u8> for $name {
            fn from(code: u8) -> Self {
                match code {
                    $($code => Self::$variant,)*
                    other => Self::Other(other),
                }
            }
        }

        impl From<$name> for u8 {
            fn from(value: $name) -> u8 {
                match value {
                    $($name::$variant => $code,)*
                    $name::Other(code) => code,
                }
            }
        }
    };
}

mod command;
mod event;
mod settings;
mod silence;
mod status;
mod tagged;

pub use command::*;
pub use event::*;
pub use settings::*;
pub use silence::*;
pub use status::*;
pub use tagged::*;

use crate::log::{LogChunk, LogEnd};
use crate::samples::{SamplePacket, Span};

/// A short text: a model, a version, or the name of an estimator or a protocol.
pub type Name = heapless::String<24>;

/// As much of `text` as a [`Name`] holds.
pub fn name(text: &str) -> Name {
    let mut name = Name::new();
    let _ = text.chars().try_for_each(|character| name.push(character));
    name
}

/// Everything that crosses the link.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Message {
    /// Host to device: a command, which the device acknowledges.
    Request(Request),
    /// Host to device: send these samples again. Not acknowledged.
    Resend(Span),
    /// Host to device: answer at once with [`Message::Pong`].
    Ping {
        /// Any value. It comes back unchanged.
        token: u32,
    },
    /// Device to host: the answer to a request.
    Ack(Ack),
    /// Device to host: the answer to a ping.
    Pong {
        /// The ping's token.
        token: u32,
        /// When the ping arrived, on the clock that stamps samples.
        device_time_us: u32,
    },
    /// Device to host: what the device is.
    Info(Info),
    /// Device to host: the settings in force.
    Settings(Settings),
    /// Device to host, once a second: how the device is doing.
    Status(Status),
    /// Device to host: something happened.
    Event(DeviceEvent),
    /// Device to host: EEG.
    Samples(SamplePacket),
    /// Device to host: samples asked for again that it never took or no longer holds.
    Gone(Span),
    /// Device to host: a piece of the log.
    LogChunk(LogChunk),
    /// Device to host: the end of one answer to [`Command::ReadLog`].
    LogEnd(LogEnd),
    /// Device to host: the answer to [`Command::GetSettings`].
    SettingsPage(SettingsPage),
}
