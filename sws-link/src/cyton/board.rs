//! What a Cyton is, and how it is set up.

use std::num::NonZeroU16;

use sws_ble_proto::Polarity;
use sws_ble_proto::cyton::{ChannelSettings, Command, PACKET_RATE_HZ, microvolts_per_count};

use crate::event::{FULL_SCALE_COUNTS, printable};
use crate::{Description, Error, Options};

#[derive(Clone, PartialEq)]
pub(super) struct Board {
    pub channels: u8,
    pub gain: u8,
    pub uses_daisy: bool,
    pub rate_hz: NonZeroU16,
    has_daisy: bool,
    /// How each channel is set up, which says where the reference is.
    settings: ChannelSettings,
    firmware: String,
}

impl Board {
    /// From the replies to `Reset` and `ReportDefaults`.
    pub fn new(banner: &str, defaults: &str, options: Options) -> Result<Self, Error> {
        let has_daisy = banner.contains("Daisy");
        let most = if has_daisy { 16 } else { 8 };
        let channels =
            options.channels.unwrap_or(if options.rate_hz == Some(PACKET_RATE_HZ) { 8 } else { most });
        let uses_daisy = has_daisy && (channels > 8 || options.rate_hz == Some(PACKET_RATE_HZ / 2));
        let rate_hz = if uses_daisy { PACKET_RATE_HZ / 2 } else { PACKET_RATE_HZ };
        let gain = options.gain.unwrap_or(ChannelSettings::default().gain);
        if !(1..=most).contains(&channels) {
            return Err(Error::Unsupported(format!("{channels} channels; it has 1 to {most}")));
        }
        if ads1299::Gain::from_factor(gain).is_none() {
            return Err(Error::Unsupported(format!("a gain of {gain}; it has 1, 2, 4, 6, 8, 12 and 24")));
        }
        let wanted_hz = options.rate_hz.unwrap_or(rate_hz);
        let Some(rate_hz) = NonZeroU16::new(rate_hz).filter(|_| wanted_hz == rate_hz) else {
            return Err(Error::Unsupported(format!(
                "{wanted_hz} Hz; it sends {channels} channels at {rate_hz} Hz"
            )));
        };
        let mut settings = ChannelSettings { gain, ..ChannelSettings::default() };
        if let [.., srb2 @ (b'0' | b'1'), srb1 @ (b'0' | b'1')] =
            *defaults.trim().trim_end_matches('$').as_bytes()
        {
            (settings.srb2, settings.srb1) = (srb2 == b'1', srb1 == b'1');
        }
        // The first firmware does not give its version.
        let firmware = banner.split_once("Firmware:").and_then(|(_, rest)| rest.split(['\n', '$']).next());
        Ok(Self {
            channels,
            gain,
            uses_daisy,
            rate_hz,
            has_daisy,
            settings,
            firmware: printable(firmware.unwrap_or("v1")),
        })
    }

    /// Takes a board that has just been reset to the point where it can start.
    pub fn commands(&self) -> Vec<Command> {
        let settings = self.settings;
        let mut commands =
            Vec::from_iter((self.has_daisy && !self.uses_daisy).then_some(Command::Daisy(false)));
        commands.push(Command::Defaults);
        if self.gain != ChannelSettings::default().gain {
            commands.extend((0..self.channels).map(|channel| Command::SetChannel { channel, settings }));
        }
        // An input with nothing on it would feed its noise to the bias electrode.
        let unused = self.channels..if self.uses_daisy { 16 } else { 8 };
        commands.extend(unused.map(|channel| Command::Power { channel, on: false }));
        commands.push(Command::TimeStamps(true));
        commands
    }

    /// A real Cyton has its reference on SRB2, the P inputs. A board that imitates one may not.
    fn polarity(&self) -> Polarity {
        if self.settings.srb2 { Polarity::ReferenceMinusElectrode } else { Polarity::ElectrodeMinusReference }
    }

    pub fn lead_off_drive(&self, on: bool) -> impl Iterator<Item = Command> + use<> {
        let (positive, negative) = (on && !self.settings.srb2, on && self.settings.srb2);
        (0..self.channels).map(move |channel| Command::LeadOff { channel, positive, negative })
    }

    pub fn microvolts(&self, counts: &[i32]) -> impl Iterator<Item = f32> {
        let scale = microvolts_per_count(self.gain) * self.polarity().sign();
        counts.iter().take(self.channels.into()).map(move |&count| count as f32 * scale)
    }

    pub fn description(&self) -> Description {
        Description {
            model: if self.uses_daisy { "OpenBCI Cyton with Daisy" } else { "OpenBCI Cyton" }.to_owned(),
            serial: String::new(),
            firmware: self.firmware.clone(),
            rate_hz: self.rate_hz.get().into(),
            channels: self.channels.into(),
            electrodes: &[],
            derivations: &[],
            full_scale_uv: microvolts_per_count(self.gain) * FULL_SCALE_COUNTS,
            polarity: self.polarity(),
            has_speaker: false,
        }
    }
}
