//! The conversation with a Muse.
//!
//! Its transport puts the number of the characteristic before each notification.

mod script;
mod stream;

use std::time::Instant;

use sws_ble_proto::Polarity;
use sws_ble_proto::muse::{self, Characteristic, Command, Decoded, Decoder, Layout, Replies};

use self::script::Script;
use self::stream::Stream;
use crate::event::printable;
use crate::session::{Actions, Notice, RemoteCall, SILENCE_US, Session};
use crate::{Description, Error, LinkEvent, Options};

const CHANNELS: usize = muse::ELECTRODES.len();
const KEEP_ALIVE_US: u64 = 10_000_000;
/// An Athena is asked for its battery with one keep-alive in so many.
const KEEP_ALIVES_A_STATUS: u32 = 6;
/// An early Athena's, whose layout is not known.
const UNKNOWN_PROTOCOL: i32 = 3;
const INDICATOR_LIT: &str = "the Muse refused to turn its indicator light off. Cover the light";
const OPTICS_LIT: &str =
    "the Muse's optical sensors are lit, though it was asked to keep them dark. Restart it";

pub(crate) struct Muse {
    stream: Stream,
    connection: Option<Connection>,
}

impl Muse {
    /// # Errors
    /// `options` asks for something that is fixed in a Muse.
    pub fn new(origin: Instant, options: Options) -> Result<Self, Error> {
        let fixed = [
            (options.channels.is_some_and(|it| usize::from(it) != CHANNELS), "other than 4 channels"),
            (options.rate_hz.is_some_and(|it| it != muse::RATE_HZ), "another rate than 256 Hz"),
            (options.gain.is_some(), "a choice of gain"),
            (options.without_samples, "a link without samples"),
        ];
        match fixed.into_iter().find(|(is_asked, _)| *is_asked) {
            Some((_, what)) => Err(Error::Unsupported(what.into())),
            None => Ok(Self { stream: Stream::new(origin), connection: None }),
        }
    }
}

impl Session for Muse {
    /// The set-up waits for the transport's first notification, which is empty and tells the layout.
    fn connected(&mut self, _: usize, _: u64, _: &mut Actions) {
        self.stream.restart();
    }

    fn disconnected(&mut self, _: &mut Actions) {
        self.connection = None;
    }

    fn receive(&mut self, bytes: &[u8], now_us: u64, out: &mut Actions) {
        let Some((&number, notification)) = bytes.split_first() else { return };
        let from = Characteristic(number);
        match &mut self.connection {
            None if notification.is_empty() => self.connection = from.eeg_layout().map(Connection::new),
            None => {}
            Some(connection) if from == Characteristic::CONTROL => connection.hear(notification, out),
            Some(connection) => {
                let samples = connection.decode(from, notification, now_us, out);
                self.stream.push(&samples, now_us, out);
            }
        }
    }

    fn execute(&mut self, call: RemoteCall, _: u64, out: &mut Actions) {
        out.decline(call);
    }

    fn tick(&mut self, now_us: u64, out: &mut Actions) -> u64 {
        let Some(connection) = &mut self.connection else { return now_us + 100_000 };
        if let Err(why) = connection.advance(now_us, out) {
            out.disconnect(why);
        }
        now_us + if connection.script.is_done() { 100_000 } else { 10_000 }
    }

    fn prepare_to_close(&mut self, _: u64, out: &mut Actions) -> bool {
        if self.connection.is_some() {
            out.writes.push(Command::Halt.to_bytes().to_vec());
        }
        true
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Samples may still come from another program's preset, and are passed over.
    SettingUp,
    /// Waiting for the first sample.
    Starting,
    Running,
}

/// What lasts from one connection to its loss.
struct Connection {
    layout: Layout,
    phase: Phase,
    script: Script,
    replies: Replies,
    decoder: Decoder,
    firmware: String,
    serial: String,
    protocol: Option<i32>,
    has_told_battery: bool,
    has_shown_optics: bool,
    /// A link drops events from before it is up.
    events: Vec<LinkEvent>,
    sampled_us: u64,
    kept_alive_us: u64,
    keep_alives: u32,
}

impl Connection {
    fn new(layout: Layout) -> Self {
        let version = if layout == Layout::Athena { Command::AthenaVersion } else { Command::Version };
        // Other clients end an Athena's set-up with `L1`. The sources differ on whether that shortens its
        // latency or turns its light on, and `L0` turns the light off, so it is left out.
        let set_up = [version, Command::Status, Command::Halt, Command::EegOnly, Command::LightOff];
        Self {
            layout,
            phase: Phase::SettingUp,
            script: Script::new(set_up),
            replies: Replies::default(),
            decoder: Decoder::default(),
            firmware: "unknown".to_owned(),
            serial: String::new(),
            protocol: None,
            has_told_battery: false,
            has_shown_optics: false,
            events: Vec::new(),
            sampled_us: 0,
            kept_alive_us: 0,
            keep_alives: 0,
        }
    }

