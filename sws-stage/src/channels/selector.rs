//! Which derivation the loop should follow.

use sws_dsp::SampleRate;

use super::candidate::Candidate;
use super::{ChannelMonitor, Condition};

/// The derivations are compared this often, in samples at 100 Hz and in seconds.
const STEP_SAMPLES: u8 = 10;
const STEP_S: f32 = 0.1;
/// The case for a move fades in this long.
const FADE_S: f32 = 30.0;
/// After a move only a fault of the equipment causes another within this long.
const LEAST_STAY_S: f32 = 30.0;
/// A derivation must be good for the first of these before the loop goes back to it. The wait doubles each
/// time that it fails again, up to the second.
const RETURN_AFTER_S: (f32, f32) = (300.0, 2400.0);
/// A second of being worse undoes this many of being good.
const RELAPSE_WEIGHT: f32 = 20.0;
/// How often two derivations have the same sign is followed over this much sleep.
const AGREEMENT_TIME_CONSTANT_S: f32 = 120.0;
/// From −1 to 1. Unrelated signals stay within a third of this.
const LEAST_AGREEMENT: f32 = 0.15;

/// Whether two derivations show the slow waves the same way up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Relation {
    /// They rise and fall together.
    Same,
    /// One rises as the other falls.
    Opposite,
    /// They have not both shown enough sleep, or have little in common.
    Unknown,
}

impl Relation {
    /// Every one of them.
    pub const ALL: [Self; 3] = [Self::Same, Self::Opposite, Self::Unknown];

    /// The name used in files and messages.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Same => "same",
            Self::Opposite => "opposite",
            Self::Unknown => "unknown",
        }
    }
}

/// A change of the derivation in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Move {
    /// The derivation now in use, from 0 in order of preference.
    pub to: usize,
    /// What was the matter with the one before. `None` for going back to one that has recovered.
    pub cause: Option<Condition>,
    /// Whether the two are the same way up.
    pub relation: Relation,
}

/// What is known of a derivation beside the one in use.
#[derive(Clone, Copy, Debug, Default)]
struct Standing {
    /// How far the one in use has been worse. At 1 the loop moves.
    case_for_moving: f32,
    good_s: f32,
    /// 0 until it has failed.
    return_after_s: f32,
    /// A lead that fell off shows that it is back. Any other fault is known to be over only in sleep.
    must_show_sleep: bool,
}

/// Watches up to `N` derivations, and chooses the first that is good.
///
/// It moves when the one in use is worse than another: within a second or two for a lost lead or heavy
/// sweat, and more slowly for lesser faults. What spoils them all moves nothing. It goes back after five
/// good minutes, and waits twice as long each time.
///
/// ```
/// use sws_dsp::SampleRate;
/// use sws_stage::channels::ChannelSelector;
///
/// let mut selector = ChannelSelector::<2>::new(SampleRate::HZ_250, 2);
/// for n in 0..2500 {
///     let derivations_uv = [0.0, 30.0 * (n as f32 * 0.1).sin()];
///     if let Some(moved) = selector.push(&derivations_uv) {
///         assert_eq!(moved.cause.map(|cause| cause.name()), Some("flat"));
///     }
/// }
/// assert_eq!(selector.in_use(), 1);
/// ```
#[derive(Clone, Debug)]
pub struct ChannelSelector<const N: usize> {
    candidates: [Candidate; N],
    standings: [Standing; N],
    /// The mean product of two derivations' signs in sleep.
    agreement: [[f32; N]; N],
    count: usize,
    in_use: usize,
    samples: u8,
    stay_s: f32,
}

impl<const N: usize> ChannelSelector<N> {
    /// A selector among `count` derivations, or `N` if that is fewer. It starts on the first.
    pub fn new(rate: SampleRate, count: usize) -> Self {
        const { assert!(N > 0, "a selector needs a derivation") };
        Self {
            candidates: core::array::from_fn(|_| Candidate::new(rate)),
            standings: [Standing::default(); N],
            agreement: [[0.0; N]; N],
            count: count.clamp(1, N),
            in_use: 0,
            samples: 0,
            stay_s: 0.0,
        }
    }

    /// Takes one raw sample of each derivation, in order of preference, with NaN for one that is missing.
    ///
    /// After a move, pass its relation to the loop's `change_channel`, and then this very sample of the
    /// derivation [in use](Self::in_use).
    pub fn push(&mut self, derivations_uv: &[f32]) -> Option<Move> {
        let mut is_due = false;
        for (index, candidate) in self.candidates[..self.count].iter_mut().enumerate() {
            is_due = candidate.push(derivations_uv.get(index).copied().unwrap_or(f32::NAN));
        }
        self.samples += u8::from(is_due);
        if self.samples < STEP_SAMPLES {
            return None;
        }
        self.samples = 0;
        self.step()
    }

    /// The derivation to follow, from 0.
    pub fn in_use(&self) -> usize {
        self.in_use
    }

