//! Follows a headband, a Cyton or a Muse.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sws_ble_proto::{Command, EventKind, Polarity, PulseOutcome, Status};
use sws_lab::montage::NamedDerivation;
use sws_link::{Description, Link, LinkEvent, Options, Remote};

use super::{EegSource, Samples, Sink, SourceError, SourceMessage, StreamInfo};
use crate::Settings;
use crate::sync::lock;

const POLL: Duration = Duration::from_millis(100);
/// Nobody takes a headband's reports unless it plays this night's pulses.
const MOST_PULSE_REPORTS: usize = 64;

type Connect = Box<dyn FnMut(Options) -> anyhow::Result<Link> + Send>;

/// What the transducer, the alarm and the electrode check need of a link.
#[derive(Clone, Debug)]
pub(crate) struct Headband {
    pub remote: Remote,
    pub has_speaker: bool,
    pulse_reports: Arc<Mutex<VecDeque<(f64, PulseOutcome)>>>,
}

impl Headband {
    /// Has it guard its speaker by another derivation's electrode. The loop guards by them all meanwhile,
    /// so nothing waits for the answer.
    pub(crate) fn follow(&self, derivation: &NamedDerivation) {
        let (remote, electrode) = (self.remote.clone(), guarded_electrode(derivation));
        std::thread::spawn(move || remote.follow_channel(electrode));
    }

    /// What it did with the pulse that was due at a fractional sample.
    pub(crate) fn next_pulse_report(&self) -> Option<(f64, PulseOutcome)> {
        lock(&self.pulse_reports).pop_front()
    }

    fn add_pulse_report(&self, sample: f64, outcome: PulseOutcome) {
        let mut reports = lock(&self.pulse_reports);
        if reports.len() == MOST_PULSE_REPORTS {
            reports.pop_front();
        }
        reports.push_back((sample, outcome));
    }
}

/// A headband can be told of one channel only.
fn guarded_electrode(named: &NamedDerivation) -> usize {
    named.derivation.channels().next().unwrap_or_default()
}

pub(super) struct LinkSource {
    connect: Connect,
    open: Option<(Link, Relay)>,
}

impl LinkSource {
    pub(super) fn new(connect: Connect) -> Self {
        Self { connect, open: None }
    }
}

impl EegSource for LinkSource {
    fn connect(&mut self, settings: &Settings) -> Result<StreamInfo, SourceError> {
        let link = (self.connect)(settings.headband.options()).map_err(SourceError::disconnected)?;
        let device = link.description();
        let headband = Headband {
            remote: link.remote(),
            has_speaker: device.has_speaker,
            pulse_reports: Arc::default(),
        };
        let relay = Relay { headband, settings: settings.clone(), rate_hz: device.rate_hz };
        let info = relay.describe(&device)?;
        // The headband guards its speaker by this electrode. A link that is down says it on reconnecting.
        let electrode = guarded_electrode(&info.clone().checked(settings)?.derivations[0]);
        match link.remote().follow_channel(electrode) {
            Ok(()) | Err(sws_link::Error::NotConnected) => {}
            Err(error) => {
                let number = electrode + 1;
                return Err(SourceError::fatal(format!(
                    "the headband cannot follow channel {number}: {error}"
                )));
            }
        }
        self.open = Some((link, relay));
        Ok(info)
    }

    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        let Some((mut link, relay)) = self.open.take() else { return Ok(()) };
        while sink.is_open() {
            if let Some(event) = link.next(POLL) {
                relay.forward(event, sink)?;
            }
        }
        link.close().into_iter().try_for_each(|event| relay.forward(event, sink))
    }
}

/// Turns what a link says into what a sink takes.
struct Relay {
    headband: Headband,
    settings: Settings,
    rate_hz: f64,
}