    fn advance(&mut self, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        self.script.advance(now_us, out);
        let quiet_us = now_us.saturating_sub(self.sampled_us);
        match self.phase {
            Phase::SettingUp if self.script.is_done() => self.start(now_us),
            Phase::Starting if quiet_us >= 2 * SILENCE_US => {
                return Err(match self.protocol {
                    Some(UNKNOWN_PROTOCOL) => Error::connection("this Muse's early firmware cannot be read"),
                    _ => Error::NoSamples,
                });
            }
            Phase::Running if quiet_us >= SILENCE_US => return Err(Error::NoAnswer),
            Phase::Running => {
                self.keep_alive(now_us);
                self.events.drain(..).for_each(|event| out.event(event));
            }
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, now_us: u64) {
        match self.layout {
            Layout::Athena => self.script.extend([Command::AthenaStart; 2]),
            _ => self.script.extend([Command::Start]),
        }
        (self.phase, self.sampled_us, self.kept_alive_us) = (Phase::Starting, now_us, now_us);
    }

    fn keep_alive(&mut self, now_us: u64) {
        if now_us.saturating_sub(self.kept_alive_us) < KEEP_ALIVE_US {
            return;
        }
        (self.kept_alive_us, self.keep_alives) = (now_us, self.keep_alives.wrapping_add(1));
        self.script.extend([Command::KeepAlive]);
        if self.layout == Layout::Athena && self.keep_alives.is_multiple_of(KEEP_ALIVES_A_STATUS) {
            self.script.extend([Command::Status]);
        }
    }

    fn hear(&mut self, piece: &[u8], out: &mut Actions) {
        let Some(reply) = self.replies.push(piece) else { return };
        for (own, key) in [(&mut self.firmware, "fw"), (&mut self.serial, "sn")] {
            if let Some(text) = reply.text(key) {
                *own = printable(text);
            }
        }
        self.protocol = reply.integer("pv").or(self.protocol);
        if let Some(percent @ 0..=100) = reply.integer("bp") {
            self.has_told_battery = true;
            self.events.push(LinkEvent::Battery(percent as f32));
        }
        match (self.script.answered(), reply.integer("rc").unwrap_or(0)) {
            (_, 0) => {}
            // Another preset may light the optical sensors all night.
            (Some(Command::EegOnly), code) => {
                out.disconnect(Error::connection(format!(
                    "the Muse refused the preset p21, with code {code}"
                )));
            }
            (Some(Command::LightOff), _) => self.events.push(LinkEvent::Warning(INDICATOR_LIT.to_owned())),
            _ => {}
        }
    }

    /// The samples that a notification completes, each with the Muse's own index.
    fn decode(
        &mut self,
        from: Characteristic,
        notification: &[u8],
        now_us: u64,
        out: &mut Actions,
    ) -> Vec<(u64, [f32; CHANNELS])> {
        let mut samples = Vec::new();
        if self.phase == Phase::SettingUp {
            return samples;
        }
        // What cannot be read shows as a gap.
        let _ = self.decoder.push(from, notification, now_us, |decoded| match decoded {
            Decoded::Sample { index, uv } => samples.extend(uv.first_chunk().map(|uv| (index, *uv))),
            // The scale of an Athena's own reading is in doubt.
            Decoded::Battery(_) if self.layout == Layout::Athena && self.has_told_battery => {}
            Decoded::Battery(percent) => self.events.push(LinkEvent::Battery(percent)),
            Decoded::Optics if !self.has_shown_optics => {
                self.has_shown_optics = true;
                self.events.push(LinkEvent::Warning(OPTICS_LIT.to_owned()));
            }
            _ => {}
        });
        if !samples.is_empty() {
            if self.phase == Phase::Starting {
                out.notices.push(Notice::Up(self.description()));
            }
            (self.phase, self.sampled_us) = (Phase::Running, now_us);
        }
        samples
    }

    fn description(&self) -> Description {
        Description {
            model: if self.layout == Layout::Athena { "Muse S Athena" } else { "Muse" }.to_owned(),
            serial: self.serial.clone(),
            firmware: self.firmware.clone(),
            rate_hz: muse::RATE_HZ.into(),
            channels: CHANNELS,
            electrodes: &muse::ELECTRODES,
            derivations: &muse::DERIVATIONS,
            full_scale_uv: self.layout.full_scale_uv(),
            polarity: Polarity::ElectrodeMinusReference,
            has_speaker: false,
        }
    }
}
