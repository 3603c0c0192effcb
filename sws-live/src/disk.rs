//! Work on the disk that the engine must not be held up by: a disk can keep silent for minutes.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::{Result, anyhow};

/// A disk that takes longer over one request has stalled. The page gives up on the engine after 5 s.
pub(crate) const PATIENCE: Duration = Duration::from_secs(4);
pub(crate) const STALLED: &str = "the disk does not answer";

/// The outcome of work that is under way.
pub(crate) struct Pending<T>(Receiver<Result<T>>);

/// Starts `work` on a thread of its own, which goes on even if nobody waits for it.
pub(crate) fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Pending<T> {
    let (sender, outcome) = channel();
    std::thread::spawn(move || _ = sender.send(work()));
    Pending(outcome)
}

impl<T> Pending<T> {
    /// Waits for [`PATIENCE`] at most.
    pub(crate) fn wait(self) -> Result<T> {
        self.0.recv_timeout(PATIENCE).map_err(|error| match error {
            RecvTimeoutError::Timeout => anyhow!(STALLED),
            RecvTimeoutError::Disconnected => anyhow!("the work on the disk crashed"),
        })?
    }
}
