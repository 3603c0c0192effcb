//! Settings by number, which a later release can add to without changing any message.

use serde::{Deserialize, Serialize};

use super::Refusal;

/// The most settings in one message.
pub const MAX_TAGGED_SETTINGS: usize = 32;

/// The settings of one message.
pub type TaggedSettings = heapless::Vec<TaggedSetting, MAX_TAGGED_SETTINGS>;

/// One setting of a stand-alone night.
///
/// ```
/// use sws_ble_proto::{Command, TaggedSetting};
///
/// let second_channel = TaggedSetting { number: TaggedSetting::CHANNEL, value: 1.0 };
/// let command = Command::SetSettings([second_channel].into());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TaggedSetting {
    /// Which one. Below 128 it is the loop's `sws_stim::Setting` of that number, and from there the device's own.
    pub number: u8,
    /// A flag is 0 or 1, and a choice is its position in the list of choices.
    pub value: f32,
}

impl TaggedSetting {
    /// The number of the channel that drives the loop. Its value counts from 0.
    pub const CHANNEL: u8 = 128;
    /// The number of the derivation that takes that channel's place. Its value has a bit for each electrode
    /// from bit 0, and for each reference from bit 8. It is 0 for none.
    pub const DERIVATION: u8 = 129;
    /// The number of the derivation for when the first goes bad, in the same form.
    pub const FALLBACK: u8 = 130;
}

/// The answer to [`Command::GetSettings`](super::Command::GetSettings).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SettingsPage {
    /// The number that was asked for.
    pub from: u8,
    /// The device's settings from that number on, in rising order.
    pub settings: TaggedSettings,
    /// Whether it has more after the last of these.
    pub more: bool,
}

impl SettingsPage {
    /// The page that begins at `from`, of a device that has these settings in rising order.
    pub fn new(from: u8, all: impl Iterator<Item = TaggedSetting>) -> Self {
        let mut wanted = all.filter(|setting| setting.number >= from);
        let settings = wanted.by_ref().take(MAX_TAGGED_SETTINGS).collect();
        Self { from, settings, more: wanted.next().is_some() }
    }
}

/// The code of the refusal that points at the first setting of a command.
const FIRST_POSITION: u8 = 128;

impl Refusal {
    /// Refuses [`Command::SetSettings`](super::Command::SetSettings) for the setting at this position in it.
    pub fn of_setting(position: usize) -> Self {
        match u8::try_from(position) {
            Ok(position) if usize::from(position) < MAX_TAGGED_SETTINGS => {
                Self::Other(FIRST_POSITION + position)
            }
            _ => Self::Invalid,
        }
    }

    /// The position of the setting that was refused, if this points at one.
    pub fn setting_position(self) -> Option<usize> {
        let position = usize::from(u8::from(self).checked_sub(FIRST_POSITION)?);
        (position < MAX_TAGGED_SETTINGS).then_some(position)
    }
}
