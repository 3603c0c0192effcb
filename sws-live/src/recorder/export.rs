//! A 16-bit copy of a recording.

use std::f64::consts::TAU;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use sws_lab::Recording;
use sws_lab::edf::{Format, Layout, Signal, Writer};

use super::records::{self, Lists};
use super::{ANNOTATION_BYTES, record_s};

/// Steps of 0.1 µV.
const RANGE_UV: f64 = 3276.7;
/// 16 bits cannot hold both the EEG and an electrode's offset. This shifts a 1 Hz wave by under 2°.
const HIGH_PASS_HZ: f64 = 0.03;

/// Copies a recording of [`Session`](crate::Session) to a new EDF+ file, high-passed at 0.03 Hz and clipped
/// at ±3,276.7 µV. Stages, pulses, gaps and markers go with it. The log that makes a replay exact does not,
/// because the samples are no longer those that the loop saw.
pub fn export_edf(recording: &Path, out: &Path) -> Result<()> {
    let recording = Recording::open(recording)?;
    let channels = recording.channels();
    let rate_hz = channels.first().context("the recording has no signal")?.rate_hz;
    let is_our_unit = |unit: &str| unit == "uV" || sws_lab::microvolts_per(unit).is_none();
    let is_ours = channels.iter().all(|channel| channel.rate_hz == rate_hz && is_our_unit(&channel.unit));
    ensure!(is_ours, "only a recording whose voltages are all in uV and at one rate can be exported");

    let for_people = recording.annotations().iter().filter(|annotation| !annotation.text.starts_with("sws "));
    let record_s = record_s(rate_hz)?;
    // With too little room, the copy would get records of flat EEG to hold its annotations.
    let lists: Lists = for_people.clone().map(records::encode).collect::<Result<_, _>>()?;
    let record_count = (recording.duration_s() / record_s).round().max(1.0) as usize;
    let room = ANNOTATION_BYTES + records::total_bytes(&lists).div_ceil(record_count);
    let mut layout = Layout::new(Format::Edf).record_s(record_s).annotation_bytes(room);
    if let Some(start) = recording.start() {
        layout = layout.start(start);
    }
    let mut signals = Vec::new();
    for (index, channel) in channels.iter().enumerate() {
        if channel.unit != "uV" {
            let values = recording.read(index)?;
            let range = range_of(&values);
            let signal = Signal::new(&channel.label, &channel.unit, rate_hz, -range..=range);
            layout = layout.signal(signal.digital_range(-32_767..=32_767));
            signals.push(values.into_iter().map(|value| value as f32).collect());
            continue;
        }
        let signal = Signal::new(&channel.label, "uV", rate_hz, -RANGE_UV..=RANGE_UV);
        layout =
            layout.signal(signal.digital_range(-32_767..=32_767).prefilter(format!("HP:{HIGH_PASS_HZ}Hz")));
        signals.push(high_passed(recording.read(index)?, rate_hz));
    }

    let mut writer = Writer::create(out, layout)?;
    for annotation in for_people {
        writer.annotate(annotation)?;
    }
    for sample in 0..signals[0].len() {
        for (index, signal) in signals.iter().enumerate() {
            writer.push(index, signal[sample].into())?;
        }
    }
    Ok(writer.finish()?)
}

/// For a signal that is no voltage: steps of one for codes that fit, and otherwise its own peak.
fn range_of(values: &[f64]) -> f64 {
    let peak = values.iter().fold(1.0, |peak, value| value.abs().max(peak)).ceil();
    if values.iter().all(|value| value.fract() == 0.0) { peak.max(32_767.0) } else { peak }
}

fn high_passed(uv: Vec<f64>, rate_hz: f64) -> Vec<f32> {
    let mut offset_uv = uv.first().copied().unwrap_or_default();
    let step = |uv: &f64| {
        offset_uv += (uv - offset_uv) * TAU * HIGH_PASS_HZ / rate_hz;
        (uv - offset_uv) as f32
    };
    uv.iter().map(step).collect()
}
