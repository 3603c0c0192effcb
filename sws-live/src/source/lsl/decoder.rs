//! From a stream's samples to those of the recording. It does no I/O.

use labstream_wire::Sample;
use sws_lab::{Eeg, ErrorKind};

use super::channels::Channels;

/// A channel that is no number for this long, while others are, is taken to be switched off.
const DEAD_AFTER_S: f64 = 1.0;
/// So much of the EEG is checked for being the size that its unit says.
const JUDGED_S: f64 = 6.0;

#[derive(Default)]
pub(super) struct Decoded {
    /// Interleaved. A sample with a NaN is lost.
    pub values: Vec<f32>,
    pub stamps_s: Vec<f64>,
    /// The channels that give no numbers and are stored as 0, if that has changed.
    pub dead_channels: Option<Vec<usize>>,
    pub warnings: Vec<String>,
}

pub(super) struct Decoder {
    channels: Channels,
    full_scale_uv: f32,
    /// The sample that is being averaged, and how many of the stream's are in it.
    row: Vec<f64>,
    summed: usize,
    /// For each voltage, the samples since it was last a number.
    missing: Vec<usize>,
    dead_channels: Vec<usize>,
    /// The last value of each other signal, which may come less often than the EEG.
    others: Vec<f32>,
    has_clipped: bool,
    /// `None` once they have been judged.
    first_uv: Option<Vec<f32>>,
}

impl Decoder {
    pub(super) fn new(channels: Channels, full_scale_uv: f32) -> Self {
        let (all, voltages) = (channels.all.len(), channels.voltages().len());
        Self {
            channels,
            full_scale_uv,
            row: vec![0.0; all],
            summed: 0,
            missing: vec![usize::MAX; voltages],
            dead_channels: Vec::new(),
            others: vec![0.0; all - voltages],
            has_clipped: false,
            first_uv: Some(Vec::new()),
        }
    }

    pub(super) fn decode(&mut self, samples: &[Sample]) -> Decoded {
        let (mut decoded, factor) = (Decoded::default(), self.channels.factor);
        decoded.values.reserve(samples.len().div_ceil(factor) * self.row.len());
        // A mean belongs to the middle of its samples.
        let lag_s = (factor - 1) as f64 / 2.0 / (self.channels.rate_hz * factor as f64);
        for sample in samples {
            self.add(sample);
            if self.summed == factor {
                self.finish_row(&mut decoded.values);
                decoded.stamps_s.push(sample.timestamp - lag_s);
            }
        }
        if !decoded.values.is_empty() {
            decoded.dead_channels = self.review_dead_channels();
            decoded.warnings.extend(self.check_size(&decoded.values));
            decoded.warnings.extend(self.check_range(&decoded.values));
        }
        decoded
    }

    pub(super) fn describe_dead(&self, dead: &[usize]) -> String {
        let labels: Vec<&str> = dead.iter().map(|&index| self.channels.all[index].label.as_str()).collect();
        match labels[..] {
            [] => "every channel has values again".to_owned(),
            _ => format!("no values, stored as 0: {}", labels.join(", ")),
        }
    }

    fn add(&mut self, sample: &Sample) {
        let share = 1.0 / self.channels.factor as f64;
        for (sum, channel) in self.row.iter_mut().zip(&self.channels.all) {
            let value = channel.read(sample);
            if !channel.carries_codes() {
                *sum += share * value;
            } else if value.abs() > sum.abs() {
                *sum = value;
            }
        }
        self.summed += 1;
    }

    fn finish_row(&mut self, values: &mut Vec<f32>) {
        let dead_after = self.dead_after();
        let (voltages, others) = self.row.split_at(self.missing.len());
        let is_lost = !voltages.iter().any(|&uv| (uv as f32).is_finite());
        for (&uv, missing) in voltages.iter().zip(&mut self.missing) {
            let uv = uv as f32;
            if !is_lost {
                *missing = if uv.is_finite() { 0 } else { missing.saturating_add(1) };
            }
            values.push(if !is_lost && *missing > dead_after { 0.0 } else { uv });
        }
        for (&value, last) in others.iter().zip(&mut self.others) {
            *last = Some(value as f32).filter(|value| value.is_finite()).unwrap_or(*last);
            values.push(*last);
        }
        self.row.fill(0.0);
        self.summed = 0;
    }

    fn dead_after(&self) -> usize {
        (DEAD_AFTER_S * self.channels.rate_hz) as usize
    }

    fn review_dead_channels(&mut self) -> Option<Vec<usize>> {
        let is_dead = |channel: &usize| self.missing[*channel] > self.dead_after();
        let dead: Vec<usize> = (0..self.missing.len()).filter(is_dead).collect();
        let is_news = dead != self.dead_channels && dead.len() < self.missing.len();
        is_news.then(|| {
            self.dead_channels.clone_from(&dead);
            dead
        })
    }

