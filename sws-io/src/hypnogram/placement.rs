//! Where a hypnogram's first epoch lies in a recording.

use serde::{Deserialize, Serialize};
use sws_stage::Stage;

use super::{EPOCH_S, Hypnogram};
use crate::StartTime;
use crate::text::{DAY_S, nearest_lag_s};

const LINED_UP: &str = "the recording, and was lined up";

/// What a file's times count from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Origin {
    /// The recording's first sample.
    #[default]
    FirstSample,
    /// The start in the file's header, which may be no more than the time at which it was written.
    Header(StartTime),
    /// A time of day, with each moment that its date could mean.
    Clock { time_of_day_s: f64, dates: [Option<StartTime>; 2] },
    /// 00:00:00, which is more likely to be the time elapsed than midnight, but may be either.
    Zero,
    /// A time since 1970, which a recording's clock has no time zone to be compared with.
    Unix,
}

/// What a [`Hypnogram`] knows of its place in time. It is for passing on with the stages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    origin: Origin,
    /// The start of the recording that the origin was last compared with.
    start: Option<StartTime>,
    /// How long after that start the origin lies, if their clocks could be compared.
    pub(super) shift_s: Option<f64>,
    /// The file did not say how long a row lasts, so each was taken for 30 s.
    pub(super) has_assumed_epochs: bool,
}

impl Origin {
    pub fn time_of_day(time_of_day_s: f64) -> Self {
        Self::Clock { time_of_day_s, dates: [None; 2] }
    }

    /// How long after `start` it lies.
    fn lag_s(self, start: StartTime) -> Option<f64> {
        let by_time_of_day = |own_s: f64| nearest_lag_s(own_s - f64::from(start.time_of_day_s()));
        match self {
            Self::FirstSample | Self::Unix => None,
            Self::Zero => (start.time_of_day_s() == 0).then_some(0.0),
            Self::Clock { time_of_day_s, .. } => Some(by_time_of_day(time_of_day_s)),
            Self::Header(own) => {
                let time_of_day_lag_s = by_time_of_day(own.time_of_day_s().into());
                if own.has_unknown_date() || start.has_unknown_date() || time_of_day_lag_s == 0.0 {
                    return Some(time_of_day_lag_s);
                }
                Some(own.seconds_since(start)? as f64).filter(|lag_s| (-DAY_S / 2.0..DAY_S).contains(lag_s))
            }
        }
    }

    fn dates(self) -> impl Iterator<Item = StartTime> {
        let dates = match self {
            Self::Header(own) => [Some(own), None],
            Self::Clock { dates, .. } => dates,
            _ => [None; 2],
        };
        dates.into_iter().flatten().filter(|date| !date.has_unknown_date())
    }
}

impl Placement {
    /// For stages whose first epoch began at this moment.
    pub fn at(start: StartTime) -> Self {
        let time_of_day_s = start.time_of_day_s().into();
        Self::of(Origin::Clock { time_of_day_s, dates: [Some(start), None] }, None)
    }

    pub(super) fn of(origin: Origin, start: Option<StartTime>) -> Self {
        let origin = match origin {
            Origin::Header(own) if own.is_anonymised() => Origin::FirstSample,
            origin => origin,
        };
        let start = start.filter(|start| !start.is_anonymised());
        Self {
            origin,
            start,
            shift_s: start.and_then(|start| origin.lag_s(start)),
            has_assumed_epochs: false,
        }
    }

    /// What to say of a shift that was made.
    pub(super) fn shift_warning(&self) -> Option<String> {
        let shift_s = self.shift_s.filter(|shift_s| shift_s.abs() >= 0.5)?;
        let side = if shift_s > 0.0 { "after" } else { "before" };
        Some(format!("the hypnogram begins {:.0} s {side} {LINED_UP}", shift_s.abs()))
    }

    /// What casts doubt on the two starts.
    pub(super) fn doubts(&self) -> Vec<String> {
        let mut doubts = Vec::new();
        if self.shift_s.is_none() && self.origin != Origin::FirstSample {
            let doubt = "the hypnogram's times could not be placed against the recording's start, so its \
                         first stage was taken to begin with the recording";
            doubts.push(doubt.to_owned());
        }
        if let Some(start) = self.start.filter(|start| !start.has_unknown_date())
            && let Some(own) = self.origin.dates().next()
        {
            let fits = |date: StartTime| {
                let lags_s = date.seconds_since(start).zip(self.shift_s);
                lags_s.is_some_and(|(lag_s, shift_s)| (lag_s as f64 - shift_s).abs() < 2.0)
            };
            if !self.origin.dates().any(fits) {
                doubts.push(format!(
                    "the hypnogram is dated {own} and the recording {start}; check that they belong together"
                ));
            }
        }
        doubts
    }

    /// How the stages were lined up, as the end of a sentence.
    pub(super) fn method(&self) -> String {
        match (self.shift_s, self.origin) {
            (Some(shift_s), _) if shift_s.abs() < 0.5 => "by their clocks, which begin together".to_owned(),
            (Some(shift_s), _) => format!("by their clocks, with a shift of {shift_s:+.0} s"),
            (None, Origin::FirstSample) => "from its first sample, as the hypnogram has no clock".to_owned(),
            (None, _) => "from its first sample, as their clocks cannot be compared".to_owned(),
        }
    }
}

impl Hypnogram {
    /// What it knows of its place in time.
    pub fn placement(&self) -> Placement {
        self.placement
    }

    /// The same stages, with the [`placement`](Self::placement) of the hypnogram that they were taken from.
    #[must_use]
    pub fn placed(self, placement: Placement) -> Self {
        Self { placement, ..self }
    }

    /// The stages from the first sample of a recording that began at `start`. They move only if they have
    /// clock times, and were not read with that [start](super::HypnogramOptions::start) already.
    ///
    /// ```
    /// use sws_io::{Hypnogram, HypnogramOptions, StartTime};
    /// use sws_stage::Stage;
    ///
    /// let read = Hypnogram::from_bytes(*b"time,stage\n23:00:30,N1\n23:01:00,N2\n", &HypnogramOptions::default())?;
    /// let lined_up = read.lined_up_with(StartTime::new(2026, 3, 1, 23, 0, 0));
    /// assert_eq!(lined_up.stages(), [Stage::Unknown, Stage::N1, Stage::N2]);
    /// # Ok::<(), sws_io::Error>(())
    /// ```
    #[must_use]
    pub fn lined_up_with(&self, start: Option<StartTime>) -> Self {
        let (old, new) = (self.placement, Placement::of(self.placement.origin, start));
        let placement = Placement { has_assumed_epochs: old.has_assumed_epochs, ..new };
        let Some(shift_s) = placement.shift_s.filter(|&shift_s| Some(shift_s) != old.shift_s) else {
            return self.clone().placed(if old.start.is_some() { old } else { placement });
        };
        // Each epoch takes the stage at its middle.
        let later = ((shift_s - old.shift_s.unwrap_or_default()) / EPOCH_S - 0.5).ceil();
        let unscored = std::iter::repeat_n(Stage::Unknown, later.clamp(0.0, 2.0 * DAY_S / EPOCH_S) as usize);
        let stages = unscored.chain(self.stages.iter().copied().skip(-later as usize)).collect();
        let others = self.warnings.iter().filter(|warning| !warning.ends_with(LINED_UP)).cloned();
        Self { stages, warnings: placement.shift_warning().into_iter().chain(others).collect(), placement }
    }
}
