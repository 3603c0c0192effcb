//! Everything that a user can choose about the loop.

use core::fmt;

use sws_dsp::filter::InverseHighPass;
use sws_dsp::phase::EstimatorKind;

use crate::named::named_enum;
use crate::setting_table::{Field, Setting, choice_of};
use crate::{GateSettings, GateStages, Limits, Pattern};

/// The loop's settings. Start from the default and change fields.
///
/// ```
/// use sws_stim::{Pattern, Settings};
///
/// let mut settings = Settings::default();
/// settings.protocol = Pattern::BLOCKS;
/// settings.latency_ms = 900.0;
/// assert_eq!(settings.validate().unwrap_err().to_string(), "latency_ms must be from 0 to 500, not 900");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Settings {
    /// How the phase is predicted.
    pub estimator: EstimatorKind,
    /// Where on the wave a sound starts: 0° is the rising zero crossing and 90° the up-state peak. 45°.
    pub target_phase_deg: f32,
    /// From a sample at the electrode to a sound at the ear, up to [`Self::MAX_LATENCY_MS`]. 0.
    pub latency_ms: f32,
    /// The samples are reference minus electrode, and are to be negated.
    pub invert: bool,
    /// The peak level of a pulse, from 0 to 1 of full scale, before fading and the ceiling. 0.25.
    pub volume: f32,
    /// Whether the night is silent.
    pub sham: Sham,
    /// Which pulses to ask for.
    pub protocol: Pattern,
    /// When sleep is deep enough.
    pub gate: GateSettings,
    /// What no protocol may exceed.
    pub limits: Limits,
    /// What to do when the signal looks upside down.
    pub polarity: PolarityAction,
    /// The corner of the amplifier's first-order high-pass, up to 2 Hz. The loop undoes it, and so aims at the
    /// wave as it was before. 0, for an amplifier that has none.
    pub recorder_high_pass_hz: f32,
    /// What the sounds are aimed at.
    pub target_event: TargetEvent,
}

impl Settings {
    /// With more latency than this, sound could not be stopped within a second of an arousal.
    pub const MAX_LATENCY_MS: f32 = 500.0;

    /// Checks that every value is in its range.
    pub fn validate(&self) -> Result<(), SettingsError> {
        check("target_phase_deg", self.target_phase_deg, -360.0, 360.0)?;
        check("latency_ms", self.latency_ms, 0.0, Self::MAX_LATENCY_MS)?;
        check("volume", self.volume, 0.0, 1.0)?;
        check("recorder_high_pass_hz", self.recorder_high_pass_hz, 0.0, InverseHighPass::MAX_CORNER_HZ)?;
        self.protocol.validate()?;
        self.gate.validate()?;
        self.limits.validate()?;
        if self.target_event == TargetEvent::Spindle {
            self.validate_for_spindles()?;
        }
        Ok(())
    }

    /// Refuses what would have no effect.
    fn validate_for_spindles(&self) -> Result<(), SettingsError> {
        let (usual, why) = (Self::default(), "does not apply when target_event is spindle");
        refuse_if(self.target_phase_deg != usual.target_phase_deg, "target_phase_deg", why)?;
        refuse_if(self.estimator != usual.estimator, "estimator", why)?;
        refuse_if(self.protocol.open_loop, "protocol.open_loop", why)?;
        refuse_if(self.protocol.within_up_state, "protocol.within_up_state", why)?;
        refuse_if(self.gate.stages == GateStages::REM, "gate.stages", "must have N2 or N3 for spindles")
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            estimator: EstimatorKind::default(),
            target_phase_deg: 45.0,
            latency_ms: 0.0,
            invert: false,
            volume: 0.25,
            sham: Sham::Off,
            protocol: Pattern::default(),
            gate: GateSettings::default(),
            limits: Limits::default(),
            polarity: PolarityAction::Auto,
            recorder_high_pass_hz: 0.0,
            target_event: TargetEvent::SlowWave,
        }
    }
}

named_enum! {
    /// What the loop aims its sounds at.
    #[derive(Default)]
    pub enum TargetEvent {
        /// A phase of the slow wave.
        #[default]
        SlowWave = "slow-wave",
        /// A spindle, as soon as it is found. Most are in N2, so choose that among the gate's stages.
        Spindle = "spindle",
    }
}

named_enum! {
    /// What the loop does when the signal looks upside down, which would put every sound on the down-state.
    #[derive(Default)]
    pub enum PolarityAction {
        /// [`Hold`](Self::Hold) where a built-in kind of stager opens the gate. [`Off`](Self::Off) with
        /// `gate.epochs = 0`, a hypnogram or a stager of your own.
        #[default]
        Auto = "auto",
        /// Stays silent, and says so.
        Hold = "hold",
        /// Negates the signal and plays on, and says so.
        TurnOver = "turn-over",
        /// Does not check.
        Off = "off",
    }
}

