//! A headband's state, settings and codes in words.

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{
    LoopStatus, Mode, PolarityCheck, PulseOutcome, ReasonCode, Stimulation, TaggedSetting, name,
};
use sws_stim::{Derivation, Limits, Pattern};

use crate::headband::is_known;
use crate::{Error, Headband};

/// The settings that the row of limits always shows.
const MAIN_LIMITS: [&str; 3] = ["limits.max_level", "limits.pulses_per_minute", "limits.pulses_per_night"];

impl Headband {
    /// Its state when it was reached, as rows of a one-word heading and a text.
    ///
    /// # Errors
    /// As [`night_settings`](Self::night_settings).
    pub fn describe(&self) -> Result<Vec<(&'static str, String)>, Error> {
        let (device, status, acquisition) =
            (self.link.description(), self.status(), self.settings.acquisition);
        let mode = match status.mode {
            Mode::Idle => "idle",
            Mode::Streaming => "streaming to a computer",
            Mode::Standalone => "running a night alone",
            _ => "unknown",
        };
        let battery = status.battery.map_or("unknown".to_owned(), |battery| format!("{} %", battery.percent));
        let mut rows = vec![
            ("Model", format!("{} {}", device.model, device.serial)),
            ("Firmware", device.firmware),
            ("Battery", battery),
            ("Mode", mode.to_owned()),
        ];
        if let Some(closed_loop) = status.closed_loop {
            rows.push(("Sound", sound(closed_loop)));
            rows.push(("Polarity", polarity(closed_loop.polarity)));
        }
        let (channels, rate_hz, gain) = (acquisition.channels, acquisition.rate_hz, acquisition.gain);
        rows.push(("Sampling", format!("{channels} ch at {rate_hz} Hz, gain {gain}")));

        let tagged = self.tagged_settings()?;
        let night = self.night_settings_from(tagged.as_deref())?;
        rows.extend(night_rows(&night, &self.settings.stimulation));
        let unknown: Vec<_> = tagged.into_iter().flatten().filter(|setting| !is_known(setting)).collect();
        if !unknown.is_empty() {
            rows.push(("Newer", assignments(unknown.into_iter())));
        }
        let alarm = self.settings.alarm.and_then(|alarm| alarm.settings());
        rows.push(("Alarm", alarm.map_or("off".to_owned(), |alarm| alarm.window.to_string())));
        rows.push(("Fault", status.fault.map_or("none".to_owned(), code_name)));
        Ok(rows)
    }
}

/// The rows about a night's settings. `spelled` gives the names as the headband has them.
pub(crate) fn night_rows(night: &NightSettings, spelled: &Stimulation) -> Vec<(&'static str, String)> {
    let mut summary = night.to_stimulation(spelled);
    let implied = NightSettings::from_stimulation(&summary).unwrap_or_default();
    let Limits { max_level, pulses_per_minute, pulses_per_night, .. } = night.closed_loop.limits;
    summary.volume = summary.volume.min(max_level);
    if summary.protocol.is_empty() && night.closed_loop.protocol != Pattern::default() {
        summary.protocol = name(night.closed_loop.protocol.name());
    }
    let limits =
        format!("level {max_level}, {pulses_per_minute} pulses a minute, {pulses_per_night} a night");
    let mut rows = vec![
        ("Channel", derivation(night.first_derivation())),
        ("Stimulation", stimulation(&summary)),
        ("Limits", limits),
    ];
    let is_main_limit = |changed: &TaggedSetting| {
        changed.of_loop().is_some_and(|(setting, _)| MAIN_LIMITS.contains(&setting.key()))
    };
    let is_shown =
        |changed: &TaggedSetting| is_main_limit(changed) || changed.number == TaggedSetting::DERIVATION;
    let others = assignments(night.changes_from(&implied).filter(|changed| !is_shown(changed)));
    if !others.is_empty() {
        rows.push(("Also", others));
    }
    rows
}

