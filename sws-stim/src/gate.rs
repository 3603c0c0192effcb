//! Whether sleep is deep enough for sound.

use sws_stage::{Score, Stage};

use crate::named::named_enum;

/// What the gate asks of each epoch.
#[derive(Clone, Copy, Debug)]
struct Rule {
    /// An N2 epoch counts as deep if N3 is more probable than this: to open the gate, and to keep it open.
    n3_to_open: f32,
    n3_to_stay_open: f32,
    /// The gate is shut after an epoch that is wake, N1 or REM with more than this probability.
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
        Self { epochs: 3, watch: WatchMode::Auto }
    }
}

/// Opens once deep sleep is established, and shuts as soon as it ends.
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
    deep_epochs: u8,
    doubtful: bool,
    waning: bool,
}

impl Gate {
    /// A gate that has seen no sleep.
    pub fn new(settings: GateSettings) -> Self {
        Self { settings, rule: ALONE, deep_epochs: 0, doubtful: false, waning: false }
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
        let established = self.deep_epochs >= self.settings.epochs;
        let least_n3 = if established { self.rule.n3_to_stay_open } else { self.rule.n3_to_open };
        let deep = score.stage == Stage::N3 || (score.stage == Stage::N2 && n3 > least_n3);
        self.deep_epochs = if deep { self.deep_epochs.saturating_add(1) } else { 0 };
        let sure = n2 + n3 >= 1.0 - self.rule.most_doubt;
        (self.doubtful, self.waning) = (!sure, n3 < WANING_BELOW);
        self.is_open()
    }

    /// Whether sound is allowed.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.settings.epochs == 0 || (self.deep_epochs >= self.settings.epochs && !self.doubtful)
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

    #[test]
    fn zero_epochs_hold_it_open_at_full_volume() {
        let mut gate = Gate::new(GateSettings { epochs: 0, ..GateSettings::default() });
        assert!(gate.is_open() && gate.push(&Score::UNKNOWN) && !gate.is_waning());
    }
}
