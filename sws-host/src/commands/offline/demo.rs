//! `sws demo`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_lab::{Eeg, replay::Replay, results};
use sws_stim::{Event, SampleRate, Settings};

use super::args::{LoopArgs, ModelArgs};
use super::console::progress_bar;
use super::summary::finish;

const RATE: SampleRate = SampleRate::HZ_250;
const NIGHT: &str = "synthetic.edf";
const TRUTH: &str = "synthetic.hypnogram.csv";
const TITLE: &str = "Synthetic sleeper, seed";
const LABEL: &str = "EEG synthetic";
/// The loop gets the very values that the saved file holds, so a replay of it makes the same decisions.
const RANGE_UV: f32 = 2000.0;
const STEPS_PER_UV: f32 = 16.0;

#[derive(clap::Args)]
pub struct Demo {
    /// The folder for the report, and for the night as synthetic.edf with its true stages
    #[arg(long, value_name = "DIR", default_value = "slowwave-demo")]
    out: PathBuf,
    /// Replace files in that folder even if no replay or demo wrote them
    #[arg(long)]
    force: bool,
    /// Each seed gives another night
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The length of the night, up to 24
    #[arg(long, default_value_t = 8.0)]
    hours: f64,
    #[command(flatten, next_help_heading = "The loop")]
    closed_loop: LoopArgs,
    #[command(flatten)]
    models: ModelArgs,
}

impl Demo {
    pub fn run(self) -> Result<()> {
        ensure!((0.01..=24.0).contains(&self.hours), "--hours must be from 0.01 to 24, not {}", self.hours);
        let mut settings = Settings::default();
        self.closed_loop.apply(&mut settings)?;
        let models = self.models.load()?;
        let title = format!("{TITLE} {}", self.seed);
        if !self.force {
            Replay::check_folder(&self.out, &title)?;
            check_night(&self.out)?;
        }
        fs::create_dir_all(&self.out).with_context(|| format!("cannot make {}", self.out.display()))?;
        eprintln!(
            "Simulating {} h of synthetic sleep through the closed loop. No sound is played.\n",
            self.hours
        );

        let duration_s = (self.hours * 3600.0).round();
        let config = SleeperConfig::default().seed(self.seed).rate_hz(RATE.into()).duration_s(duration_s);
        let mut sleeper = Sleeper::new(config)?;
        let (mut closed_loop, mut replay) =
            (models.closed_loop(RATE, settings)?, Replay::new(RATE, settings));
        replay.note_models(&models);
        let mut eeg_uv = Vec::with_capacity(sleeper.size_hint().0);
        let bar = progress_bar("sleeping", duration_s as u64);
        while let Some(uv) = sleeper.next() {
            let uv = (uv.clamp(-RANGE_UV, RANGE_UV) * STEPS_PER_UV).round() / STEPS_PER_UV;
            eeg_uv.push(uv);
            closed_loop.push(uv, |event| {
                match event {
                    Event::Pulse(pulse) if pulse.is_audible() => sleeper.hear(pulse.onset_s, pulse.level),
                    Event::Epoch(epoch) => bar.set_position(epoch.onset_s()),
                    _ => {}
                }
                replay.record(event);
            });
        }
        let mut truth = Vec::new();
        sleeper.hypnogram().write_csv(&mut truth)?;
        save_night(&eeg_uv, &self.out.join(NIGHT))?;
        results::replace(&self.out, &[(TRUTH, truth)])?;
        bar.finish_and_clear();
        finish(&replay, &Eeg::from_samples(eeg_uv, RATE.into())?, &title, &self.out)
    }
}

/// Refuses to replace a recording or a hypnogram that no demo wrote.
fn check_night(folder: &Path) -> Result<()> {
    // The equipment, in the header.
    results::check(folder.join(NIGHT), " X X synthetic ")?;
    // The true stages look like any hypnogram, so the files beside them must tell.
    let report = folder.join("report.html");
    let has_demo = folder.join(NIGHT).exists() || (report.exists() && results::check(report, TITLE).is_ok());
    if has_demo {
        return Ok(results::check(folder.join(TRUTH), "onset_s,stage\n")?);
    }
    let truth = folder.join(TRUTH);
    ensure!(
        !truth.exists(),
        "{}: no demo wrote this; choose another --out, or give --force",
        truth.display()
    );
    Ok(())
}

fn save_night(eeg_uv: &[f32], path: &Path) -> Result<()> {
    let (range_uv, steps) = (f64::from(RANGE_UV), (RANGE_UV * STEPS_PER_UV) as i32);
    let signal = Signal::new(LABEL, "uV", RATE.into(), -range_uv..=range_uv).digital_range(-steps..=steps);
    // The writer never replaces a recording, and this one is the last demo's.
    let _ = fs::remove_file(path);
    let mut writer = Writer::create(path, Layout::new(Format::Edf).equipment("synthetic").signal(signal))?;
    eeg_uv.iter().try_for_each(|&uv| writer.push(0, uv.into()))?;
    Ok(writer.finish()?)
}
