//! The built-in protocols, which are one player and different data.

use core::fmt;
use core::str::FromStr;

use crate::clock::micros;
use crate::protocol::{Moment, Protocol, PulseRequest};
use crate::settings::{SettingsError, check};
use crate::sound::BURST_S;

/// A planned pulse is asked for this long before it must be: one sample at the lowest rate.
const ASK_AHEAD_US: u64 = 10_000;

/// A protocol as data: what starts a group of pulses, what a group is, and when to rest.
///
/// ```
/// use sws_stim::Pattern;
///
/// let mut slow_pairs: Pattern = "pairs".parse()?;
/// assert_eq!(slow_pairs, Pattern::PAIRS);
/// slow_pairs.rest_s = 8.0;
/// assert_eq!(slow_pairs.to_string(), "custom");
/// # Ok::<(), sws_stim::UnknownPattern>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Pattern {
    /// Starts a group as soon as each rest is over, whatever the EEG's phase, rather than on a wave.
    pub open_loop: bool,
    /// Pulses in a group, from 1 to 10.
    pub pulses: u8,
    /// From one pulse of a group to the next, from 0.06 to 5 s.
    pub spacing_s: f32,
    /// Cuts a group short so that it ends with the predicted up-state.
    pub within_up_state: bool,
    /// The least time from a group's last pulse to the next group, from 0.5 to 600 s.
    pub rest_s: f32,
    /// The length of an on block, up to an hour. Blocks count from the opening of the gate.
    pub block_on_s: f32,
    /// The length of an off block, up to an hour; 0 for no blocks.
    pub block_off_s: f32,
}

impl Pattern {
    /// One pulse on every chosen wave, at least 0.5 s apart. The default.
    pub const CONTINUOUS: Self = Self {
        open_loop: false,
        pulses: 1,
        spacing_s: 1.0,
        within_up_state: false,
        rest_s: 0.5,
        block_on_s: 0.0,
        block_off_s: 0.0,
    };
    /// As continuous for 6 s, then 6 s in which pulses are only logged, as a control within the night.
    pub const BLOCKS: Self = Self { block_on_s: 6.0, block_off_s: 6.0, ..Self::CONTINUOUS };
    /// A pulse on a wave and another 1.075 s later, on the up-state that follows; then 2.5 s of rest.
    pub const PAIRS: Self = Self { pulses: 2, spacing_s: 1.075, rest_s: 2.5, ..Self::CONTINUOUS };
    /// Up to 3 pulses 0.1 s apart, as many as fit the up-state; then 2.5 s of rest.
    pub const TRAIN: Self =
        Self { pulses: 3, spacing_s: 0.1, within_up_state: true, rest_s: 2.5, ..Self::CONTINUOUS };
    /// A pulse every 5 s at whatever phase, as a control for phase locking.
    pub const OPEN_LOOP: Self = Self { open_loop: true, rest_s: 5.0, ..Self::CONTINUOUS };

    /// The patterns that have a name.
    pub const NAMED: &[(&str, Self)] = &[
        ("continuous", Self::CONTINUOUS),
        ("blocks", Self::BLOCKS),
        ("pairs", Self::PAIRS),
        ("train", Self::TRAIN),
        ("open-loop", Self::OPEN_LOOP),
    ];

    /// Its name in [`NAMED`](Self::NAMED), or `custom`.
    pub fn name(&self) -> &'static str {
        Self::NAMED.iter().find(|(_, pattern)| pattern == self).map_or("custom", |(name, _)| name)
    }

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        let shortest_on_s = if self.block_off_s > 0.0 { 1.0 } else { 0.0 };
        check("protocol.pulses", f32::from(self.pulses), 1.0, 10.0)?;
        check("protocol.spacing_s", self.spacing_s, 0.06, 5.0)?;
        check("protocol.rest_s", self.rest_s, 0.5, 600.0)?;
        check("protocol.block_on_s", self.block_on_s, shortest_on_s, 3600.0)?;
        check("protocol.block_off_s", self.block_off_s, 0.0, 3600.0)
    }
}

impl Default for Pattern {
    fn default() -> Self {
        Self::CONTINUOUS
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Pattern {
    type Err = UnknownPattern;

    fn from_str(text: &str) -> Result<Self, UnknownPattern> {
        let named = Self::NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        named.map(|(_, pattern)| *pattern).ok_or(UnknownPattern)
    }
}

/// The text is not the name of a [`Pattern`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct UnknownPattern;

impl fmt::Display for UnknownPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the protocols are")?;
        let separators = core::iter::once(" ").chain(core::iter::repeat(", "));
        separators.zip(Pattern::NAMED).try_for_each(|(separator, (name, _))| write!(f, "{separator}{name}"))
    }
}