named_enum! {
    /// A sham night makes the same decisions as a real one, and keeps them silent.
    #[derive(Default)]
    pub enum Sham {
        /// Pulses are played.
        #[default]
        Off = "off",
        /// No pulse is played.
        Silent = "silent",
        /// The first 5 pulses are played, so that a sleeper who hears them cannot tell the nights apart.
        AfterFive = "after-five",
    }
}

impl Sham {
    pub(crate) fn silences(self, pulses_before: u32) -> bool {
        match self {
            Self::Off => false,
            Self::Silent => true,
            Self::AfterFive => pulses_before >= 5,
        }
    }
}

/// A setting outside its range, or one that does not go with the others.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct SettingsError {
    /// The field's name.
    pub setting: &'static str,
    /// What it was.
    pub value: f32,
    /// The least that it may be.
    pub min: f32,
    /// The most that it may be.
    pub max: f32,
    /// What is wrong, if it is not the range. The three numbers are then 0.
    conflict: Option<&'static str>,
}

impl fmt::Display for SettingsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { setting, value, min, max, conflict } = self;
        match conflict {
            Some(why) => write!(f, "{setting} {why}"),
            None => write!(f, "{setting} must be from {min} to {max}, not {value}"),
        }
    }
}

impl core::error::Error for SettingsError {}

pub(crate) fn check(setting: &'static str, value: f32, min: f32, max: f32) -> Result<(), SettingsError> {
    if (min..=max).contains(&value) {
        Ok(())
    } else {
        Err(SettingsError { setting, value, min, max, conflict: None })
    }
}

/// `why` goes on from the setting's name.
pub(crate) fn refuse_if(
    conflicts: bool,
    setting: &'static str,
    why: &'static str,
) -> Result<(), SettingsError> {
    let error = SettingsError { setting, value: 0.0, min: 0.0, max: 0.0, conflict: Some(why) };
    if conflicts { Err(error) } else { Ok(()) }
}

/// Each row is a setting's number, its field in [`Settings`], and what it does.
macro_rules! table {
    ($($number:literal $first:ident $(.$second:ident)? $description:literal,)*) => {
        &[$(Setting {
            number: $number,
            key: concat!(stringify!($first) $(, ".", stringify!($second))?),
            description: $description,
            get: |settings| settings.$first$(.$second)?.to_value(),
            set: |settings, value| Field::from_value(value).map(|new| settings.$first$(.$second)? = new),
            choice: |index| choice_of(|settings| settings.$first$(.$second)?, index),
        },)*]
    };
}

/// The numbers are sent and stored, so a number is never changed or used again. They stay below 128.
pub(crate) const TABLE: &[Setting] = table![
    1 estimator "How the phase is predicted",
    2 target_phase_deg "Where a sound starts: 0 is the rising zero crossing, 90 the up-state peak",
    3 latency_ms "The delay from a sample at the electrode to a sound at the ear",
    4 invert "Negate the EEG, for a recorder whose down-states are positive",
    5 volume "The peak level of a pulse, from 0 to 1 of full scale",
    6 sham "Decide and log every pulse, but play none, or only the first five",
    7 protocol.open_loop "Start each group of pulses when the rest ends, whatever the phase",
    8 protocol.pulses "Pulses in a group",
    9 protocol.spacing_s "From one pulse of a group to the next",
    10 protocol.within_up_state "Cut a group short so that it ends with the up-state",
    11 protocol.rest_s "The least time from one group to the next",
    12 protocol.block_on_s "The length of an on block",
    13 protocol.block_off_s "The length of an off block; 0 for no blocks",
    14 gate.epochs "Epochs of deep sleep in a row that open the gate; 0 leaves it open even in wake",
    15 limits.max_level "The ceiling on a pulse's level, whatever the volume",
    16 limits.pulses_per_minute "The most pulses in any 60 s",
    17 limits.pulses_per_night "The most pulses in a night",
    18 limits.arousal_pause_s "Silence after the last sign of an arousal",
    19 limits.arousal_gain "What an arousal soon after a pulse multiplies the level by",
    20 limits.fade_pulses "Pulses over which the level rises and falls",
    21 gate.watch "Whether the last seconds must look like sleep before any pulse",
    22 polarity "What to do when the signal looks upside down",
    23 recorder_high_pass_hz "The amplifier's first-order high-pass, to aim at the wave as it was before it",
    24 gate.stages "The stages in which the gate may open: one or more of N2, N3 and REM",
    25 gate.from_h "The hours after sleep onset from which the gate may open",
    26 gate.until_h "The hours after sleep onset at which the gate shuts for the night; 0 for never",
    27 target_event "What the sounds are aimed at",
];
