//! Whether sleep is in a stage, and at an hour, for sound.

mod hours;
mod stages;

use sws_stage::{Score, Stage};

use self::hours::SleepClock;
pub use self::stages::{GateStages, UnknownStages};
use crate::Reason;
use crate::named::named_enum;
use crate::settings::{SettingsError, check, refuse_if};

/// The latest that the gate's hours may name.
const MOST_HOURS: f32 = 24.0;

/// What the gate asks of each epoch.
#[derive(Clone, Copy, Debug)]
struct Rule {
    /// An N2 epoch counts as deep if N3 is more probable than this: to open the gate, and to keep it open.
    n3_to_open: f32,
    n3_to_stay_open: f32,
    /// The gate is shut after an epoch of N2 or N3 that is neither with more than this probability, and after
    /// one of REM that is not REM.
    most_doubt: f32,
}

/// Alone, the gate takes the stager's word, and must be nearly sure that the next 30 s are sleep.
const ALONE: Rule = Rule { n3_to_open: 1.0, n3_to_stay_open: 1.0, most_doubt: 0.05 };
/// Scorers and labs draw the line between N2 and N3 in different places, and sound on either side of it does
/// no harm. Wake and artefacts are the watch's job too.
const WATCHED: Rule = Rule { n3_to_open: 0.3, n3_to_stay_open: 0.12, most_doubt: 0.1 };
/// Deep sleep is taken to be ending when N3 is less probable than this.
const WANING_BELOW: f32 = 0.6;

/// When the gate opens.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct GateSettings {
    /// Consecutive epochs of deep sleep that open the gate; 3 by default. With 0 it is open in every stage, wake
    /// included, which is for testing sound and timing.
    pub epochs: u8,
    /// Whether the last seconds must look like sleep too.
    pub watch: WatchMode,
    /// The stages whose epochs count; N3 by default. The watch does not know REM, so `auto` leaves it out there.
    pub stages: GateStages,
    /// The hours after sleep onset from which it may open; 0 by default.
    pub from_h: f32,
    /// The hours after sleep onset at which it shuts for the night. 0, the default, is never.
    pub until_h: f32,
}

impl GateSettings {
    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        check("gate.from_h", self.from_h, 0.0, MOST_HOURS)?;
        check("gate.until_h", self.until_h, 0.0, MOST_HOURS)?;
        let is_empty = self.until_h > 0.0 && self.until_h <= self.from_h;
        refuse_if(is_empty, "gate.until_h", "must be later than gate.from_h")?;
        let is_chosen = self.stages != GateStages::N3 || self.from_h > 0.0 || self.until_h > 0.0;
        let why = "cannot be 0, which leaves the gate open, when its stages or hours are chosen";
        refuse_if(is_chosen && self.epochs == 0, "gate.epochs", why)
    }
}

named_enum! {
    /// Whether the loop runs the fast watch, which shuts the gate within seconds of waking or an artefact.
    #[derive(Default)]
    pub enum WatchMode {
        /// On where a built-in kind of stager opens the gate. Off with `gate.epochs = 0`, a hypnogram or a
        /// stager of your own.
        #[default]
        Auto = "auto",
        /// Always.
        On = "on",
        /// Never.
        Off = "off",
    }
}

impl WatchMode {
    pub(crate) fn is_on(self, by_default: bool) -> bool {
        self == Self::On || (self == Self::Auto && by_default)
    }
}

impl Default for GateSettings {
    fn default() -> Self {
        Self { epochs: 3, watch: WatchMode::Auto, stages: GateStages::N3, from_h: 0.0, until_h: 0.0 }
    }
}

/// Opens once deep sleep, or whichever stages are chosen, is established, and shuts as soon as it ends.
///
/// It also stays shut after an N3 epoch that has over a 5 % chance of being wake, N1 or REM. Such an epoch
/// still counts towards the run. Mistaking N2 for N3 does little harm, so that doubt only softens the sound.
///
/// ```
/// use sws_stim::{Gate, GateSettings, Score, Stage};
///
/// let mut gate = Gate::new(GateSettings::default());
/// let stages = [Stage::N3, Stage::N3, Stage::N3, Stage::Wake];
/// assert_eq!(stages.map(|stage| gate.push(&Score::certain(stage))), [false, false, true, false]);
/// ```
#[derive(Clone, Debug)]
pub struct Gate {
    settings: GateSettings,
    rule: Rule,
    /// Epochs in a row in the chosen stages.
    run_epochs: u8,
    clock: SleepClock,
    /// Why it is shut, if it is.
    shut: Option<Reason>,
    waning: bool,
}

impl Gate {
    /// A gate that has seen no sleep.
    pub fn new(settings: GateSettings) -> Self {
        let clock = SleepClock::default();
        let mut gate = Self { settings, rule: ALONE, run_epochs: 0, clock, shut: None, waning: false };
        gate.decide(false);
        gate
    }

