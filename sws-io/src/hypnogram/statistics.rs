//! The usual figures of a night's sleep.

use sws_stage::Stage;

use super::{Hypnogram, minutes};

/// Sleep statistics, defined as in YASA's `Hypnogram.sleep_statistics`, whose names are in brackets.
///
/// A figure is `None` where the night has no such thing, such as a REM latency without REM. Unscored epochs
/// count as time in bed, but as neither sleep nor wake.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct SleepStatistics {
    /// The whole hypnogram (TIB).
    pub time_in_bed_min: f64,
    /// From the first epoch of sleep to the end of the last (SPT).
    pub sleep_period_min: f64,
    /// N1, N2, N3 and REM (TST).
    pub total_sleep_min: f64,
    /// Wake within the sleep period (WASO).
    pub wake_after_onset_min: Option<f64>,
    /// Sleep as a share of time in bed (SE).
    pub efficiency_percent: Option<f64>,
    /// Sleep as a share of the sleep period (SME).
    pub maintenance_percent: Option<f64>,
    /// Changes from sleep to wake for each hour of sleep (SFI).
    pub awakenings_per_hour: Option<f64>,
    /// From the start to the first epoch of sleep (SOL).
    pub sleep_latency_min: Option<f64>,
    /// From the start to the first five unbroken minutes of sleep (`SOL_5min`).
    pub persistent_sleep_latency_min: Option<f64>,
    /// From the start, not from sleep onset, to the first REM (`Lat_REM`).
    pub rem_latency_min: Option<f64>,
    /// All wake (WAKE).
    pub wake_min: f64,
    /// Time in N1.
    pub n1_min: f64,
    /// Time in N2.
    pub n2_min: f64,
    /// Time in N3.
    pub n3_min: f64,
    /// Time in REM.
    pub rem_min: f64,
    /// Time not scored (UNS).
    pub unscored_min: f64,
}

impl SleepStatistics {
    pub(super) fn of(hypnogram: &Hypnogram) -> Self {
        const PERSISTENT_EPOCHS: usize = 10;
        let stages = hypnogram.stages();
        let asleep = |stage: &Stage| stage.is_sleep();
        let onset = stages.iter().position(asleep);
        let period = onset.zip(stages.iter().rposition(asleep)).map(|(first, last)| &stages[first..=last]);
        let time_in_bed_min = minutes(stages.len());
        let sleep_period_min = minutes(period.map_or(0, <[Stage]>::len));
        let total_sleep_min = minutes(stages.iter().copied().filter(asleep).count());
        let awakenings =
            stages.windows(2).filter(|pair| pair[0].is_sleep() && pair[1] == Stage::Wake).count();
        let ratio = |part: f64, whole: f64| (whole > 0.0).then(|| part / whole);
        Self {
            time_in_bed_min,
            sleep_period_min,
            total_sleep_min,
            wake_after_onset_min: period
                .map(|period| minutes(period.iter().filter(|&&s| s == Stage::Wake).count())),
            efficiency_percent: ratio(100.0 * total_sleep_min, time_in_bed_min),
            maintenance_percent: ratio(100.0 * total_sleep_min, sleep_period_min),
            awakenings_per_hour: ratio(awakenings as f64, total_sleep_min / 60.0),
            sleep_latency_min: onset.map(minutes),
            persistent_sleep_latency_min: stages
                .windows(PERSISTENT_EPOCHS)
                .position(|run| run.iter().all(asleep))
                .map(minutes),
            rem_latency_min: stages.iter().position(|&stage| stage == Stage::Rem).map(minutes),
            wake_min: hypnogram.minutes_in(Stage::Wake),
            n1_min: hypnogram.minutes_in(Stage::N1),
            n2_min: hypnogram.minutes_in(Stage::N2),
            n3_min: hypnogram.minutes_in(Stage::N3),
            rem_min: hypnogram.minutes_in(Stage::Rem),
            unscored_min: hypnogram.minutes_in(Stage::Unknown),
        }
    }
}
