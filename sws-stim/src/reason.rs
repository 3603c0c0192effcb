//! Every cause of silence. The log, the reports, the page and the headband all take theirs from this list.

use crate::named::named_enum;

/// Each row is a variant, its name, what it means and what to do about it.
macro_rules! reasons {
    ($($variant:ident = $name:literal, $description:literal, $advice:literal;)*) => {
        named_enum! {
            /// Why the loop is silent, or a pulse was withheld.
            ///
            /// ```
            /// let reason: sws_stim::Reason = "gate-shut".parse()?;
            /// assert_eq!(reason.description(), "Deep sleep is not established");
            /// # Ok::<(), sws_stim::UnknownName>(())
            /// ```
            #[derive(PartialOrd, Ord)]
            pub enum Reason {
                $(#[doc = $description] $variant = $name,)*
            }
        }

        impl Reason {
            /// What it means, in plain words and with no full stop.
            pub const fn description(self) -> &'static str {
                match self {
                    $(Self::$variant => $description,)*
                }
            }

            /// What the user can do about it, in whole sentences.
            pub const fn advice(self) -> &'static str {
                match self {
                    $(Self::$variant => $advice,)*
                }
            }
        }
    };
}

// Reasons are stored and sent by position, so new ones go at the end.
reasons! {
    Paused = "paused",
        "Stimulation is paused",
        "Resume it when you want sound.";
    BadSignal = "bad-signal",
        "The signal is bad, or was a moment ago",
        "If this lasts, check the electrodes and the link.";
    Arousal = "arousal",
        "The sleeper is stirring, or was a moment ago",
        "Sound comes back by itself, more softly, once they have settled.";
    GateShut = "gate-shut",
        "Deep sleep is not established",
        "Sound starts by itself in deep sleep.";
    Rest = "rest",
        "The protocol is resting",
        "Choose the continuous protocol for no rests.";
    Late = "late",
        "The sound could not reach the ear in time",
        "If this is frequent, lower the latency of the link or the speaker.";
    Early = "early",
        "The sound was asked for too far ahead to be stopped in time",
        "Have the protocol ask nearer the time.";
    Overlap = "overlap",
        "The sound would overlap the one before",
        "Have the protocol space its pulses further apart.";
    MinuteLimit = "minute-limit",
        "The last minute has had all its pulses",
        "Sound comes back within a minute. The limit is limits.pulses_per_minute.";
    NightLimit = "night-limit",
        "The night has had all its pulses",
        "There is no more sound tonight. The limit is limits.pulses_per_night.";
    NotAsleep = "not-asleep",
        "The last seconds do not look like a sleeping brain",
        "If this lasts through sleep, check for sweat, a loose electrode or one that lies on a pulse.";
    Inverted = "inverted",
        "The signal looks upside down",
        "Swap the electrode and its reference, or switch the invert setting.";
    Sweat = "sweat",
        "Slow drift, as of sweat, drowns the slow waves",
        "A cooler room helps, and so does a fallback on another electrode.";
    StageNotChosen = "stage-not-chosen",
        "Sleep is not steadily in a stage that was chosen for sound",
        "Sound starts by itself in those stages. The setting is gate.stages.";
    OutsideHours = "outside-hours",
        "It is outside the hours that were chosen for sound",
        "They count from sleep onset. The settings are gate.from_h and gate.until_h.";
}