    /// The gate for a built-in stager with the fast watch beside it, as the default loop has.
    ///
    /// An N2 epoch counts as deep if N3 has a chance above 30 %, or above 12 % once the gate has opened. The
    /// chance of wake, N1 and REM may be up to 10 %.
    ///
    /// ```
    /// use sws_stim::{Gate, GateSettings, Score};
    ///
    /// let nearly_deep = Score::from_probabilities([0.0, 0.0, 0.6, 0.4, 0.0]);
    /// let mut gate = Gate::watched(GateSettings::default());
    /// assert_eq!([nearly_deep; 3].map(|score| gate.push(&score)), [false, false, true]);
    /// ```
    pub fn watched(settings: GateSettings) -> Self {
        Self { rule: WATCHED, ..Self::new(settings) }
    }

    /// Takes the score of the epoch that just ended, and says whether the gate is open for the next.
    pub fn push(&mut self, score: &Score) -> bool {
        let (n2, n3) = (score.probability(Stage::N2), score.probability(Stage::N3));
        let (stages, established) = (self.settings.stages, self.run_epochs >= self.settings.epochs);
        let least_n3 = if established { self.rule.n3_to_stay_open } else { self.rule.n3_to_open };
        let nearly_deep = score.stage == Stage::N2 && n3 > least_n3;
        let counts = stages.contains(score.stage) || (nearly_deep && stages.contains(Stage::N3));
        self.run_epochs = if counts { self.run_epochs.saturating_add(1) } else { 0 };
        self.clock.push(score.stage);

        let is_rem = score.stage == Stage::Rem;
        self.waning = n3 < WANING_BELOW && !is_rem && !stages.contains(Stage::N2);
        let chance = if is_rem { score.probability(Stage::Rem) } else { n2 + n3 };
        self.decide(chance >= 1.0 - self.rule.most_doubt);
        self.is_open()
    }

    /// Says that the night began so many seconds before this gate's first epoch, as after a restart.
    ///
    /// The true sleep onset is then unknown, so the gate keeps to the hours that are right for any: `from_h`
    /// counts from the onset that it sees, and `until_h` from the start of the night.
    pub fn resume_hours(&mut self, night_s: u32) {
        self.clock.resume(night_s);
        self.decide(self.is_open());
    }

    fn decide(&mut self, is_sure: bool) {
        let GateSettings { epochs, stages, from_h, until_h, .. } = self.settings;
        self.shut = match () {
            () if epochs == 0 => None,
            () if !self.clock.is_within(from_h, until_h) => Some(Reason::OutsideHours),
            () if self.run_epochs >= epochs && is_sure => None,
            () if stages == GateStages::N3 => Some(Reason::GateShut),
            () => Some(Reason::StageNotChosen),
        };
    }

