use serde::{Deserialize, Serialize};

use super::{Acquisition, AlarmWindow, Mode, Stimulation, TaggedSettings, WallClock};

/// A command and the number that its [`Ack`] will carry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// Counts up and wraps. A repeat of an unanswered request keeps its number.
    pub id: u16,
    /// What to do.
    pub command: Command,
}

/// What a host can ask of a device. No command interrupts sampling unless it says so.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant)] // There is no heap to box the settings in.
pub enum Command {
    /// Asks for `Info`, `Settings` and `Status`. It opens a conversation, and is harmless later.
    Hello {
        /// The host's [`VERSION`](crate::VERSION).
        version: u8,
    },
    /// Starts or ends a night. Asking for the mode in force changes nothing.
    SetMode(Mode),
    /// Whether this connection gets samples. Off when a connection opens.
    SendSamples(bool),
    /// Starts a new stream with these settings, or is refused.
    SetAcquisition(Acquisition),
    /// Sets how the device stimulates by itself. Every setting that this lacks goes back to its default.
    SetStimulation(Stimulation),
    /// Sets the volume alone, from 0 to 1.
    SetVolume(f32),
    /// Holds back all pulses, or lets them through again.
    SetPaused(bool),
    /// Empties [`Status::impedance_kohm`](super::Status::impedance_kohm), measures, and fills it again.
    CheckImpedance,
    /// Plays a pulse at a moment of the stream. A pulse that arrives late is never played.
    Pulse {
        /// The tag of the stream that `sample` counts in.
        stream: u8,
        /// The last sample before the sound's onset.
        sample: u32,
        /// From that sample to the onset.
        offset_us: u16,
        /// From 0 to 1.
        level: f32,
    },
    /// Drops every pulse that has not begun.
    CancelPulses,
    /// Sets the date and time.
    SetClock(WallClock),
    /// Marks the current sample with a [`EventKind::Marker`](super::EventKind::Marker).
    Marker {
        /// The user's own code.
        code: u16,
    },
    /// Asks for up to `count` chunks of the log, numbered `from` or later, and then a `LogEnd`.
    /// It replaces a read that is still being answered.
    ReadLog {
        /// The first number wanted.
        from: u32,
        /// The most chunks to send.
        count: u16,
    },
    /// Deletes the log.
    EraseLog,
    /// Sets the smart alarm, or turns it off.
    SetAlarm(Option<AlarmWindow>),
    /// Quiets a ringing alarm for the length of a snooze.
    SnoozeAlarm,
    /// Ends the alarm until its next window.
    StopAlarm,
    /// Rings briefly.
    TestAlarm,
    /// Deletes the keys of every paired host.
    ForgetHosts,
    /// Asks for a [`SettingsPage`](super::SettingsPage) of the settings for stand-alone nights.
    GetSettings {
        /// The lowest number wanted.
        from: u8,
    },
    /// Gives stand-alone nights these settings, and the defaults for all others. A refusal
    /// [points at](Refusal::setting_position) a setting that the device lacks or cannot honour.
    SetSettings(TaggedSettings),
    /// As `SetMode(Streaming)`, for a host whose loop follows this channel, from 0. Until the next
    /// `SetMode` the device stages that channel, and plays no pulse while its electrode is off.
    StreamOnChannel(u8),
    /// As `TestAlarm`, at this volume from 0 to 1. The alarm that is set keeps its own.
    TestAlarmAt(f32),
    /// A command from a later version, to be refused as [`Refusal::Unsupported`]. Never sent.
    #[serde(other, skip_serializing)]
    Unrecognised,
}

/// The answer to a [`Request`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ack {
    /// The request's number.
    pub id: u16,
    /// Whether the command was carried out. A refused command changes nothing.
    pub result: Result<(), Refusal>,
}

open_enum! {
    /// Why a command was not carried out.
    Refusal {
        /// The device does not have this command.
        Unsupported = 0,
        /// A value is out of range, or a name is unknown.
        Invalid = 1,
        /// Not in the present mode, or not before other work ends.
        Busy = 2,
        /// The pulse's moment has passed.
        Late = 3,
        /// A safety limit forbids it.
        Unsafe = 4,
        /// The hardware failed.
        Failed = 5,
        /// The device's clock has not been set.
        ClockNotSet = 6,
    }
}

impl core::fmt::Display for Refusal {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        if let Some(position) = self.setting_position() {
            return write!(f, "it cannot honour the setting at position {position}");
        }
        f.write_str(match self {
            Self::Unsupported => "it does not have this command",
            Self::Invalid => "a value is out of its range",
            Self::Busy => "it is busy, or in the wrong mode",
            Self::Late => "the moment had passed",
            Self::Unsafe => "a safety limit forbids it",
            Self::Failed => "its hardware failed",
            Self::ClockNotSet => "its clock is not set",
            Self::Other(code) => return write!(f, "reason {code}"),
        })
    }
}

/// A device's latest answers, so that a request repeated after a lost [`Ack`] is not carried out twice.
#[derive(Debug, Default)]
pub struct RecentAcks(heapless::HistoryBuf<Ack, 32>);

impl RecentAcks {
    /// The answer to `request`: the earlier one for a repeat, or else the result of `carry_out`.
    ///
    /// `Hello`, `ReadLog` and `GetSettings` always run, because the messages that they ask for may have been
    /// lost too. `Hello` also forgets the earlier answers, whose numbers a new host may use again.
    pub fn answer(
        &mut self,
        request: &Request,
        carry_out: impl FnOnce(&Command) -> Result<(), Refusal>,
    ) -> Ack {
        if matches!(request.command, Command::Hello { .. }) {
            self.0.clear();
        }
        let always_runs = matches!(request.command, Command::ReadLog { .. } | Command::GetSettings { .. });
        if let Some(earlier) = self.0.iter().find(|ack| ack.id == request.id && !always_runs) {
            return *earlier;
        }
        let ack = Ack { id: request.id, result: carry_out(&request.command) };
        self.0.write(ack);
        ack
    }
}
