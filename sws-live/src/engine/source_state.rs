//! What the engine knows of its source.

use anyhow::Result;
use sws_ble_proto::Fault;
use sws_dsp::SampleRate;
use sws_lab::montage::Follower;
use sws_stage::channels::Condition;

use crate::night::{self, Latency, Night, Plots};
use crate::publisher::Publisher;
use crate::source::{Block, StreamInfo};
use crate::status::{DerivationView, Electrode, SourceStatus};

const GOOD_KOHM: f32 = 50.0;
const FAIR_KOHM: f32 = 100.0;
const CHECK_PATIENCE_S: f64 = 60.0;

#[derive(Default)]
pub(super) struct SourceState {
    pub name: String,
    pub info: Option<StreamInfo>,
    /// Why there are no samples, if there are none.
    outage: Option<String>,
    /// The outage is only that samples are overdue, so the next ones end it.
    timed_out: bool,
    last_arrival_s: f64,
    pub latency: Latency,
    /// Why the source does not trust the times of its samples, if it does not.
    pub untimed: Option<String>,
    pub next_index: u64,
    pub battery_percent: Option<f32>,
    /// The channels whose electrodes are off.
    pub off_channels: Vec<usize>,
    pub fault: Option<Fault>,
    pub impedance_kohm: Vec<f32>,
    /// Judges and draws the EEG while no night does.
    preview: Option<(Follower, Plots)>,
    checking_until_s: Option<f64>,
    /// The host time of the sample at `next_index`.
    next_s: f64,
    recorded_until: u64,
    lost: u64,
}

impl SourceState {
    pub(super) fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub(super) fn connect(&mut self, info: StreamInfo, invert: bool, now_s: f64) -> Result<()> {
        self.preview =
            Some((night::follower(&info)?, Plots::new(SampleRate::from_hz(info.rate_hz)?, invert)));
        self.info = Some(info);
        self.untimed = None;
        (self.outage, self.timed_out) = (None, false);
        self.last_arrival_s = now_s;
        Ok(())
    }

    pub(super) fn lose(&mut self, why: String) {
        (self.outage, self.timed_out) = (Some(why), false);
    }

    pub(super) fn outage(&self) -> Option<&str> {
        self.outage.as_deref()
    }

    /// Why no pulse can be timed though samples come, if so.
    pub(super) fn mistiming(&self) -> Option<&str> {
        self.connected().and(self.untimed.as_deref().or(self.latency.excess()))
    }

    /// Notices a source that has stopped sending without a word.
    pub(super) fn check_timeout(&mut self, now_s: f64) {
        let Some(timeout) = self.connected().and_then(|info| info.timeout) else { return };
        if now_s - self.last_arrival_s > timeout.as_secs_f64() {
            self.outage = Some(format!("no sample has come for {timeout:?}"));
            self.timed_out = true;
        }
    }

    /// The source, while it is sending.
    pub(super) fn connected(&self) -> Option<&StreamInfo> {
        self.info.as_ref().filter(|_| self.outage.is_none())
    }

    pub(super) fn preview(&mut self, block: &Block, publisher: &Publisher) {
        let lead_off = self.lead_off(None);
        if let Some((follower, plots)) = &mut self.preview {
            follower.set_lead_off(&self.off_channels);
            plots.set_lead_off(lead_off);
            plots.push(block.rows().map(|row_uv| follower.push(row_uv).0), publisher);
        }
    }

    /// What is new in a block for the loop.
    pub(super) fn admit_live(&mut self, block: Block, now_s: f64) -> Option<Block> {
        let block = block.since(self.next_index)?;
        self.last_arrival_s = now_s;
        if std::mem::take(&mut self.timed_out) {
            self.outage = None;
        }
        self.next_index = block.end_index();
        self.next_s = block.time_s(self.next_index as f64);
        Some(block)
    }

    /// What is new in a block for the file. Samples that it skips are lost for good.
    pub(super) fn admit_record(&mut self, block: Block) -> Option<Block> {
        let block = block.since(self.recorded_until)?;
        self.lost += block.first_index - self.recorded_until;
        self.recorded_until = block.end_index();
        Some(block)
    }

