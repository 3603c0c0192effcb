//! Commands and replies on the control characteristic.

const MAX_REPLY_LEN: usize = 1024;

/// What a host can ask of a Muse.
///
/// ```
/// assert_eq!(sws_ble_proto::muse::Command::EegOnly.to_bytes(), b"\x04p21\n");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// The reply has the firmware's version as `fw`, and the protocol's as `pv`.
    Version,
    /// The same, for an Athena.
    AthenaVersion,
    /// The reply has the battery's percentage as `bp`, and the serial number as `sn`.
    Status,
    /// Stops the samples.
    Halt,
    /// The preset with four channels of EEG and the optical sensors dark. Halt first.
    EegOnly,
    /// Turns the indicator light off.
    LightOff,
    /// Starts the samples.
    Start,
    /// The same for an Athena, which needs it twice.
    AthenaStart,
    /// Without this, some Muses drop the link after a few minutes.
    KeepAlive,
}

impl Command {
    /// The command as it is written: its length, its text and a line feed.
    pub fn to_bytes(self) -> &'static [u8] {
        match self {
            Self::Version => b"\x03v1\n",
            Self::AthenaVersion => b"\x03v6\n",
            Self::Status => b"\x02s\n",
            Self::Halt => b"\x02h\n",
            Self::EegOnly => b"\x04p21\n",
            Self::LightOff => b"\x03L0\n",
            Self::Start => b"\x02d\n",
            Self::AthenaStart => b"\x06dc001\n",
            Self::KeepAlive => b"\x02k\n",
        }
    }
}

/// A flat JSON object, whose `rc` is 0 for success. [`Replies`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reply<'a>(&'a str);

impl<'a> Reply<'a> {
    /// The string with this key. Its escapes are left as they are, and it ends at its first quote.
    pub fn text(self, key: &str) -> Option<&'a str> {
        Some(self.after(key)?.strip_prefix('"')?.split_once('"')?.0)
    }

    /// The number with this key, without any fraction.
    pub fn integer(self, key: &str) -> Option<i32> {
        self.after(key)?.split([',', '}', '.']).next()?.trim().parse().ok()
    }

    /// All that follows a key and its colon.
    fn after(self, key: &str) -> Option<&'a str> {
        self.0.match_indices('"').find_map(|(at, _)| {
            let rest = self.0.get(at + 1..)?.strip_prefix(key)?.strip_prefix('"')?;
            Some(rest.trim_start().strip_prefix(':')?.trim_start())
        })
    }
}

/// Joins the pieces of replies.
///
/// ```
/// let mut replies = sws_ble_proto::muse::Replies::default();
/// assert_eq!(replies.push(b"\x09{\"bp\":82,padding..."), None);
/// let reply = replies.push(b"\x0b\"fw\":\"3.1\"}padding.").unwrap();
/// assert_eq!((reply.integer("bp"), reply.text("fw")), (Some(82), Some("3.1")));
/// ```
#[derive(Debug, Default)]
pub struct Replies {
    text: heapless::Vec<u8, MAX_REPLY_LEN>,
}

impl Replies {
    /// Takes a notification, and gives the reply that it ends. One of over 1,024 bytes is dropped.
    pub fn push(&mut self, notification: &[u8]) -> Option<Reply<'_>> {
        let (&len, padded) = notification.split_first()?;
        let piece = padded.get(..len.into())?;
        if piece.starts_with(b"{") || self.text.ends_with(b"}") {
            self.text.clear();
        }
        if self.text.extend_from_slice(piece).is_err() {
            self.text.clear();
        }
        let text = core::str::from_utf8(&self.text).ok()?;
        (text.starts_with('{') && text.ends_with('}')).then_some(Reply(text))
    }
}