impl core::error::Error for UnknownPattern {}

/// The [`Protocol`] that follows a [`Pattern`].
#[derive(Clone, Debug)]
pub struct PatternPlayer {
    pattern: Pattern,
    /// When the present run of calls began, and the latest call.
    open_us: Option<(u64, u64)>,
    /// The next pulse of the group, or the end of the rest if none is left.
    next_us: u64,
    pulses_left: u8,
}

impl PatternPlayer {
    /// A player at the start of a night.
    pub fn new(pattern: Pattern) -> Self {
        Self { pattern, open_us: None, next_us: 0, pulses_left: 0 }
    }

    /// The pulse planned for `next_us`, once it is time to ask for it.
    fn planned(&self, moment: &Moment) -> Option<u64> {
        let soonest_us = moment.now_us.saturating_add(micros(moment.latency_s));
        (self.next_us <= soonest_us.saturating_add(ASK_AHEAD_US)).then_some(self.next_us)
    }

    fn group_size(&self, moment: &Moment) -> u8 {
        let Some(aim) = moment.aim.filter(|_| self.pattern.within_up_state) else {
            return self.pattern.pulses;
        };
        let turns = moment.target_phase_deg / 360.0;
        let up_state_left_s = (0.5 - (turns - libm::roundf(turns - 0.25))) / aim.frequency_hz;
        let more = ((up_state_left_s - BURST_S) / self.pattern.spacing_s) as u8;
        self.pattern.pulses.min(more.saturating_add(1))
    }

    fn in_off_block(&self, since_open_us: u64) -> bool {
        let (on_us, off_us) = (micros(self.pattern.block_on_s), micros(self.pattern.block_off_s));
        off_us > 0 && since_open_us % on_us.saturating_add(off_us) >= on_us
    }

    /// Moves on from a pulse at `onset_us`.
    fn advance(&mut self, onset_us: u64) {
        self.pulses_left = self.pulses_left.saturating_sub(1);
        let wait_s = if self.pulses_left > 0 { self.pattern.spacing_s } else { self.pattern.rest_s };
        self.next_us = onset_us.saturating_add(micros(wait_s));
    }

    /// The time at which the gate opened, told from the break in the calls.
    fn opened_us(&mut self, now_us: u64) -> u64 {
        let unbroken = self.open_us.filter(|(_, latest_us)| now_us.saturating_sub(*latest_us) <= 1_000_000);
        let opened_us = unbroken.map_or(now_us, |(opened_us, _)| opened_us);
        self.open_us = Some((opened_us, now_us));
        opened_us
    }
}

impl Protocol for PatternPlayer {
    fn decide(&mut self, moment: &Moment) -> Option<PulseRequest> {
        let opened_us = self.opened_us(moment.now_us);
        let seconds_to = |onset_us: u64| onset_us.saturating_sub(moment.now_us) as f32 / 1e6;
        if self.pulses_left > 0 {
            let onset_us = self.planned(moment)?;
            self.advance(onset_us);
            return Some(PulseRequest::play(seconds_to(onset_us)));
        }

        let in_s = if self.pattern.open_loop {
            seconds_to(self.planned(moment)?).max(moment.latency_s)
        } else {
            moment.aim?.in_s
        };
        let onset_us = moment.now_us.saturating_add(micros(in_s));
        if !self.pattern.open_loop && onset_us <= self.next_us {
            return Some(PulseRequest::rest(in_s));
        }
        let resting = self.in_off_block(onset_us.saturating_sub(opened_us));
        self.pulses_left = if resting { 1 } else { self.group_size(moment) };
        self.advance(onset_us);
        Some(if resting { PulseRequest::rest(in_s) } else { PulseRequest::play(in_s) })
    }

    fn interrupt(&mut self) {
        self.pulses_left = 0;
    }

    #[inline]
    fn is_resting(&self) -> bool {
        let has_blocks = self.pattern.block_off_s > 0.0;
        has_blocks
            && self
                .open_us
                .is_some_and(|(opened_us, now_us)| self.in_off_block(now_us.saturating_sub(opened_us)))
    }
}
