//! One link at a time to each device. The system lets programs share a Bluetooth connection, so a second
//! would stop the first one's stream, and disconnect it on leaving.

use std::env;
use std::fs::{File, TryLockError};

use crate::Error;
use crate::transport::Kind;

/// A lock on an empty file, which ends with this value or with the process.
pub(super) struct Claim {
    _lock: Option<File>,
}

impl Claim {
    /// Where no lock can be had, the link goes ahead without one.
    pub fn of(kind: Kind, device: &str) -> Result<Self, Error> {
        let name = device.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        let folder = env::var_os("XDG_RUNTIME_DIR").map_or_else(env::temp_dir, Into::into);
        let path = folder.join(format!("slowwave-{name}.lock"));
        let file = File::create_new(&path).or_else(|_| File::open(&path)).ok();
        match file.as_ref().map(File::try_lock) {
            Some(Err(TryLockError::WouldBlock)) => Err(Error::InUse(format!("the {}", kind.noun()))),
            _ => Ok(Self { _lock: file }),
        }
    }
}