    /// How far the host's clock has run on past the last sample, which is long while the link is lost.
    pub(super) fn behind_s(&self, now_s: f64) -> f64 {
        if self.next_index == 0 { 0.0 } else { (now_s - self.next_s).max(0.0) }
    }

    pub(super) fn begin_check(&mut self, now_s: f64) {
        self.impedance_kohm.clear();
        self.checking_until_s = Some(now_s + CHECK_PATIENCE_S);
    }

    pub(super) fn end_check(&mut self, impedance_kohm: Vec<f32>) {
        (self.impedance_kohm, self.checking_until_s) = (impedance_kohm, None);
    }

    pub(super) fn is_checking(&self, now_s: f64) -> bool {
        self.checking_until_s.is_some_and(|until_s| now_s < until_s)
    }

    fn is_off(&self, channel: usize) -> bool {
        self.off_channels.contains(&channel)
    }

    /// The night's if there is one, and otherwise the preview's.
    fn in_charge<'a>(&'a self, night: Option<&'a Night>) -> Option<(&'a Follower, &'a Plots)> {
        let of_preview = self.preview.as_ref().map(|(follower, plots)| (follower, plots));
        night.map(|night| (&night.follower, &night.plots)).or(of_preview)
    }

    /// Whether an electrode of the derivation in use is off.
    pub(super) fn lead_off(&self, night: Option<&Night>) -> bool {
        let Some((follower, _)) = self.in_charge(night) else { return false };
        follower.in_use().derivation.channels().any(|channel| self.is_off(channel))
    }

    /// What the headband says is wrong with it, if that bears on the night.
    pub(super) fn fault(&self) -> Option<&'static str> {
        match self.fault? {
            Fault::Converter => Some("its amplifier does not answer"),
            Fault::LowBattery => Some("its battery is empty"),
            _ => None,
        }
    }

    fn electrode(&self, channel: usize, label: &str, signal: Option<&'static str>) -> Electrode {
        let impedance_kohm = self.impedance_kohm.get(channel).copied();
        let contact = match impedance_kohm {
            _ if self.is_off(channel) => "off",
            None => "unknown",
            Some(..=GOOD_KOHM) => "good",
            Some(..=FAIR_KOHM) => "fair",
            Some(_) => "poor",
        };
        Electrode {
            label: label.to_owned(),
            impedance_kohm: impedance_kohm.filter(|k| k.is_finite()),
            contact,
            signal,
        }
    }

    pub(super) fn status(&self, night: Option<&Night>, now_s: f64) -> SourceStatus {
        let (info, connected) = (self.info.as_ref(), self.connected().is_some());
        let labels = info.iter().flat_map(|info| info.voltages());
        let (follower, plots) = self.in_charge(night).unzip();
        let signal = |conditions: &[Condition], index: usize| {
            conditions.get(index).filter(|_| connected).map(|condition| condition.name())
        };
        let of_channels = follower.map(Follower::channel_conditions).unwrap_or_default();
        let of_derivations = follower.map(Follower::derivation_conditions).unwrap_or_default();
        let in_use = follower.map(Follower::in_use);
        let derivations = follower.iter().flat_map(|follower| follower.derivations()).enumerate();
        let derivations = derivations.map(|(index, named)| DerivationView {
            label: named.label.clone(),
            in_use: in_use == Some(named),
            signal: signal(&of_derivations, index),
        });
        SourceStatus {
            name: self.name.clone(),
            connected,
            rate_hz: info.map(|info| info.rate_hz),
            channel: in_use.map(|named| named.label.clone()),
            derivations: derivations.collect(),
            firmware: info.and_then(|info| info.firmware.clone()),
            battery_percent: self.battery_percent,
            lost_samples: self.lost,
            lost_percent: 100.0 * self.lost as f64 / self.recorded_until.max(1) as f64,
            latency_ms: self.latency.link_s().map(|link_s| (link_s * 1e3).round()),
            signal: plots.filter(|_| connected).map(|plots| plots.quality().name()),
            electrodes: labels
                .enumerate()
                .map(|(channel, label)| self.electrode(channel, label, signal(&of_channels, channel)))
                .collect(),
            measures_impedance: info.is_some_and(|info| info.headband.is_some()),
            checking: self.is_checking(now_s),
        }
    }
}
