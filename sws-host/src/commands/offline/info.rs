//! `sws info`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;
use sws_lab::{Channel, Recording};

use super::args::ReadArgs;
use super::console::{print, warn};

#[derive(clap::Args)]
pub struct Info {
    /// A recording: EDF, BDF, OpenBCI, BrainFlow, Muse or CSV
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Serialize)]
struct Description<'a> {
    format: &'a str,
    start: Option<String>,
    duration_s: f64,
    channels: Vec<ChannelDescription<'a>>,
    annotations: usize,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct ChannelDescription<'a> {
    #[serde(flatten)]
    channel: &'a Channel,
    first: Vec<f64>,
    #[serde(skip)]
    number: usize,
}

impl Info {
    pub fn run(self) -> Result<()> {
        let recording = self.read.open(&self.file)?;
        let only = self.read.channel.as_deref().map(|label| recording.find(label)).transpose()?;
        let description = Description::of(&recording, only)?;
        warn(&description.warnings);
        print(|out| {
            if !self.json {
                return description.write(out);
            }
            serde_json::to_writer(&mut *out, &description)?;
            writeln!(out)
        })
    }
}

impl<'a> Description<'a> {
    fn of(recording: &'a Recording, only: Option<usize>) -> Result<Self> {
        let channels = recording.channels().iter().enumerate();
        let describe = |(index, channel)| {
            Ok(ChannelDescription { channel, first: recording.first(index, 3)?, number: index + 1 })
        };
        let chosen = channels.filter(|(index, _)| only.is_none_or(|only| only == *index));
        let mut warnings = recording.warnings().to_vec();
        for warning in chosen.clone().filter_map(|(index, _)| recording.bad_span_warning(index)) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        Ok(Self {
            format: recording.format(),
            start: recording.start().map(|start| start.to_string()),
            duration_s: recording.duration_s(),
            channels: chosen.map(describe).collect::<Result<_>>()?,
            annotations: recording.annotations().len(),
            warnings,
        })
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let seconds = self.duration_s.round() as u64;
        writeln!(out, "format       {}", self.format)?;
        writeln!(out, "start        {}", self.start.as_deref().unwrap_or("unknown"))?;
        writeln!(out, "duration     {}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)?;
        writeln!(out, "annotations  {}", self.annotations)?;
        let Some(width) = self.channels.iter().map(|it| it.channel.label.chars().count().clamp(5, 80)).max()
        else {
            return Ok(());
        };
        writeln!(
            out,
            "\n  #  {:width$}  {:>9}  {:>10}  {:8}  {:>14}  first values",
            "label", "rate (Hz)", "samples", "unit", "high-pass (Hz)"
        )?;
        for ChannelDescription { channel, first, number } in &self.channels {
            let Channel { label, rate_hz, samples, unit, high_pass_hz, .. } = channel;
            let corner = high_pass_hz.map_or_else(String::new, |corner_hz| format!("{corner_hz:.3}"));
            let first: Vec<_> = first.iter().map(|&value| format!("{:?}", value as f32)).collect();
            let (rate_hz, first) = (*rate_hz as f32, first.join(", "));
            writeln!(
                out,
                "{number:3}  {label:width$}  {rate_hz:9}  {samples:10}  {unit:8}  {corner:>14}  {first}"
            )?;
        }
        Ok(())
    }
}
