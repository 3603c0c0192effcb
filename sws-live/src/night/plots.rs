//! What the page draws: the cleaned trace, each epoch's spectrum, and the average around the pulses.

use std::collections::VecDeque;

use sws_dsp::SampleRate;
use sws_dsp::quality::{Quality, QualityMonitor};
use sws_dsp::resample::Resampler;
use sws_dsp::spectrum::Welch;

use crate::publisher::Publisher;
use crate::status::{EvokedView, Notice};

const RATE_HZ: f64 = 100.0;
const BEFORE: usize = 150;
const SPAN: usize = 450;
/// A pulse's onset can be confirmed some seconds late, and its whole span must still be here.
const KEPT: usize = 1200;

pub(crate) struct Plots {
    monitor: QualityMonitor,
    delay_s: f64,
    sign: f32,
    quality: Quality,
    /// Cleaned samples so far, and the last of them. NaN stands for bad signal.
    count: usize,
    recent: VecDeque<f32>,
    spectrum: Welch<200, 101>,
    /// The first samples of the spans that have yet to be added to the average.
    spans: VecDeque<usize>,
    sum_uv: Vec<f64>,
    summed: u32,
}

impl Plots {
    pub(crate) fn new(rate: SampleRate, invert: bool) -> Self {
        Self {
            monitor: QualityMonitor::new(rate).with_bridging(),
            delay_s: Resampler::new(rate).delay_s().into(),
            sign: if invert { -1.0 } else { 1.0 },
            quality: Quality::Good,
            count: 0,
            recent: VecDeque::with_capacity(KEPT),
            spectrum: Welch::new(RATE_HZ as f32),
            spans: VecDeque::new(),
            sum_uv: vec![0.0; SPAN],
            summed: 0,
        }
    }

    pub(crate) fn quality(&self) -> Quality {
        self.quality
    }

    pub(crate) fn set_lead_off(&mut self, lead_off: bool) {
        self.monitor.set_lead_off(lead_off);
    }

    pub(crate) fn skip(&mut self, missing: u64) {
        (0..missing).for_each(|_| _ = self.clean(f32::NAN));
    }

    pub(crate) fn push(&mut self, samples: impl Iterator<Item = f32>, publisher: &Publisher) {
        let time_s = self.count as f64 / RATE_HZ - self.delay_s;
        let tenths = |uv: f32| (uv * 10.0).round() / 10.0;
        let uv: Vec<f32> = samples.filter_map(|uv| self.clean(uv)).map(tenths).collect();
        if !uv.is_empty() {
            publisher.post(Notice::Trace { time_s, rate_hz: RATE_HZ, uv: &uv });
        }
        if self.add_finished_spans() {
            publisher.post(Notice::Evoked(&EvokedView {
                pulses: self.summed,
                start_s: -(BEFORE as f64) / RATE_HZ,
                rate_hz: RATE_HZ,
                uv: self.sum_uv.iter().map(|sum| tenths((sum / f64::from(self.summed)) as f32)).collect(),
            }));
        }
    }

    pub(crate) fn add_pulse(&mut self, onset_s: f64) {
        self.spans.extend((((onset_s + self.delay_s) * RATE_HZ).round() as usize).checked_sub(BEFORE));
    }

    /// The spectrum since the last call, from 0.5 to 25 Hz; nothing if there was no signal.
    pub(crate) fn take_spectrum_db(&mut self) -> Vec<i8> {
        let density = self.spectrum.density();
        self.spectrum.reset();
        let bins = if density[1] > 0.0 { &density[1..=50] } else { &[] };
        bins.iter().map(|power| (10.0 * power.log10()).round() as i8).collect()
    }

    fn clean(&mut self, uv: f32) -> Option<f32> {
        let assessment = self.monitor.push(self.sign * uv);
        self.quality = assessment.quality;
        let clean_uv = assessment.clean_uv?;
        self.count += 1;
        self.spectrum.push(if uv.is_nan() { uv } else { clean_uv });
        if self.recent.len() == KEPT {
            self.recent.pop_front();
        }
        self.recent.push_back(if self.quality.is_good() { clean_uv } else { f32::NAN });
        Some(clean_uv)
    }

    /// Leaves out a span with bad signal in it. Says whether the average changed.
    fn add_finished_spans(&mut self) -> bool {
        let before = self.summed;
        while let Some(first) = self.spans.pop_front_if(|first| *first + SPAN <= self.count) {
            let Some(at) = self.recent.len().checked_sub(self.count - first) else { continue };
            if self.recent.range(at..at + SPAN).all(|uv| !uv.is_nan()) {
                self.sum_uv
                    .iter_mut()
                    .zip(self.recent.range(at..))
                    .for_each(|(sum, &uv)| *sum += f64::from(uv));
                self.summed += 1;
            }
        }
        self.summed > before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_average_and_the_spectrum_show_the_wave_that_was_put_in() {
        let (publisher, mut plots) = (Publisher::default(), Plots::new(SampleRate::HZ_250, true));
        let wave = |n: usize| 3000.0 - 50.0 * (std::f32::consts::TAU * (n % 50) as f32 / 50.0).sin();
        for second in 0..30 {
            plots.push((250 * second..250 * (second + 1)).map(wave), &publisher);
            if second >= 15 {
                plots.add_pulse(second as f64 + 0.05);
            }
        }
        let evoked = publisher.history().evoked.unwrap();
        assert!(evoked.pulses >= 11 && (evoked.uv[BEFORE] - 50.0).abs() < 3.0, "{}", evoked.uv[BEFORE]);
        let spectrum_db = plots.take_spectrum_db();
        assert_eq!((0..50).max_by_key(|&bin| spectrum_db[bin]), Some(9), "5 Hz");
        plots.skip(7500);
        assert!(plots.take_spectrum_db().is_empty());
    }
}