impl Relay {
    fn forward(&self, event: LinkEvent, sink: &mut Sink) -> Result<(), SourceError> {
        match event {
            LinkEvent::Live(samples) => sink.push_to_loop(convert(samples))?,
            LinkEvent::Record(samples) => sink.push_to_recording(convert(samples))?,
            LinkEvent::Status(status) => forward_status(&status, sink),
            LinkEvent::Battery(percent) => sink.set_battery_percent(Some(percent)),
            LinkEvent::Impedance(kohm) => sink.send(SourceMessage::ImpedanceKohm(Ok(kohm))),
            LinkEvent::Device { index, kind: EventKind::Pulse { offset_us, outcome, .. } } => {
                let sample = index as f64 + f64::from(offset_us) / 1e6 * self.rate_hz;
                self.headband.add_pulse_report(sample, outcome);
            }
            // A pulse is reported as an event, and a cancellation matters to no headband that is out of reach.
            LinkEvent::Failed { command: Command::Pulse { .. } | Command::CancelPulses, .. } => {}
            LinkEvent::Failed { error, .. } => sink.send(SourceMessage::CommandFailed(error.to_string())),
            LinkEvent::Warning(text) => sink.send(SourceMessage::Warning(text)),
            LinkEvent::Lost(error) => sink.interrupt(error),
            LinkEvent::Reconnected(device) => sink.resume(self.describe(&device)?)?,
            _ => {}
        }
        Ok(())
    }

    fn describe(&self, device: &Description) -> Result<StreamInfo, SourceError> {
        if !device.electrodes.is_empty() {
            return self.describe_fixed(device);
        }
        let eog_channel = self.settings.headband.eog_channel.map(|number| {
            let index = usize::from(number).checked_sub(1);
            existing_channel("headband.eog_channel", &number.to_string(), index, device)
        });
        let eog_channel = eog_channel.transpose()?;
        let label = |n: usize| format!("{} {}", if Some(n) == eog_channel { "EOG" } else { "EEG" }, n + 1);
        let mut info = stream_of(device, (0..device.channels).map(label));
        info.eog_channel = eog_channel;
        info.hardware_inverts = device.polarity == Polarity::ReferenceMinusElectrode;
        info.headband = Some(Headband { has_speaker: device.has_speaker, ..self.headband.clone() });
        Ok(info)
    }

    /// For a device whose electrodes have their places. It takes none of a headband's commands.
    fn describe_fixed(&self, device: &Description) -> Result<StreamInfo, SourceError> {
        if self.settings.headband.eog_channel.is_some() {
            return Err(SourceError::fatal(format!(
                "a {} has no channel for headband.eog_channel",
                device.model
            )));
        }
        Ok(stream_of(device, device.electrodes.iter().copied()).suited_by(device.derivations))
    }
}

fn stream_of(device: &Description, labels: impl IntoIterator<Item = impl Into<String>>) -> StreamInfo {
    StreamInfo::new(device.rate_hz, labels)
        .full_scale_uv(device.full_scale_uv)
        .equipment(&device.model)
        .firmware(&device.firmware)
        .timeout(None)
}

/// The index that the setting `key` gives as `name`, if the device has that channel.
fn existing_channel(
    key: &str,
    name: &str,
    index: Option<usize>,
    device: &Description,
) -> Result<usize, SourceError> {
    let count = device.channels;
    index
        .filter(|index| *index < count)
        .ok_or_else(|| SourceError::fatal(format!("{key} is {name:?}; the device has channels 1 to {count}")))
}

fn forward_status(status: &Status, sink: &mut Sink) {
    let lead_off = u32::from(status.lead_off);
    sink.set_lead_off((0..u32::BITS as usize).filter(|channel| lead_off >> channel & 1 == 1));
    sink.set_battery_percent(status.battery.map(|battery| battery.percent.into()));
    sink.send(SourceMessage::Headband { alarm: status.alarm, fault: status.fault });
}

fn convert(samples: sws_link::Samples) -> Samples {
    Samples::new(samples.microvolts, samples.first_time)
        .first_index(samples.first_index)
        .period(samples.period)
}

impl crate::HeadbandSettings {
    /// How these settings have a link opened.
    pub fn options(&self) -> Options {
        let options = Options::default();
        let options = self.channels.map_or(options, |channels| options.channels(channels));
        let options = self.gain.map_or(options, |gain| options.gain(gain));
        self.rate_hz.map_or(options, |rate_hz| options.rate_hz(rate_hz))
    }
}
