//! The folder of a downloaded night.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use sws_ble_proto::EventKind;
use sws_lab::{EPOCH_S, StartTime};
use sws_live::Summary;

use super::night::Night;
use crate::Error;
use crate::describe::{self, code_name, key_and_value, outcome_name, reason_name};

const STIMULI: &str = "stimuli.csv";

/// Gives the new folder, or `None` if the night is there already. Nothing is ever replaced.
pub fn save(night: &Night, nights: &Path) -> Result<Option<PathBuf>, Error> {
    let stamp = night
        .start
        .map_or(format!("undated-{}", night.first_chunk), |start| start.to_string().replace(':', "-"));
    let files = contents(night).map_err(|source| Error::Write { path: nights.to_owned(), source })?;
    let (mut folder, mut attempt) = (nights.join(format!("{stamp}_headband")), 1);
    while folder.exists() {
        if is_saved_in(&folder, &files) {
            add_stimuli(&folder, &files).map_err(|source| Error::Write { path: folder, source })?;
            return Ok(None);
        }
        attempt += 1;
        folder = nights.join(format!("{stamp}_headband_{attempt}"));
    }

    let draft = nights.join(format!(".{stamp}.{}.part", std::process::id()));
    let write = || {
        fs::create_dir_all(&draft)?;
        files.iter().try_for_each(|(name, bytes)| write_through(&draft.join(name), bytes))?;
        let start = night.start.unwrap_or(StartTime::from_unix_s(0));
        let summary = Summary::new(start, night.hypnogram().stages(), night.pulses(true).count() as u32);
        summary.save(&draft).map_err(|error| io::Error::other(format!("{error:#}")))?;
        fs::rename(&draft, &folder)
    };
    if let Err(source) = write() {
        let _ = fs::remove_dir_all(&draft);
        return Err(Error::Write { path: folder, source });
    }
    Ok(Some(folder))
}

/// Whether the folder has this night's stages and events. The first release left out those of polarity.
fn is_saved_in(folder: &Path, files: &[(&str, Vec<u8>)]) -> bool {
    let rows = |bytes: &[u8]| -> Vec<String> {
        let text = String::from_utf8_lossy(bytes);
        text.lines().filter(|row| row.split(',').nth(1) != Some("polarity")).map(String::from).collect()
    };
    let mut tables = files.iter().filter(|(name, _)| ["hypnogram.csv", "events.csv"].contains(name));
    tables.all(|(name, bytes)| fs::read(folder.join(name)).is_ok_and(|saved| rows(&saved) == rows(bytes)))
}

/// The first release saved a night without this table.
fn add_stimuli(folder: &Path, files: &[(&str, Vec<u8>)]) -> io::Result<()> {
    let is_missing = |(name, _): &&(&str, Vec<u8>)| *name == STIMULI && !folder.join(name).exists();
    let missing: Vec<_> = files.iter().filter(is_missing).cloned().collect();
    sws_lab::results::replace(folder, &missing).map_err(io::Error::other)
}

/// On the disk before it returns, since the headband's copy may be erased next.
pub fn write_through(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(bytes)?;
    file.sync_all()
}

fn contents(night: &Night) -> io::Result<Vec<(&'static str, Vec<u8>)>> {
    let [mut hypnogram, mut pulses, mut withheld, mut events, mut stimuli] = [const { Vec::new() }; 5];
    sws_lab::stimuli::write_csv(&super::stimuli::of(night), &mut stimuli)?;
    night.hypnogram().write_csv(&mut hypnogram)?;
    writeln!(pulses, "time_s,outcome,level")?;
    for (time_s, level, outcome) in night.pulses(true) {
        writeln!(pulses, "{time_s:.6},{},{level:.4}", outcome_name(outcome))?;
    }
    writeln!(withheld, "time_s,reason")?;
    for (time_s, _, outcome) in night.pulses(false) {
        writeln!(withheld, "{time_s:.6},{}", outcome_name(outcome))?;
    }
    writeln!(events, "time_s,event,detail")?;
    for event in &night.events {
        if let Some((name, detail)) = describe_event(&event.kind) {
            writeln!(events, "{:.3},{name},\"{}\"", night.time_s(event), detail.replace('"', "\"\""))?;
        }
    }
    let report = super::report::page(night).into_bytes();
    let mut files = vec![
        ("hypnogram.csv", hypnogram),
        ("pulses.csv", pulses),
        ("withheld.csv", withheld),
        (STIMULI, stimuli),
        ("events.csv", events),
        ("report.html", report),
    ];
    if night.logs_silence() {
        files.extend([("settings.csv", settings_table(night)?), ("silence.csv", silence_table(night)?)]);
    }
    Ok(files)
}

fn settings_table(night: &Night) -> io::Result<Vec<u8>> {
    let mut table = b"setting,value\n".to_vec();
    for (key, value) in night.settings().map(key_and_value) {
        let quote = if value.contains(',') { "\"" } else { "" };
        writeln!(table, "{key},{quote}{value}{quote}")?;
    }
    Ok(table)
}

fn silence_table(night: &Night) -> io::Result<Vec<u8>> {
    let mut table = b"onset_s,reason,duration_s\n".to_vec();
    for (epoch, reason, duration_s) in night.silences() {
        writeln!(table, "{},{},{duration_s:.3}", f64::from(epoch) * EPOCH_S, reason_name(reason))?;
    }
    Ok(table)
}

/// `None` for events that have a table of their own. No detail begins with text from the device.
pub fn describe_event(kind: &EventKind) -> Option<(&'static str, String)> {
    Some(match kind {
        EventKind::NightStarted { stimulation, .. } => {
            ("start", format!("with {}", describe::stimulation(stimulation)))
        }
        EventKind::NightEnded => ("end", String::new()),
        EventKind::SlowWave { amplitude_uv, period_ms } => {
            ("slow-wave", format!("{amplitude_uv} uV, {period_ms} ms"))
        }
        EventKind::Quality(quality) => ("quality", code_name(quality)),
        EventKind::LeadOff { channels: 0 } => ("lead-off", "none".to_owned()),
        EventKind::LeadOff { channels } => {
            let off =
                (0..16).filter(|bit| channels >> bit & 1 == 1).map(|bit| format!("channel {}", bit + 1));
            ("lead-off", off.collect::<Vec<_>>().join(", "))
        }
        EventKind::Alarm(state) => ("alarm", code_name(state)),
        EventKind::Marker { code } => ("marker", code.to_string()),
        EventKind::Battery(battery) => {
            ("battery", format!("{} %, {} mV", battery.percent, battery.millivolts))
        }
        EventKind::Arousal => ("arousal", String::new()),
        EventKind::Missed { samples } => ("missed", format!("{samples} samples")),
        EventKind::Fault(fault) => ("fault", code_name(fault)),
        EventKind::Polarity(check) => ("polarity", describe::polarity(*check)),
        EventKind::Channel { derivation, cause } => {
            let to = if *derivation == 0 { "the first choice" } else { "the fallback" };
            ("channel", format!("to {to}: {}", code_name(cause)))
        }
        _ => return None,
    })
}
