//! Takes the place of `encryption` in a build without that feature, and refuses whatever needs it.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::records::Header;
use super::writer_thread::Store;

const MISSING: &str = "the `encryption` feature, which this program was built without";

pub(crate) fn check_keys(keys: &[String]) -> Result<()> {
    ensure!(keys.is_empty(), "recording.encrypt_to needs {MISSING}");
    Ok(())
}

pub(super) fn create(_: &Path, _: Header, _: &[String]) -> Result<Box<dyn Store>> {
    bail!("recording.encrypt_to needs {MISSING}")
}

/// Always fails: this build lacks the `encryption` feature.
pub fn decrypt(_recording: &Path, _identity: &Path, _out: &Path) -> Result<()> {
    bail!("decrypting needs {MISSING}")
}
