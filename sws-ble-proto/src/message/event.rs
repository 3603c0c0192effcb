use serde::{Deserialize, Serialize};

use super::{
    Acquisition, AlarmState, Battery, Fault, MAX_SILENCES, Mode, PolarityCheck, ReasonCode, Silence,
    Stimulation, TaggedSetting, WallClock,
};

/// Something that happened at a sample. Events are sent live and kept in the log in the same form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeviceEvent {
    /// The sample's index.
    pub sample: u32,
    /// What happened.
    pub kind: EventKind,
}

/// What happened.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum EventKind {
    /// A night began. In the log, every event up to the next of these belongs to it.
    NightStarted {
        /// Who decides in this night.
        mode: Mode,
        /// The date and time, if the device knew it.
        clock: Option<WallClock>,
        /// How the night is sampled.
        acquisition: Acquisition,
        /// How it is stimulated.
        stimulation: Stimulation,
    },
    /// The night ended in good order.
    NightEnded,
    /// A 30 s epoch ended.
    Stage {
        /// The epoch's number in the night, from 0.
        epoch: u32,
        /// Its stage.
        stage: Stage,
        /// The stager's probability of that stage.
        confidence_percent: u8,
    },
    /// A slow wave was seen.
    SlowWave {
        /// Its amplitude.
        amplitude_uv: u16,
        /// Its period.
        period_ms: u16,
    },
    /// A pulse was played, or would have been. Its onset is `offset_us` after the event's sample.
    Pulse {
        /// From the sample to the sound's onset.
        offset_us: u32,
        /// From 0 to 1.
        level: f32,
        /// Whether it sounded, or why not.
        outcome: PulseOutcome,
    },
    /// The signal's quality changed.
    Quality(Quality),
    /// Electrodes came off or went back on.
    LeadOff {
        /// A bit for each channel that is off, or over 100 kΩ. Bit 0 is the first channel.
        channels: u16,
    },
    /// The smart alarm changed state.
    Alarm(AlarmState),
    /// The host asked for a marker.
    Marker {
        /// The user's own code.
        code: u16,
    },
    /// The fuel gauge was read.
    Battery(Battery),
    /// The sleeper was aroused.
    Arousal,
    /// The device missed samples, from this one on.
    Missed {
        /// How many.
        samples: u32,
    },
    /// Something went wrong.
    Fault(Fault),
    /// A setting of the stand-alone night that has just begun. Only in the log, which has them all.
    Setting(TaggedSetting),
    /// The loop is silent for this cause from now on, or free to play. Only sent live.
    Hold(Option<ReasonCode>),
    /// What kept the loop silent in an epoch that has just ended.
    Silence {
        /// The epoch's number in the night, from 0.
        epoch: u32,
        /// Each cause, and for how long.
        causes: heapless::Vec<Silence, MAX_SILENCES>,
    },
    /// The loop's verdict on the signal's polarity changed.
    Polarity(PolarityCheck),
    /// The loop moved to another derivation, just before this sample.
    Channel {
        /// 0 for the first choice, and 1 for the fallback.
        derivation: u8,
        /// Why.
        cause: MoveCause,
    },
    /// An event from a later version, which the decoders skip. Never sent.
    #[serde(other, skip_serializing)]
    Unrecognised,
}

open_enum! {
    /// Why the loop moved to another derivation.
    MoveCause {
        /// The first choice is good again.
        Recovered = 0,
        /// The one in use had a bad signal.
        BadSignal = 1,
        /// It had an electrode off.
        LeadOff = 2,
        /// It drifted as if with sweat.
        Sweat = 3,
        /// It did not show the sleep that the other did.
        NotAsleep = 4,
    }
}

open_enum! {
    /// A sleep stage.
    Stage {
        /// Awake.
        Wake = 0,
        /// Falling asleep.
        N1 = 1,
        /// Light sleep.
        N2 = 2,
        /// Deep sleep.
        N3 = 3,
        /// REM sleep.
        Rem = 4,
        /// Not scored.
        Unknown = 5,
    }
}

open_enum! {
    /// Whether a pulse sounded, or why not.
    PulseOutcome {
        /// It sounded.
        Played = 0,
        /// Sham: it would have sounded.
        Sham = 1,
        /// Withheld, for a reason that has no code of its own.
        Withheld = 2,
        /// Its moment had passed.
        Late = 3,
        /// It was cancelled before it began.
        Cancelled = 4,
        /// Stimulation was paused.
        Paused = 5,
        /// The sleeper was not in the right stage.
        WrongStage = 6,
        /// The signal was poor, an electrode was off, or the estimator had not settled.
        PoorSignal = 7,
        /// The sleeper had been aroused.
        Aroused = 8,
        /// A safety limit was reached.
        Limited = 9,
    }
}

open_enum! {
    /// How usable the signal is.
    Quality {
        /// Usable.
        Good = 0,
        /// Unusable, for a reason that has no code of its own.
        Poor = 1,
        /// Too still to be EEG.
        Flat = 2,
        /// At the converter's limit.
        Railed = 3,
        /// Movement, muscle or another artefact.
        Artefact = 4,
        /// Drowned in mains hum or noise.
        Noisy = 5,
        /// Not judged yet, after a start or a gap.
        Settling = 6,
    }
}
