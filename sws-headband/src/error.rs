use std::io;
use std::path::PathBuf;

use sws_link::Address;

/// Why a headband was not reached, or did not do as asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings file cannot be read, or is not valid. The text names the file and the cause.
    #[error("{0}")]
    SettingsFile(String),
    /// The source in the settings is not a device.
    #[error("the source in the settings")]
    Source(#[source] sws_link::Error),
    /// The address is a Cyton's.
    #[error("a Cyton has no nights, log or alarm of its own")]
    Cyton,
    /// No link could be opened.
    #[error("{address}: {cause}. {}", cause.advice(address))]
    Unreachable {
        /// Where the headband was looked for.
        address: Address,
        /// What went wrong.
        cause: sws_link::Error,
    },
    /// The link failed, or the headband refused a command.
    #[error(transparent)]
    Link(#[from] sws_link::Error),
    /// A night cannot start during another.
    #[error("it is in a night already; `sws headband stop` ends that")]
    InNight,
    /// The headband cannot do what a setting asks, so no night began.
    #[error("the night has not begun, because of {key}: {why}")]
    Setting {
        /// The setting's key in the file, such as `loop.limits.max_level`.
        key: String,
        /// What stands in the way.
        why: String,
    },
    /// The log cannot be erased during a night.
    #[error("the log cannot be erased during a night; `sws headband stop` ends it")]
    EraseInNight,
    /// Every night is saved, and the log is still there.
    #[error("cannot erase the log")]
    Erase(#[source] sws_link::Error),
    /// The download ended early. The nights before that are saved.
    #[error("the download broke off; run `sws sync` again to go on")]
    Download(#[source] sws_link::Error),
    /// The file that keeps a download's place cannot be read.
    #[error("cannot read {}, which `sws sync --all` writes anew", path.display())]
    Bookmark {
        /// The file.
        path: PathBuf,
        /// Why.
        source: io::Error,
    },
    /// A file or folder cannot be written.
    #[error("cannot write {}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// Why.
        source: io::Error,
    },
    /// The address is a Muse's.
    #[error("a Muse has no nights, log or alarm of its own; `sws run` runs a night on it")]
    Muse,
}

impl Error {
    pub(crate) fn setting(key: impl Into<String>, why: impl Into<String>) -> Self {
        Self::Setting { key: key.into(), why: why.into() }
    }
}