    /// Whether sound is allowed.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.shut.is_none()
    }

    /// Why it is shut, if it is.
    #[inline]
    pub(crate) fn why_shut(&self) -> Option<Reason> {
        self.shut
    }

    /// Whether it is open although deep sleep seems to be ending, so that the sound should fade out.
    pub(crate) fn is_waning(&self) -> bool {
        self.settings.epochs > 0 && self.is_open() && self.waning
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEEP: Score = Score::certain(Stage::N3);

    fn open_gate() -> Gate {
        let mut gate = Gate::new(GateSettings::default());
        assert_eq!([DEEP; 3].map(|score| gate.push(&score)), [false, false, true]);
        gate
    }

    #[test]
    fn any_other_stage_starts_the_count_again() {
        for stage in [Stage::Wake, Stage::N1, Stage::N2, Stage::Rem, Stage::Unknown] {
            let mut gate = open_gate();
            let scores = [Score::certain(stage), DEEP, DEEP, DEEP];
            assert_eq!(scores.map(|score| gate.push(&score)), [false, false, false, true], "{stage}");
        }
    }

    #[test]
    fn a_chance_of_wake_shuts_it_for_one_epoch() {
        let mut gate = open_gate();
        assert!(!gate.push(&Score::from_probabilities([0.1, 0.0, 0.0, 0.9, 0.0])));
        assert!(!gate.push(&Score { stage: Stage::N3, probabilities: [f32::NAN; 5] }));
        assert!(gate.push(&DEEP));
    }

    #[test]
    fn a_chance_of_n2_only_fades_the_sound() {
        let mut gate = open_gate();
        assert!(!gate.is_waning());
        assert!(gate.push(&Score::from_probabilities([0.0, 0.0, 0.45, 0.55, 0.0])));
        assert!(gate.is_waning());
    }

    fn with_n3(chance: f32) -> Score {
        Score::from_probabilities([0.0, 0.0, 1.0 - chance, chance, 0.0])
    }

    #[test]
    fn alone_it_takes_no_n2_for_deep_sleep() {
        assert!(!open_gate().push(&with_n3(0.49)));
    }

    #[test]
    fn watched_it_asks_more_to_open_than_to_stay_open() {
        let mut gate = Gate::watched(GateSettings::default());
        let chances = [0.25, 0.35, 0.35, 0.25, 0.35, 0.35, 0.35, 0.15, 0.15, 0.1, 0.35];
        let open = [false, false, false, false, false, false, true, true, true, false, false];
        assert_eq!(chances.map(|chance| gate.push(&with_n3(chance))), open);
    }

    #[test]
    fn watched_it_bears_more_doubt_but_no_other_stage() {
        let mut gate = Gate::watched(GateSettings { epochs: 1, ..GateSettings::default() });
        assert!(gate.push(&Score::from_probabilities([0.03, 0.03, 0.0, 0.91, 0.03])));
        assert!(!gate.push(&Score::from_probabilities([0.03, 0.05, 0.0, 0.89, 0.03])));
        assert!(!gate.push(&Score { stage: Stage::Wake, ..DEEP }));
    }

    #[test]
    fn a_chance_of_n3_at_a_threshold_is_not_past_it() {
        let exactly = |stage, n3| Score { stage, probabilities: [0.0, 0.0, 1.0 - n3, n3, 0.0] };
        let mut gate = Gate::watched(GateSettings { epochs: 1, ..GateSettings::default() });
        assert!(!gate.push(&exactly(Stage::N2, WATCHED.n3_to_open)));
        assert!(gate.push(&exactly(Stage::N3, WANING_BELOW)) && !gate.is_waning());
    }

    #[test]
    fn a_shut_gate_is_not_waning() {
        let mut gate = open_gate();
        assert!(!gate.push(&Score::certain(Stage::N2)) && !gate.is_waning());
    }

    #[test]
    fn only_auto_follows_the_default_for_the_watch() {
        let modes = [WatchMode::Auto, WatchMode::On, WatchMode::Off];
        assert_eq!(modes.map(|mode| mode.is_on(true)), [true, true, false]);
        assert_eq!(modes.map(|mode| mode.is_on(false)), [false, true, false]);
    }

    #[test]
    fn it_stays_open_through_hours_of_deep_sleep() {
        let mut gate = open_gate();
        assert!((0..1000).all(|_| gate.push(&DEEP)));
    }

    fn choosing(stages: &str) -> Gate {
        Gate::watched(GateSettings { epochs: 2, stages: stages.parse().unwrap(), ..GateSettings::default() })
    }

    #[test]
    fn it_opens_in_the_chosen_stages_alone_at_full_volume() {
        let night = [Stage::Wake, Stage::N1, Stage::N2, Stage::N3, Stage::Rem, Stage::Unknown];
        for &stages in GateStages::ALL {
            for stage in night {
                let mut gate = choosing(stages.name());
                let open = [Score::certain(stage); 2].map(|score| gate.push(&score));
                assert_eq!(open, [false, stages.contains(stage)], "{stage} with {stages}");
                assert!(!gate.is_waning());
            }
        }
        assert_eq!(choosing("N3").why_shut(), Some(Reason::GateShut));
        assert_eq!(choosing("N2,N3").why_shut(), Some(Reason::StageNotChosen));
    }

    #[test]
    fn a_chance_of_wake_shuts_it_in_n2_and_in_rem() {
        for (stages, sure, unsure) in [
            ("N2", [0.05, 0.0, 0.95, 0.0, 0.0], [0.15, 0.0, 0.85, 0.0, 0.0]),
            ("REM", [0.05, 0.0, 0.0, 0.0, 0.95], [0.15, 0.0, 0.0, 0.0, 0.85]),
        ] {
            let mut gate = choosing(stages);
            let open = [sure, sure, unsure, sure].map(|it| gate.push(&Score::from_probabilities(it)));
            assert_eq!(open, [false, true, false, true], "{stages}");
        }
    }

    #[test]
    fn it_is_open_for_just_the_hours_after_sleep_onset() {
        let settings = GateSettings { from_h: 1.0, until_h: 2.5, ..GateSettings::default() };
        let mut gate = Gate::new(settings);
        assert!((0..200).all(|_| !gate.push(&Score::certain(Stage::Wake))));
        let mut open_after = (1..1000).filter(|_| gate.push(&DEEP));
        assert_eq!((open_after.next(), open_after.last()), (Some(120), Some(299)));
        assert_eq!(gate.why_shut(), Some(Reason::OutsideHours));

        let mut restarted = Gate::new(settings);
        restarted.resume_hours(3600);
        assert_eq!((1..1000).filter(|_| restarted.push(&DEEP)).count(), 60);
    }

    #[test]
    fn zero_epochs_hold_it_open_at_full_volume() {
        let mut gate = Gate::new(GateSettings { epochs: 0, ..GateSettings::default() });
        assert!(gate.is_open() && gate.push(&Score::UNKNOWN) && !gate.is_waning());
    }
}
