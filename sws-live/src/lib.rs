#![doc = include_str!("../README.md")]
// Much of what the engine takes and tells is for the page alone, and some for LSL.
#![cfg_attr(not(all(feature = "lsl", feature = "page")), allow(dead_code))]

mod alarm;
mod archive;
mod device_settings;
mod disk;
mod engine;
mod night;
pub mod output;
mod publisher;
mod recorder;
mod request;
#[cfg(feature = "page")]
mod server;
#[cfg(not(feature = "page"))]
#[path = "no_server.rs"]
mod server;
mod session;
mod settings;
pub mod sound;
pub mod source;
mod status;
mod stored;
mod stream_settings;
mod sync;
mod time;

pub use archive::Summary;
pub use recorder::{JoinError, decrypt, export_edf, join};
use session::Notify;
pub use session::{Note, Session};
pub use settings::{
    AlarmSettings, HeadbandSettings, PageSettings, RecordingSettings, Settings, SoundSettings,
};
pub use source::Source;
pub use stream_settings::{LslSettings, OutputSettings};
