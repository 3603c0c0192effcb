//! From a greeting to a running stream, at first and after every interruption.

use sws_ble_proto::clock::ClockSync;
use sws_ble_proto::{Acquisition, Command, Info, Mode, Refusal, Settings, SettingsPage, Status, VERSION};

use super::requests::Requester;
use super::stream::Stream;
use super::wall_clock::wall_clock;
use super::{Headband, Phase};
use crate::event::{FULL_SCALE_COUNTS, UNCHECKED_DEVICE, printable};
use crate::session::{Actions, Notice};
use crate::{Description, Error, LinkEvent};

const HELLO_AGAIN_US: u64 = 500_000;
const SETUP_US: u64 = 10_000_000;
const REST_US: u64 = 1_000_000;

/// What the device has said of itself since the last greeting.
#[derive(Default)]
pub(super) struct Reported {
    pub info: Option<Info>,
    pub settings: Option<Settings>,
    pub status: Option<Status>,
    pub page: Option<SettingsPage>,
}

impl Headband {
    pub(super) fn greet(&mut self, now_us: u64) {
        self.reported = Reported::default();
        self.clock = ClockSync::default();
        self.hello_at_us = 0;
        self.enter(Phase::Greeting, now_us);
    }

    fn enter(&mut self, phase: Phase, now_us: u64) {
        self.phase = phase;
        self.phase_since_us = now_us;
    }

    /// Gives up on this attempt but keeps the connection, over which the alarm can still be stopped.
    pub(super) fn interrupt(&mut self, why: Error, now_us: u64, out: &mut Actions) {
        out.notices.push(Notice::Down(why));
        while self.requests.take(|pending| matches!(pending.requester, Requester::Setup)).is_some() {}
        self.enter(Phase::Resting, now_us);
    }

    pub(super) fn advance_setup(&mut self, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        let waited_us = now_us.saturating_sub(self.phase_since_us);
        match self.phase {
            Phase::Resting if waited_us >= REST_US => self.greet(now_us),
            Phase::Greeting if waited_us >= SETUP_US => return Err(Error::NoAnswer),
            Phase::Preparing if waited_us >= SETUP_US => return Err(Error::NoSamples),
            Phase::Greeting | Phase::Preparing if self.is_setting_up() => {}
            Phase::Greeting => self.prepare(now_us, out)?,
            Phase::Preparing if self.options.without_samples => self.run(now_us, out),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn is_setting_up(&self) -> bool {
        self.requests.any(|pending| matches!(pending.requester, Requester::Setup))
    }

    /// Asks the device to describe itself, unless that has just been done.
    pub(super) fn say_hello(&mut self, now_us: u64) {
        if now_us >= self.hello_at_us && !self.is_setting_up() {
            self.hello_at_us = now_us + HELLO_AGAIN_US;
            self.requests.push(Command::Hello { version: VERSION }, Requester::Setup);
        }
    }

    /// Notes whether the device that describes itself is the one that the link was opened to.
    pub(super) fn take_info(&mut self, info: Info) {
        self.is_other_device = self
            .last_info
            .as_ref()
            .is_some_and(|last| (&last.serial, &last.model) != (&info.serial, &info.model));
        self.reported.info = Some(info);
    }

    fn prepare(&mut self, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        if let Some(info) = self.reported.info.as_ref().filter(|info| info.version != VERSION) {
            return Err(Error::Version(info.version));
        }
        let Reported { info: Some(info), settings: Some(settings), status: Some(status), .. } =
            &self.reported
        else {
            self.say_hello(now_us);
            return Ok(());
        };
        if self.is_other_device {
            return Err(Error::Replaced);
        }
        let mut commands = vec![Command::SetClock(wall_clock(&jiff::ZonedDateTime::now()))];
        if !self.options.without_samples {
            commands.extend(preparing_commands(
                self.options.applied_to(settings.acquisition),
                settings,
                status,
            )?);
            commands.push(
                self.followed_channel.map_or(Command::SetMode(Mode::Streaming), Command::StreamOnChannel),
            );
        }
        let has_restarted = self.last_info.as_ref().is_some_and(|last| last.boot_id != info.boot_id);
        if let Some(stream) = &mut self.stream
            && (has_restarted || !stream.is_continued_by(settings, status.next_sample))
        {
            stream.poll(u64::MAX, out);
            self.count_is_broken = true;
        }
        self.last_info = Some(info.clone());
        commands.into_iter().for_each(|command| self.requests.push(command, Requester::Setup));
        self.enter(Phase::Preparing, now_us);
        Ok(())
    }

    /// Samples with this tag have come while preparing. They are taken once their settings are known.
    pub(super) fn begin_stream(&mut self, tag: u8, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        if self.is_setting_up() || self.options.without_samples {
            return Ok(());
        }
        let Some(settings) = self.reported.settings.as_ref().filter(|settings| settings.stream == tag) else {
            self.say_hello(now_us);
            return Ok(());
        };
        if self.options.applied_to(settings.acquisition) != settings.acquisition {
            // A sample of the old stream may still have been on its way.
            self.say_hello(now_us);
            return Ok(());
        }
        match &mut self.stream {
            Some(stream) if self.count_is_broken || stream.tag() != tag => stream.restart(settings, out)?,
            Some(_) => {}
            None => self.stream = Some(Stream::new(self.origin, settings)?),
        }
        self.options = self.options.pinned_to(settings.acquisition);
        self.count_is_broken = false;
        self.run(now_us, out);
        Ok(())
    }

    fn run(&mut self, now_us: u64, out: &mut Actions) {
        let Reported { info: Some(info), settings: Some(settings), status: Some(status), .. } =
            &self.reported
        else {
            return;
        };
        out.notices.push(Notice::Up(Description {
            model: printable(&info.model),
            serial: printable(&info.serial),
            firmware: printable(&info.firmware),
            rate_hz: settings.acquisition.rate_hz.into(),
            channels: settings.acquisition.channels.into(),
            electrodes: &[],
            derivations: &[],
            full_scale_uv: settings.microvolts_per_count * FULL_SCALE_COUNTS,
            polarity: settings.acquisition.polarity,
            has_speaker: true,
        }));
        out.event(LinkEvent::Settings(settings.clone()));
        out.event(LinkEvent::Status(status.clone()));
        if std::mem::replace(&mut self.has_run, true) && info.serial.is_empty() {
            out.event(LinkEvent::Warning(UNCHECKED_DEVICE.to_owned()));
        }
        self.phase = Phase::Running;
        self.sampled_us = now_us;
    }
}

/// What comes before the command that starts the stream.
fn preparing_commands(
    wanted: Acquisition,
    settings: &Settings,
    status: &Status,
) -> Result<Vec<Command>, Error> {
    if status.mode == Mode::Standalone {
        return Err(Error::Standalone);
    }
    let change = [Command::SetMode(Mode::Idle), Command::SetAcquisition(wanted)];
    let change = change.into_iter().filter(|_| wanted != settings.acquisition);
    Ok(change.chain([Command::SendSamples(true)]).collect())
}

/// Why setup failed, if it cannot do without this command.
pub(super) fn failure(command: &Command, error: Error) -> Option<Error> {
    match (command, error) {
        (Command::SetClock(_), Error::Refused(_)) => None,
        (Command::SetAcquisition(wanted), Error::Refused(Refusal::Invalid | Refusal::Unsupported)) => {
            let Acquisition { channels, rate_hz, gain, .. } = wanted;
            Some(Error::Unsupported(format!("{channels} channels at {rate_hz} Hz with a gain of {gain}")))
        }
        (_, error) => Some(error),
    }
}
