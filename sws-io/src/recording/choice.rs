//! Which channel is the EEG, when the user does not say.

use super::{Channel, eeg::LOWEST_RATE_HZ, unit};

/// Parts of the labels of other signals.
const OTHER_PARTS: [&str; 25] = [
    "eog", "eye", "emg", "ecg", "ekg", "resp", "flow", "snor", "chin", "leg", "status", "marker", "trig",
    "accel", "pleth", "gyro", "thor", "chest", "abd", "spo2", "sao2", "pulse", "sound", "therm", "nasal",
];
/// Electrodes by the eyes and on the legs, and other names too short to look for within a word.
const OTHER_WORDS: [&str; 14] =
    ["e1", "e2", "loc", "roc", "leog", "reog", "eog", "emg", "ecg", "ekg", "lat", "rat", "mic", "ppg"];

/// Whether a channel's label says that it is not EEG, such as `EOG left`, `E1-M2` or `EEG LOC-A2`.
///
/// ```
/// assert!(sws_io::names_other_signal("E1-M2") && !sws_io::names_other_signal("C3-M2"));
/// ```
pub fn names_other_signal(label: &str) -> bool {
    let label = label.to_lowercase();
    let mut words = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !["", "eeg"].contains(word));
    // The first word is the electrode. What follows may be its reference, as in `LOCA2` or `E1M2`.
    let first = words.next().unwrap_or_default();
    let electrode = ["a1", "a2", "m1", "m2"].iter().find_map(|reference| first.strip_suffix(reference));
    OTHER_WORDS.contains(&electrode.unwrap_or(first))
        || (!label.starts_with("eeg") && OTHER_PARTS.iter().any(|part| label.contains(part)))
}

/// The first channel that could be EEG, passing over those whose labels say otherwise.
pub(super) fn likeliest(channels: &[Channel]) -> Option<usize> {
    // On a net whose electrodes are numbered, E1 and E2 are like any other.
    let is_net = channels.iter().any(|channel| channel.label.trim_start_matches("EEG ") == "E3");
    let unlikeliness = |channel: &Channel| {
        let other = names_other_signal(&channel.label) && !(is_net && channel.label.ends_with("E1"));
        let voltage = unit::microvolts_per(&channel.unit).is_some();
        let other = other || channel.is_other_signal;
        (channel.rate_hz < LOWEST_RATE_HZ, !voltage && !channel.unit.is_empty(), other, !voltage)
    };
    (0..channels.len()).min_by_key(|&index| unlikeliness(&channels[index]))
}