fn assignments(settings: impl Iterator<Item = TaggedSetting>) -> String {
    let texts: Vec<_> = settings.map(key_and_value).map(|(key, value)| format!("{key} = {value}")).collect();
    texts.join(", ")
}

/// A setting as the settings file has it. One from a later release goes by its number.
pub(crate) fn key_and_value(tagged: TaggedSetting) -> (String, String) {
    match tagged.of_loop() {
        Some((setting, value)) => (format!("loop.{}", setting.key()), value.to_string()),
        None if tagged.number == TaggedSetting::CHANNEL => {
            ("channel".to_owned(), (tagged.value + 1.0).to_string())
        }
        None if matches!(tagged.number, TaggedSetting::DERIVATION | TaggedSetting::FALLBACK) => {
            let key = if tagged.number == TaggedSetting::FALLBACK { "fallbacks" } else { "derivation" };
            (key.to_owned(), tagged.as_derivation().map_or_else(|| "none".to_owned(), derivation))
        }
        None => (format!("setting {}", tagged.number), tagged.value.to_string()),
    }
}

/// By the numbers of its channels, from 1. A spreadsheet would take `1-2` for a date, and `-2` for a number.
pub(crate) fn derivation(derivation: Derivation) -> String {
    match derivation.as_single() {
        Some(channel) => (channel + 1).to_string(),
        None => derivation.display(|channel| format!("#{}", channel + 1)).to_string(),
    }
}

pub(crate) fn stimulation(stimulation: &Stimulation) -> String {
    let Stimulation { estimator, protocol, target_phase_deg, volume, sham, .. } = stimulation;
    let [protocol, estimator] =
        [protocol, estimator].map(|name| if name.is_empty() { "default" } else { name }.escape_debug());
    let sham = if *sham { ", sham" } else { "" };
    format!("{protocol} protocol, {estimator} estimator, {target_phase_deg}°, volume {volume}{sham}")
}

fn sound(closed_loop: LoopStatus) -> String {
    let Some(code) = closed_loop.silence else { return "free to play, waiting for a wave".to_owned() };
    match code.reason() {
        Some(reason) => format!("silent ({reason}). {}. {}", reason.description(), reason.advice()),
        None => format!("silent ({})", reason_name(code)),
    }
}

pub(crate) fn polarity(check: PolarityCheck) -> String {
    let action = if check.turned_over { ", turned over" } else { "" };
    format!("{}{action}", code_name(check.verdict))
}

/// One from a later release goes by its number.
pub(crate) fn reason_name(code: ReasonCode) -> String {
    code.reason().map_or_else(|| format!("reason-{}", code.0), |reason| reason.name().to_owned())
}

pub(crate) fn outcome_name(outcome: PulseOutcome) -> String {
    outcome.reason().map_or_else(|| code_name(outcome), reason_name)
}

/// The name of one of the protocol's codes: `low-battery` for `LowBattery`.
pub(crate) fn code_name(code: impl std::fmt::Debug) -> String {
    let mut name = String::new();
    for letter in format!("{code:?}").chars() {
        if letter.is_uppercase() && !name.is_empty() {
            name.push('-');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}

#[cfg(test)]
mod tests {
    use sws_stim::{Outcome, Reason};

    use super::*;

    #[test]
    fn every_reason_is_named_in_the_status_and_a_later_one_by_its_number() {
        let mut status = LoopStatus::default();
        for &reason in Reason::ALL {
            status.silence = Some(reason.into());
            assert!(sound(status).starts_with(&format!("silent ({}). ", reason.name())));
            assert!(!outcome_name(Outcome::Withheld(reason).into()).contains("other"), "{reason}");
        }
        status.silence = Some(ReasonCode(99));
        assert_eq!(sound(status), "silent (reason-99)");
        assert_eq!(outcome_name(Outcome::Withheld(Reason::NotAsleep).into()), "not-asleep");
    }
}
