use sws_ble_proto::Refusal;

/// Why a device cannot be reached, or did not do as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not an [`Address`](crate::Address).
    #[error("{0:?} is not a device's address; use ble, ble:NAME, serial:PORT, cyton:PORT, muse or muse:NAME")]
    Address(String),
    /// The system's Bluetooth service cannot be used.
    #[error("Bluetooth is not available: {0}")]
    NoBluetooth(String),
    /// The computer has no Bluetooth adapter.
    #[error("this computer has no Bluetooth adapter")]
    NoAdapter,
    /// Bluetooth is switched off.
    #[error("Bluetooth is switched off")]
    AdapterOff,
    /// The user may not use this port or service.
    #[error("no permission to use {0}")]
    Permission(String),
    /// There is no such port, or no such headband in range.
    #[error("found no {0}")]
    NotFound(String),
    /// Another program holds this port or headband.
    #[error("{0} is in use by another program")]
    InUse(String),
    /// No name was given, and these headbands are all in range.
    #[error("several headbands are in range; choose one of ble:{}", .0.join(", ble:"))]
    Ambiguous(Vec<String>),
    /// The headband does not accept this computer.
    #[error("the headband does not accept this computer; put it in pairing mode and pair it ({0})")]
    NotPaired(String),
    /// The connection failed or ended.
    #[error("the connection failed: {0}")]
    Connection(String),
    /// The device is silent, or speaks another protocol.
    #[error("the device does not answer")]
    NoAnswer,
    /// The device answers, but has stopped sending EEG.
    #[error("the device sends no samples")]
    NoSamples,
    /// A Cyton or its dongle reported this failure.
    #[error("the Cyton says {0:?}; is the board switched to PC, and the dongle to GPIO 6?")]
    Cyton(String),
    /// The device speaks this version of the protocol, which this crate does not.
    #[error("the headband speaks protocol version {0}, and this program {ours}", ours = sws_ble_proto::VERSION)]
    Version(u8),
    /// Another device answered after a reconnection.
    #[error("a different device has taken the place of the first")]
    Replaced,
    /// The device restarted, or was stopped or set up anew by someone else.
    #[error("the headband restarted or changed its settings")]
    Interrupted,
    /// The headband is running a night by itself, which a stream would end.
    #[error("the headband is running a night by itself; end that first")]
    Standalone,
    /// The device cannot do this.
    #[error("the device does not support {0}")]
    Unsupported(String),
    /// The headband refused a command.
    #[error("the headband refused: {0}")]
    Refused(Refusal),
    /// The link is down or closed.
    #[error("the device is not connected")]
    NotConnected,
    /// No name was given, and these Muses are all in range.
    #[error("several Muses are in range; choose one of muse:{}", .0.join(", muse:"))]
    SeveralMuses(Vec<String>),
}

impl Error {
    pub(crate) fn connection(cause: impl ToString) -> Self {
        Self::Connection(cause.to_string())
    }
}
