//! The loop's enums as the wire's codes, and back.

use sws_stim::alarm::{AlarmSettings, State, Trigger, Window};
use sws_stim::{Outcome, Polarity, Reason};

use crate::{
    AlarmState, AlarmTrigger, AlarmWindow, PolarityVerdict, PulseOutcome, Quality, ReasonCode, Stage,
};

impl From<Reason> for ReasonCode {
    fn from(reason: Reason) -> Self {
        Self(reason as u8)
    }
}

impl ReasonCode {
    /// `None` for a reason from a later release.
    pub fn reason(self) -> Option<Reason> {
        Reason::ALL.get(usize::from(self.0)).copied()
    }
}

impl From<Outcome> for PulseOutcome {
    fn from(outcome: Outcome) -> Self {
        let reason = match outcome {
            Outcome::Played => return Self::Played,
            Outcome::Sham => return Self::Sham,
            Outcome::Withheld(reason) => reason,
        };
        // The reasons of the first release keep the codes that its hosts know.
        match reason {
            Reason::Paused => Self::Paused,
            Reason::BadSignal => Self::PoorSignal,
            Reason::Arousal => Self::Aroused,
            Reason::GateShut => Self::WrongStage,
            Reason::Late => Self::Late,
            Reason::Overlap | Reason::MinuteLimit | Reason::NightLimit => Self::Limited,
            Reason::Rest | Reason::Early => Self::Withheld,
            later => Self::withheld_for(later.into()),
        }
    }
}

/// The two enums have the same variants. The last argument stands for any that the other side lacks.
macro_rules! same_variants {
    ($wire:ty, $ours:ty: $($variant:ident),*; $otherwise:ident) => {
        impl From<$ours> for $wire {
            fn from(value: $ours) -> Self {
                match value {
                    $(<$ours>::$variant => Self::$variant,)*
                    _ => Self::$otherwise,
                }
            }
        }

        impl From<$wire> for $ours {
            fn from(value: $wire) -> Self {
                match value {
                    $(<$wire>::$variant => Self::$variant,)*
                    _ => Self::$otherwise,
                }
            }
        }
    };
}

same_variants!(Stage, sws_stim::Stage: Wake, N1, N2, N3, Rem; Unknown);
same_variants!(PolarityVerdict, Polarity: Normal, Inverted; Unsure);

impl From<sws_stim::Quality> for Quality {
    fn from(quality: sws_stim::Quality) -> Self {
        match quality {
            sws_stim::Quality::Good => Self::Good,
            sws_stim::Quality::Muscle | sws_stim::Quality::Movement => Self::Artefact,
            sws_stim::Quality::Mains => Self::Noisy,
            sws_stim::Quality::Flat => Self::Flat,
            sws_stim::Quality::Railed => Self::Railed,
            sws_stim::Quality::Gap => Self::Settling,
            _ => Self::Poor,
        }
    }
}

impl From<State> for AlarmState {
    fn from(state: State) -> Self {
        match state {
            State::Off => Self::Off,
            State::Ringing(_) => Self::Ringing,
            State::Snoozed => Self::Snoozed,
            _ => Self::Armed,
        }
    }
}

impl AlarmWindow {
    /// This alarm, helped by the eye movements on `eog_channel` if there is one.
    pub fn new(settings: &AlarmSettings, eog_channel: Option<u8>) -> Self {
        let trigger = match settings.trigger {
            Trigger::LightSleep => AlarmTrigger::LightSleep,
            _ => AlarmTrigger::RemEnd,
        };
        Self {
            start_minute: settings.window.start_minute(),
            end_minute: settings.window.end_minute(),
            trigger,
            snooze_minutes: settings.snooze_minutes,
            volume: settings.volume,
            eog_channel,
        }
    }

    /// `None` if a value is out of range.
    pub fn settings(&self) -> Option<AlarmSettings> {
        let mut settings = AlarmSettings::new(Window::new(self.start_minute, self.end_minute).ok()?);
        settings.trigger = match self.trigger {
            AlarmTrigger::RemEnd => Trigger::RemEnd,
            AlarmTrigger::LightSleep => Trigger::LightSleep,
            AlarmTrigger::Other(_) => return None,
        };
        settings.snooze_minutes = self.snooze_minutes;
        settings.volume = self.volume;
        (0.0..=1.0).contains(&self.volume).then_some(settings)
    }
}
