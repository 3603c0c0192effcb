//! What outlives a restart. The order of the fields is the stored format: a version byte, then postcard.

use serde::{Deserialize, Serialize};
use sws_ble_proto::{Acquisition, AlarmWindow, Mode, Stimulation, TaggedSettings, WallClock};

const VERSION: u8 = 2;
/// The oldest pairing makes way for a new one.
pub(crate) const MAX_BONDS: usize = 4;

pub(crate) type Bonds = heapless::Vec<Bond, MAX_BONDS>;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Saved {
    pub(crate) boots: u32,
    pub(crate) acquisition: Acquisition,
    pub(crate) stimulation: Stimulation,
    pub(crate) paused: bool,
    pub(crate) alarm: Option<AlarmWindow>,
    pub(crate) alarm_owed_end_s: Option<i64>,
    pub(crate) alarm_dismissed_end_s: Option<i64>,
    /// As last set. The real-time clock has the time, and this the time zone.
    pub(crate) clock: Option<WallClock>,
    pub(crate) night: Option<OpenNight>,
    pub(crate) bonds: Bonds,
    /// Stored after the rest, where version 1 ends.
    #[serde(skip)]
    pub(crate) since_v2: SinceV2,
}

/// What version 2 added. Its default is what a device of version 1 did.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SinceV2 {
    /// Where a stand-alone night differs from `stimulation`.
    pub(crate) overrides: TaggedSettings,
    /// The channel that the host of the open streamed night follows.
    pub(crate) stream_channel: Option<u8>,
}

/// A night that has not ended.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct OpenNight {
    pub(crate) mode: Mode,
    pub(crate) began_unix_s: Option<u64>,
    /// No fewer than have been played, so that a restart cannot lift the night's limit.
    pub(crate) pulses: u32,
    pub(crate) restarts: u8,
}

/// A paired host.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bond {
    pub(crate) address: [u8; 6],
    pub(crate) address_is_random: bool,
    /// Zero if the host gave none.
    pub(crate) identity_key: [u8; 16],
    pub(crate) key: [u8; 16],
}

impl Default for Saved {
    fn default() -> Self {
        let sws_stim::Settings { target_phase_deg, volume, .. } = sws_stim::Settings::default();
        Self {
            boots: 0,
            acquisition: Acquisition::default(),
            stimulation: Stimulation { target_phase_deg, volume, ..Stimulation::default() },
            paused: false,
            alarm: None,
            alarm_owed_end_s: None,
            alarm_dismissed_end_s: None,
            clock: None,
            night: None,
            bonds: Bonds::new(),
            since_v2: SinceV2::default(),
        }
    }
}

impl Saved {
    pub(super) fn to_bytes<'a>(&self, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        postcard::to_slice(&(VERSION, self, &self.since_v2), buffer).ok().map(|bytes| &*bytes)
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (&version, body) = bytes.split_first()?;
        let (saved, rest) = postcard::take_from_bytes(body).ok()?;
        match version {
            1 => Some(saved),
            VERSION => Some(Self { since_v2: postcard::from_bytes(rest).ok()?, ..saved }),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use sws_ble_proto::{AlarmTrigger, MAX_TAGGED_SETTINGS, OffsetChange, TaggedSetting, name};

    use super::super::ring::ItemBuffer;
    use super::*;

    #[test]
    fn the_largest_settings_fit_an_item() {
        let longest = name("a name that is longer than any that fits");
        let next_change = Some(OffsetChange { at_unix_ms: i64::MAX, utc_offset_minutes: i16::MAX });
        let bond = Bond { address: [1; 6], address_is_random: true, identity_key: [2; 16], key: [3; 16] };
        let saved = Saved {
            boots: u32::MAX,
            stimulation: Stimulation { estimator: longest.clone(), protocol: longest, ..Default::default() },
            alarm: Some(AlarmWindow {
                start_minute: u16::MAX,
                end_minute: u16::MAX,
                trigger: AlarmTrigger::RemEnd,
                snooze_minutes: 9,
                volume: 1.0,
                eog_channel: Some(1),
            }),
            alarm_owed_end_s: Some(i64::MAX),
            alarm_dismissed_end_s: Some(i64::MAX),
            clock: Some(WallClock { unix_ms: i64::MAX, utc_offset_minutes: i16::MAX, next_change }),
            night: Some(OpenNight {
                mode: Mode::Standalone,
                began_unix_s: Some(u64::MAX),
                pulses: u32::MAX,
                restarts: 1,
            }),
            bonds: [bond; MAX_BONDS].into(),
            since_v2: SinceV2 {
                overrides: [TaggedSetting { number: u8::MAX, value: 1.0 }; MAX_TAGGED_SETTINGS].into(),
                stream_channel: Some(7),
            },
            ..Saved::default()
        };
        let mut buffer = ItemBuffer::new();
        assert!(saved.to_bytes(&mut buffer.0).and_then(Saved::from_bytes) == Some(saved));
    }
}
