//! How far ahead the loop must aim for its pulses to be on time, and whether it can.

use std::collections::VecDeque;

/// The ages of this many blocks are kept, for this long at most.
const WINDOW: usize = 256;
const WINDOW_S: f64 = 10.0;
/// Aiming further ahead costs every pulse precision, so the slowest few blocks lose theirs instead.
const COVERED: f64 = 0.95;
const MARGIN_S: f64 = 0.005;
const STEP_MS: f32 = 5.0;
/// It comes down only by this much or more, so that it does not flutter.
const HYSTERESIS_MS: f32 = 15.0;
/// As far as the phase predictor is good for.
const MOST_MS: f32 = 300.0;

#[derive(Default)]
pub(crate) struct Latency {
    /// When each block came, and the age of its oldest sample then.
    blocks_s: VecDeque<(f64, f64)>,
    ahead_ms: f32,
    /// At the last update, the usual block was too old. The backlog after a stall is gone by the next.
    was_too_slow: bool,
    excess: Option<String>,
}

impl Latency {
    /// Takes a block whose oldest sample was taken at `first_s`, and that the loop got at `now_s`.
    pub(crate) fn observe(&mut self, first_s: f64, now_s: f64) {
        let is_stale = |(came_s, _): &(f64, f64)| now_s - came_s > WINDOW_S;
        while self.blocks_s.len() == WINDOW || self.blocks_s.front().is_some_and(is_stale) {
            self.blocks_s.pop_front();
        }
        self.blocks_s.push_back((now_s, (now_s - first_s).max(0.0)));
    }

    /// The age that nearly all samples stay under.
    pub(crate) fn link_s(&self) -> Option<f64> {
        self.age_s(COVERED)
    }

    /// Follows the link, and an output that needs `lead_s`. `set_ms` is the least that the user has it aim ahead.
    pub(crate) fn update(&mut self, lead_s: f64, set_ms: f32) {
        let needed_ms = |link_s: f64| ((link_s + lead_s + MARGIN_S) * 1e3) as f32;
        let wanted_ms = ((needed_ms(self.link_s().unwrap_or(0.0)) / STEP_MS).ceil() * STEP_MS).min(MOST_MS);
        if wanted_ms > self.ahead_ms || wanted_ms <= self.ahead_ms - HYSTERESIS_MS {
            self.ahead_ms = wanted_ms;
        }

        // While most blocks are in time, the pulses of the others are dropped and the night goes on.
        let (usual_s, most_ms) = (self.age_s(0.5).unwrap_or(0.0), MOST_MS.max(set_ms));
        let is_too_slow = needed_ms(usual_s) > most_ms;
        if std::mem::replace(&mut self.was_too_slow, is_too_slow) && is_too_slow {
            self.excess.get_or_insert_with(|| describe(usual_s, lead_s, most_ms));
        } else if needed_ms(usual_s) <= most_ms - HYSTERESIS_MS {
            self.excess = None;
        }
    }

    pub(crate) fn ahead_ms(&self) -> f32 {
        self.ahead_ms
    }

    /// Why the loop cannot aim far enough ahead, if it cannot.
    pub(crate) fn excess(&self) -> Option<&str> {
        self.excess.as_deref()
    }

    fn age_s(&self, share: f64) -> Option<f64> {
        let mut ages_s: Vec<f64> = self.blocks_s.iter().map(|(_, age_s)| *age_s).collect();
        let rank = (ages_s.len().checked_sub(1)? as f64 * share).round() as usize;
        Some(*ages_s.select_nth_unstable_by(rank, f64::total_cmp).1)
    }
}

fn describe(link_s: f64, lead_s: f64, most_ms: f32) -> String {
    let (link_ms, lead_ms) = (link_s * 1e3, lead_s * 1e3);
    let advice = if link_s >= lead_s {
        "Have the source send smaller chunks, or give it a quicker link"
    } else {
        "Use a quicker sound output, such as a wired one"
    };
    format!(
        "the latency is too long. Samples are {link_ms:.0} ms old on arrival and the sound takes {lead_ms:.0} ms, \
         but the loop forecasts only {most_ms:.0} ms ahead. {advice}"
    )
}
