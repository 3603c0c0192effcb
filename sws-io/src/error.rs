//! The crate's error type.

use std::{fmt, io, path::Path};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused a read or a write.
    Io(io::ErrorKind),
    /// The file is damaged, or of a kind that is not read here.
    Format,
    /// The file can be read in more than one way. The message names the option that settles it.
    Ambiguous,
    /// The channel is missing.
    Channel,
    /// The signal is not in the unit that it should be in.
    Unit,
    /// The sample rate is unknown or unusable.
    Rate,
    /// The input is past one of the [stated limits](crate::limits).
    Limit,
    /// An argument is out of range.
    Invalid,
}

/// A failure, with a message that names the cause and is fit to show to a user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
}

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string(), file: None }
    }

    /// An argument is out of range.
    pub fn invalid(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    /// Reading or writing `path` failed.
    pub fn io(path: impl AsRef<Path>, error: io::Error) -> Self {
        Self::from(error).in_file(path)
    }

    /// A file is damaged, or of a kind that is not read here.
    pub fn format(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Format, message)
    }

    /// Names the file that the error is about, unless it names one already.
    #[must_use]
    pub fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.file.get_or_insert_with(|| path.as_ref().display().to_string());
        self
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.file {
            Some(file) => write!(f, "{file}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Io(error.kind()), error)
    }
}