    /// The monitor of each derivation.
    pub fn monitors(&self) -> impl Iterator<Item = &ChannelMonitor> {
        self.candidates[..self.count].iter().map(|candidate| &candidate.monitor)
    }

    /// The same, to tell them of lead-off or the converter's range.
    pub fn monitors_mut(&mut self) -> impl Iterator<Item = &mut ChannelMonitor> {
        self.candidates[..self.count].iter_mut().map(|candidate| &mut candidate.monitor)
    }

    fn others(&self) -> impl Iterator<Item = usize> + use<N> {
        let in_use = self.in_use;
        (0..self.count).filter(move |index| *index != in_use)
    }

    #[inline(never)]
    fn step(&mut self) -> Option<Move> {
        self.stay_s = (self.stay_s - STEP_S).max(0.0);
        self.follow_agreement();
        self.others().for_each(|other| self.compare_with(other));
        let (to, cause) = self.way_out().or_else(|| self.way_back())?;
        Some(self.move_to(to, cause))
    }

    /// Only in sleep, since the eyes move the two sides of the forehead in opposite ways.
    fn follow_agreement(&mut self) {
        let candidates = &self.candidates[..self.count];
        for (one, row) in candidates.iter().zip(&mut self.agreement) {
            for (other, agreement) in candidates.iter().zip(row) {
                if one.is_asleep() && other.is_asleep() {
                    let product = if one.is_positive == other.is_positive { 1.0 } else { -1.0 };
                    *agreement += (product - *agreement) * (STEP_S / AGREEMENT_TIME_CONSTANT_S);
                }
            }
        }
    }

    fn compare_with(&mut self, index: usize) {
        let (current, other) = (&self.candidates[self.in_use], &self.candidates[index]);
        let standing = &mut self.standings[index];
        let change = current.fault_beside(other).map_or(-STEP_S / FADE_S, |fault| STEP_S / fault.patience_s);
        standing.case_for_moving = (standing.case_for_moving + change).clamp(0.0, 1.0);

        let weight = match other.fault_beside(current) {
            Some(_) => -RELAPSE_WEIGHT,
            None if other.is_settled() => 1.0,
            None => 0.0,
        };
        standing.good_s = (standing.good_s + weight * STEP_S).clamp(0.0, standing.return_after_s);
    }

    /// Where to go from a derivation that has gone bad, and why.
    fn way_out(&self) -> Option<(usize, Option<Condition>)> {
        let current = &self.candidates[self.in_use];
        let is_too_soon = self.stay_s > 0.0 && !current.monitor.quality().is_equipment_fault();
        if is_too_soon || !self.others().any(|other| self.standings[other].case_for_moving >= 1.0) {
            return None;
        }
        // One that is a little behind in the count is as good, so the order of preference decides.
        let better = self.others().filter(|&other| self.standings[other].case_for_moving >= 0.5);
        let faults = better.filter_map(|other| Some((other, current.fault_beside(&self.candidates[other])?)));
        let (to, fault) = faults.min_by_key(|(other, _)| self.relation_to(*other) == Relation::Opposite)?;
        Some((to, Some(fault.condition)))
    }

    /// A preferred derivation that has recovered.
    fn way_back(&self) -> Option<(usize, Option<Condition>)> {
        let has_recovered = |&index: &usize| {
            let (candidate, standing) = (&self.candidates[index], &self.standings[index]);
            let is_proven = candidate.is_asleep() || !standing.must_show_sleep;
            standing.good_s >= standing.return_after_s && is_proven && candidate.is_settled()
        };
        (0..self.in_use).find(has_recovered).map(|index| (index, None))
    }

    fn move_to(&mut self, to: usize, cause: Option<Condition>) -> Move {
        let relation = self.relation_to(to);
        if let Some(cause) = cause {
            let left = &mut self.standings[self.in_use];
            left.return_after_s = (2.0 * left.return_after_s).clamp(RETURN_AFTER_S.0, RETURN_AFTER_S.1);
            left.must_show_sleep =
                !matches!(cause, Condition::Signal(quality) if quality.is_equipment_fault());
            self.stay_s = LEAST_STAY_S;
        }
        // Those that were passed over must prove themselves too.
        for standing in self.standings.iter_mut().take(to) {
            standing.must_show_sleep |= standing.return_after_s == 0.0;
            standing.return_after_s = standing.return_after_s.max(RETURN_AFTER_S.0);
        }
        self.standings[self.in_use].good_s = 0.0;
        self.standings.iter_mut().for_each(|standing| standing.case_for_moving = 0.0);
        self.in_use = to;
        Move { to, cause, relation }
    }

    fn relation_to(&self, other: usize) -> Relation {
        match self.agreement[self.in_use][other] {
            agreement if agreement > LEAST_AGREEMENT => Relation::Same,
            agreement if agreement < -LEAST_AGREEMENT => Relation::Opposite,
            _ => Relation::Unknown,
        }
    }
}
