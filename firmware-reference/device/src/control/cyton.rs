//! Imitates an OpenBCI Cyton on the UART.
//!
//! The board's reference is wired to SRB1, so samples are always electrode minus reference and the SRB
//! digits of a channel command are ignored. The reply to `D` says so.

use ads1299::{Config, Gain, Input, LeadOffDrive, Leads, TestFrequency};
use sws_ble_proto::Error;
use sws_ble_proto::cyton::{Aux, BANNER, ChannelSettings, Command, END_OF_REPLY, Packet, TestSignal};

use crate::acquisition::Sample;
use crate::link::{Link, Outbound};
use crate::{Device, SAMPLE_RATE_HZ};

const MARKER_MODE: u8 = 4;
const RAW_AUX: u8 = 1;

pub(super) struct Cyton<'a> {
    device: &'a Device,
    is_streaming: bool,
    config: Config,
    time_stamps: bool,
    marker_mode: bool,
    marker: u8,
}

fn default_config() -> Config {
    let mut config = Config::default();
    config.channels.iter_mut().for_each(|channel| channel.lead_off_sense = Leads::Neither);
    config
}

impl<'a> Cyton<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        let config = default_config();
        Self { device, is_streaming: false, config, time_stamps: false, marker_mode: false, marker: 0 }
    }

    pub(super) fn is_streaming(&self) -> bool {
        self.is_streaming
    }

    pub(super) fn stop(&mut self) {
        self.is_streaming = false;
    }

    pub(super) fn config(&self) -> Config {
        self.config
    }

    /// Carries out a command that only changes settings. Gives its reply, if that is not the usual one.
    fn configure(&mut self, command: Command) -> Result<Option<&'static str>, &'static str> {
        match command {
            Command::Defaults => self.config = default_config(),
            Command::ReportDefaults => return Ok(Some("060101")),
            Command::ReportVersion => return Ok(Some("v3.1.2")),
            Command::Daisy(true) => return Ok(Some("no daisy to attach!8")),
            Command::Daisy(false) => {}
            Command::TimeStamps(on) => self.time_stamps = on,
            Command::TestSignal(signal) => self.select(signal),
            // A Cyton without a Daisy module takes these silently for any channel.
            Command::Power { channel, on } => _ = self.channel(channel).map(|channel| channel.enabled = on),
            Command::SetChannel { channel, settings } => self.set_channel(channel, settings)?,
            Command::LeadOff { channel, positive, negative } => {
                self.channel(channel)?.lead_off_sense =
                    if positive || negative { Leads::Electrode } else { Leads::Neither };
                let is_driven = self.config.channels.iter().any(|any| any.lead_off_sense != Leads::Neither);
                self.config.lead_off.drive =
                    if is_driven { LeadOffDrive::Ac31Hz25 } else { LeadOffDrive::Off };
            }
            Command::SampleRate(None | Some(SAMPLE_RATE_HZ)) => {
                return Ok(Some("Success: Sample rate is 250Hz"));
            }
            Command::SampleRate(_) => return Err("Failure: the sample rate is always 250Hz"),
            Command::BoardMode(mode @ (None | Some(0 | MARKER_MODE))) => {
                self.marker_mode = mode.map_or(self.marker_mode, |mode| mode == MARKER_MODE);
                return Ok(Some(if self.marker_mode { "Success: marker" } else { "Success: default" }));
            }
            Command::Marker(marker) => (self.marker_mode, self.marker) = (true, marker),
            _ => return Err("Failure: this board does not have that command"),
        }
        Ok(None)
    }

    fn channel(&mut self, index: u8) -> Result<&mut ads1299::Channel, &'static str> {
        self.config.channels.get_mut(usize::from(index)).ok_or("Failure: no such channel")
    }

    fn set_channel(&mut self, index: u8, settings: ChannelSettings) -> Result<(), &'static str> {
        let channel = self.channel(index)?;
        channel.enabled = !settings.powered_down;
        channel.gain = Gain::from_factor(settings.gain).unwrap_or(channel.gain);
        channel.input = Input::ALL.get(usize::from(settings.input)).copied().unwrap_or(channel.input);
        channel.bias_sense = if settings.bias { Leads::Both } else { Leads::Neither };
        Ok(())
    }

    fn select(&mut self, signal: TestSignal) {
        let input = if signal == TestSignal::Shorted { Input::Shorted } else { Input::TestSignal };
        self.config = self.config.with_input(input);
        self.config.test_signal.double_amplitude =
            matches!(signal, TestSignal::SlowDouble | TestSignal::FastDouble);
        self.config.test_signal.frequency = match signal {
            TestSignal::Fast | TestSignal::FastDouble => TestFrequency::Fast,
            TestSignal::Dc => TestFrequency::Dc,
            _ => TestFrequency::Slow,
        };
    }

    pub(super) fn execute(&mut self, command: Result<Command, Error>, converter_works: bool, in_night: bool) {
        match command {
            Ok(Command::Reset | Command::Start) if !converter_works => {
                self.reply("Failure: the ADS1299 does not answer");
            }
            Ok(Command::Reset) => {
                *self = Self::new(self.device);
                self.reply(BANNER);
            }
            Ok(Command::Start) if in_night => self.reply("Failure: a night is running"),
            Ok(Command::Start) => self.is_streaming = true,
            Ok(Command::Stop) => self.is_streaming = false,
            Ok(command) => match self.configure(command) {
                Ok(Some(text)) | Err(text) => self.reply(text),
                Ok(None) => command.reply().iter().for_each(|text| self.reply(text)),
            },
            Err(_) => self.reply("Failure: malformed command"),
        }
    }

    pub(super) fn send_sample(&mut self, sample: &Sample) {
        let marker = core::mem::take(&mut self.marker);
        let mut aux = Aux::default();
        if self.time_stamps {
            aux = Aux::from_time_ms((sample.time_us / 1000) as u32);
        } else if self.marker_mode {
            aux.format = RAW_AUX;
        }
        aux.bytes[1] = marker;
        let packet = Packet { counter: sample.index as u8, counts: sample.counts, aux };
        self.write_serial(&[&packet.to_bytes()]);
    }

    /// Text in the middle of a stream would break its framing.
    fn reply(&self, text: &str) {
        if !self.is_streaming {
            self.write_serial(&[text.trim_end_matches(END_OF_REPLY).as_bytes(), END_OF_REPLY.as_bytes()]);
        }
    }

    fn write_serial(&self, parts: &[&[u8]]) {
        let bytes = parts.iter().copied().flatten().copied().take(sws_ble_proto::MAX_PACKET_LEN).collect();
        let _ = self.device.links.outbox(Link::Serial).try_send(Outbound::Packet(bytes));
    }
}
