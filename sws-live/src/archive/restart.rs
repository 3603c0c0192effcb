//! The pulses and the time that a night had before it was restarted, which count against its limits.

use std::fmt;

use sws_lab::StartTime;
use sws_stim::Limits;

use super::{Archive, Summary};

/// As on the headband, a recording that began longer ago than this is of another night.
const LONGEST_NIGHT_S: i64 = 16 * 3600;
/// So is one that was closed longer before the next began. One that was cut short was meant to go on.
const LONGEST_BREAK_S: f64 = 3.0 * 3600.0;
/// The end of summer time makes an earlier recording seem to begin up to an hour later.
const CLOCK_CHANGE_S: i64 = 3600;

/// What earlier recordings of the same night used of its limit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct EarlierPulses {
    pub count: u32,
    /// How long ago the first of them began, if there is one.
    pub began_s_ago: Option<u32>,
    /// An encrypted recording keeps its count secret, so the most that it can have had is taken.
    is_bound: bool,
}

impl fmt::Display for EarlierPulses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.count;
        write!(f, "This night was restarted: {count} earlier pulses count against limits.pulses_per_night")?;
        if self.is_bound {
            f.write_str(", the most that its encrypted recordings can hold")?;
        }
        f.write_str(". Another sleeper's night needs another folder")
    }
}

impl Archive {
    /// Nothing if a night that starts `now` is a new one. Muted recordings count only
    /// among themselves, so that a rehearsal costs a real night nothing.
    pub(crate) fn earlier_pulses(&self, now: StartTime, muted: bool, limits: &Limits) -> EarlierPulses {
        let summaries = self.ids().filter_map(|id| self.summary(&id).ok());
        count(summaries.filter(|summary| summary.muted == muted), now, limits, self.one_diary)
    }
}

/// With `one_night` no break is too long, as in the folder of a study night.
fn count(
    summaries: impl Iterator<Item = Summary>,
    now: StartTime,
    limits: &Limits,
    one_night: bool,
) -> EarlierPulses {
    let with_age = |summary: Summary| {
        let age_s = now.seconds_since(parse_start(&summary.started)?)?;
        (-CLOCK_CHANGE_S..LONGEST_NIGHT_S).contains(&age_s).then_some((age_s, summary))
    };
    let mut recent: Vec<(i64, Summary)> = summaries.filter_map(with_age).collect();
    recent.sort_by_key(|(age_s, _)| *age_s);

    let (mut earlier, mut next_age_s) = (EarlierPulses::default(), 0);
    for (age_s, summary) in recent {
        let break_s = (age_s - next_age_s) as f64 - summary.duration_s;
        if summary.finished && break_s > LONGEST_BREAK_S && !one_night {
            break;
        }
        // The first release stored only the pulses that the output confirmed.
        let known = summary.pulses_sent.or(summary.sleep.map(|sleep| sleep.pulses));
        earlier.count = earlier.count.saturating_add(known.unwrap_or_else(|| most_pulses(&summary, limits)));
        earlier.is_bound |= known.is_none();
        next_age_s = age_s.max(0);
        earlier.began_s_ago = Some(next_age_s as u32);
    }
    earlier
}

fn most_pulses(summary: &Summary, limits: &Limits) -> u32 {
    // A summary is stored after each epoch, so a recording that was cut short may have run one longer.
    let unsaved_s = if summary.finished { 0.0 } else { sws_lab::EPOCH_S };
    let minutes = ((summary.duration_s + unsaved_s) / 60.0).ceil() as u32;
    minutes.saturating_mul(limits.pulses_per_minute.into()).min(limits.pulses_per_night)
}

/// The inverse of [`StartTime`]'s `Display`.
fn parse_start(text: &str) -> Option<StartTime> {
    let mut fields = text.split(['-', 'T', ':']);
    let year = fields.next()?.parse().ok()?;
    let mut next = || fields.next()?.parse::<u8>().ok();
    StartTime::new(year, next()?, next()?, next()?, next()?, next()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW_S: f64 = 1.8e9;

    fn recording(hours_ago: f64, hours: f64, pulses: u32, finished: bool) -> Summary {
        let start = StartTime::from_unix_s((NOW_S - 3600.0 * hours_ago) as u64);
        Summary { duration_s: 3600.0 * hours, finished, ..Summary::new(start, &[], pulses) }
    }

    fn counted(summaries: &[Summary], one_night: bool) -> u32 {
        let now = StartTime::from_unix_s(NOW_S as u64);
        count(summaries.iter().cloned(), now, &Limits::default(), one_night).count
    }

    #[test]
    fn only_the_recordings_of_the_same_night_count() {
        let tonight = [recording(6.0, 2.0, 1, true), recording(3.5, 3.0, 10, true)];
        let (nap, last_night) = (recording(12.0, 1.0, 100, true), recording(24.0, 8.0, 1000, false));
        let all = [&tonight[..], &[nap, last_night]].concat();
        assert_eq!(counted(&all, false), 11);
        assert_eq!(counted(&all, true), 111);
        let now = StartTime::from_unix_s(NOW_S as u64);
        assert_eq!(count(all.into_iter(), now, &Limits::default(), false).began_s_ago, Some(6 * 3600));
        assert_eq!(counted(&[recording(7.0, 1.0, 5, true)], false), 0);
        assert_eq!(counted(&[recording(7.0, 1.0, 5, false)], false), 5, "a crash that was noticed late");
        assert_eq!(counted(&[recording(-0.5, 0.2, 5, false)], false), 5, "the clock was put back");
    }

    #[test]
    fn a_count_that_is_not_stored_is_taken_from_the_summary_or_at_its_most() {
        let released = Summary { pulses_sent: None, ..recording(1.0, 0.5, 7, true) };
        let encrypted = Summary { sleep: None, ..released.clone() };
        assert_eq!(counted(&[released], false), 7);
        assert_eq!(counted(&[encrypted], false), 30 * 40);
    }
}