    fn check_size(&mut self, values: &[f32]) -> Option<String> {
        let (channel, rate_hz) = (self.channels.first_eeg(), self.channels.rate_hz);
        let first_uv = self.first_uv.as_mut()?;
        first_uv.extend(values.iter().skip(channel).step_by(self.row.len()).filter(|uv| uv.is_finite()));
        let first_uv = self.first_uv.take_if(|first_uv| first_uv.len() as f64 >= JUDGED_S * rate_hz)?;
        let error =
            Eeg::from_samples(first_uv, rate_hz).err().filter(|error| error.kind() == ErrorKind::Unit)?;
        Some(format!("channel {}: {error}", self.channels.all[channel].label))
    }

    fn check_range(&mut self, values: &[f32]) -> Option<String> {
        if self.has_clipped {
            return None;
        }
        let mut values = values.iter().zip(self.channels.all.iter().cycle());
        let (label, full_scale) = values.find_map(|(value, channel)| {
            let full_scale =
                channel.other.as_ref().map_or(self.full_scale_uv, |other| other.full_scale as f32);
            (value.is_finite() && value.abs() > full_scale).then_some((&channel.label, full_scale))
        })?;
        self.has_clipped = true;
        Some(format!("channel {label} has left the recording's range of ±{full_scale}, and is clipped"))
    }
}

#[cfg(test)]
mod tests {
    use labstream_wire::{ByteOrder, Codec, Format, Value};

    use super::super::channels::tests::described;
    use super::*;

    const CHANNELS: [[&str; 3]; 3] = [["Trigger", "", ""], ["F3", "mV", "EEG"], ["F4", "uV", "EEG"]];

    fn decoder(rate_hz: f64) -> Decoder {
        Decoder::new(Channels::new(&described(rate_hz, &CHANNELS), None).unwrap(), 187_500.0)
    }

    fn samples(rows: impl IntoIterator<Item = [f32; 3]>) -> Vec<Sample> {
        let sample = |(n, row): (usize, [f32; 3])| Sample {
            timestamp: n as f64 / 4000.0,
            values: row.map(Value::F32).into(),
        };
        rows.into_iter().enumerate().map(sample).collect()
    }

    #[test]
    fn a_fast_stream_is_averaged_whatever_its_chunks_and_keeps_its_shortest_code() {
        let all = samples([[0.0, 1.0, 10.0], [7.0, 2.0, 20.0], [0.0, 3.0, 30.0], [0.0, 4.0, 40.0]]);
        let mut decoder = decoder(4000.0);
        let (first, second) = (decoder.decode(&all[..3]), decoder.decode(&all[3..]));
        assert_eq!([first.values, second.values], [[1500.0, 15.0, 7.0], [3500.0, 35.0, 0.0]]);
        assert!((second.stamps_s[0] - 2.5 / 4000.0).abs() < 1e-12);
    }

    #[test]
    fn a_channel_without_numbers_loses_the_others_one_second_at_most() {
        let mut decoder = decoder(100.0);
        decoder.decode(&samples([[0.0, 1.0, 1.0]]));
        let decoded = decoder.decode(&samples([[f32::NAN, 1.0, f32::NAN]; 150]));
        assert_eq!(decoded.values.iter().filter(|value| value.is_nan()).count(), 100);
        assert_eq!((decoded.dead_channels, &decoded.values[447..]), (Some(vec![1]), &[1000.0, 0.0, 0.0][..]));
        assert!(decoder.decode(&samples([[0.0, f32::NAN, f32::NAN]])).values[0].is_nan());
        assert_eq!(decoder.decode(&samples([[0.0, 1.0, 1.0]])).dead_channels, Some(Vec::new()));
    }

    #[test]
    fn a_signal_that_does_not_fit_its_unit_or_the_range_is_named_once() {
        for (size_mv, words) in [(0.05, None), (5e-8, Some("looks like volts")), (500.0, Some("clipped"))] {
            let rows = samples((0..1000).map(|n| [0.0, size_mv * (n as f32 / 16.0).sin(), 0.0]));
            let mut decoder = decoder(100.0);
            let warnings = decoder.decode(&rows).warnings;
            assert!(
                words.map_or(warnings.is_empty(), |words| warnings.concat().contains(words)),
                "{warnings:?}"
            );
            assert!(decoder.decode(&rows).warnings.is_empty());
        }
    }

    #[test]
    fn any_bytes_in_any_format_give_whole_samples_or_an_error() {
        let (mut state, mut decoded_samples) = (1u64, 0);
        for format in (1..=7).filter_map(Format::from_u8).cycle().take(2000) {
            let mut byte = |_| {
                state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                [1, 2, 0xFF, (state >> 40) as u8][(state >> 62) as usize]
            };
            let bytes: Vec<u8> = (0..40).map(&mut byte).collect();
            let Ok((samples, _)) = Codec::new(format, 3, ByteOrder::Little).decode_all(&bytes) else {
                continue;
            };
            let decoded = decoder(250.0).decode(&samples);
            assert_eq!((decoded.values.len(), decoded.stamps_s.len()), (3 * samples.len(), samples.len()));
            decoded_samples += samples.len();
        }
        assert!(decoded_samples > 100);
    }
}
