//! The task that decides everything: the mode, the night, the alarm and what hosts are told.
//!
//! Its state is divided into parts, a module each, whose fields nothing else can reach. [`Control`] only
//! passes news between them: here for time and the other tasks, in `commands` for a host's commands, and
//! in `sampling` for a night's samples.
//!
//! The task waits for nobody. Whatever it hands to another task goes into a queue, and a full queue is
//! counted or refused.

mod alarm;
mod commands;
mod contact;
mod converter;
mod cyton;
mod event_log;
mod health;
mod hosts;
mod local_time;
mod montage;
mod night;
mod pairing;
mod pulses;
mod reporter;
mod sampling;
mod saver;
mod settings;
mod silence;

use embassy_futures::join::join;
use embassy_futures::select::{Either4, select4};
use embassy_futures::yield_now;
use sws_ble_proto::{Battery, EventKind, Fault, Info, Message, Mode, Refusal, Status};

use self::alarm::Alarm;
use self::contact::Contact;
use self::converter::Converter;
use self::cyton::Cyton;
use self::health::Health;
use self::hosts::SampleSender;
use self::local_time::LocalTime;
pub use self::night::LATENCY_MS;
use self::night::Night;
use self::pairing::Pairing;
use self::pulses::Pulses;
use self::reporter::Reporter;
use self::saver::Saver;
use self::settings::DeviceSettings;
use crate::Device;
use crate::acquisition::Acquired;
use crate::board::{Calendar, Clock, Identity};
use crate::shared::{Input, Press};
use crate::storage::Saved;
use crate::supervisor::within;

/// Several to each round of the supervisor.
const TICK_US: u64 = 250_000;
const STATUS_US: u64 = 1_000_000;
/// Within the watchdog's timeout.
const BOOT_TIMEOUT_US: u64 = 5_000_000;

/// Runs the night, the alarm and the conversation with hosts.
pub async fn control(
    device: &Device,
    clock: &impl Clock,
    mut calendar: impl Calendar,
    identity: Identity,
) -> ! {
    let (loaded, converter) = join(
        within(clock, BOOT_TIMEOUT_US, device.storage.loaded.wait()),
        within(clock, BOOT_TIMEOUT_US, device.acquisition.output.receive()),
    )
    .await;
    // Made apart from the rest, which passes through the stack more than once on its way into the task.
    let mut sender = SampleSender::new();
    let mut control = Control::new(device, &mut calendar, &mut sender, identity, loaded.flatten());
    control.now_us = clock.now_us();
    control.boot(converter.unwrap_or(Acquired::Failed));
    loop {
        let (outcomes, acquired) = (&device.sound.outcomes, &device.acquisition.output);
        let tick = clock.sleep_until_us(control.next_tick_us);
        let work = select4(tick, outcomes.receive(), acquired.receive(), device.inbox.receive()).await;
        control.now_us = clock.now_us();
        match work {
            Either4::First(()) => {}
            Either4::Second((number, outcome)) => {
                control.pulses.finish(number, outcome, control.now_us, &mut control.reporter);
            }
            Either4::Third(acquired) => {
                // The loop's work grows with the length of a gap, which must not starve the other tasks.
                while control.skip_towards(&acquired) {
                    yield_now().await;
                    control.now_us = clock.now_us();
                    control.tick();
                }
                control.handle_acquired(acquired);
            }
            Either4::Fourth(input) => control.handle_input(input),
        }
        // An embassy timer is never ready when first polled, so a backlog would hide the tick.
        control.tick();
        control.reporter.hosts.send_queued();
        if !acquired.is_empty() {
            yield_now().await;
        }
    }
}

/// Whether a command was carried out.
type Answer = Result<(), Refusal>;

fn require(condition: bool, otherwise: Refusal) -> Answer {
    if condition { Ok(()) } else { Err(otherwise) }
}

struct Control<'a> {
    /// When the work in hand began.
    now_us: u64,
    next_tick_us: u64,
    next_status_us: u64,
    info: Info,
    settings: DeviceSettings,
    time: LocalTime<'a>,
    alarm: Alarm<'a>,
    pairing: Pairing<'a>,
    converter: Converter<'a>,
    contact: Contact<'a>,
    night: Night,
    pulses: Pulses<'a>,
    cyton: Cyton<'a>,
    health: Health<'a>,
    saver: Saver<'a>,
    reporter: Reporter<'a>,
}

impl<'a> Control<'a> {
    /// `loaded` is `None` if the flash could not be read.
    fn new(
        device: &'a Device,
        calendar: &'a mut dyn Calendar,
        sender: &'a mut SampleSender,
        id: Identity,
        loaded: Option<Saved>,
    ) -> Self {
        let is_loaded = loaded.is_some();
        let saved = loaded.unwrap_or_default();
        Self {
            now_us: 0,
            next_tick_us: 0,
            next_status_us: 0,
            info: id.info(),
            settings: DeviceSettings::resume(&saved),
            time: LocalTime::resume(calendar, &saved),
            alarm: Alarm::resume(device, &saved),
            pairing: Pairing::resume(device, &saved, is_loaded),
            converter: Converter::new(device),
            contact: Contact::new(device),
            night: Night::resume(&saved),
            pulses: Pulses::new(device),
            cyton: Cyton::new(device),
            health: Health::new(device),
            saver: Saver::resume(device, &saved, is_loaded),
            reporter: Reporter::new(device, sender),
        }
    }

    fn boot(&mut self, converter: Acquired) {
        // Either of the two tells boots apart when the other has failed.
        self.info.boot_id = self.saver.boots().wrapping_add(self.time.unix_s().unwrap_or(0) as u32);
        self.handle_acquired(converter);
        self.resume_night();
        self.save();
    }

    fn tick(&mut self) {
        if self.now_us < self.next_tick_us {
            return;
        }
        self.next_tick_us = self.now_us + TICK_US;
        self.poll_alarm();
        self.check_health();
        self.pairing.poll(self.now_us);
        self.reporter.log.poll(self.now_us);
        if self.saver.is_due(self.now_us) {
            self.save();
        }
        if self.now_us >= self.next_status_us {
            self.send_status();
        }
    }

    fn handle_input(&mut self, input: Input) {
        match input {
            Input::Received { link, message, packet_len } => self.handle_message(link, &message, packet_len),
            Input::Cyton(command) => self.handle_cyton_command(command),
            Input::Disconnected(link) => {
                let got_samples = self.reporter.hosts.close(link);
                // Nobody is left to call off the pulses that this host asked for.
                if got_samples && self.night.mode() == Mode::Streaming {
                    self.pulses.cancel(self.now_us);
                }
            }
            Input::LinkDrained => {}
            Input::Bonded(bond) => {
                self.pairing.add(bond);
                self.save();
            }
            Input::RadioFailed => self.set_fault(Fault::Radio, true),
            Input::Stored { working, log_end } => {
                self.reporter.log.set_end(log_end);
                self.saver.set_flash_working(working);
            }
            Input::LogChunk { from, found } => self.reporter.hosts.send_log(from, found),
            Input::Battery(battery) => self.handle_battery(battery),
            Input::BatteryEmpty => self.shut_down(),
            Input::Button(press) => self.handle_press(press),
        }
    }

    fn handle_press(&mut self, press: Press) {
        match press {
            Press::Short if self.alarm.is_waking() => self.alarm.snooze(),
            Press::Long if self.alarm.is_waking() => self.alarm.dismiss(),
            Press::Short => self.pairing.allow(self.now_us),
            Press::Long if self.night.mode() == Mode::Idle => _ = self.set_mode(Mode::Standalone),
            Press::Long => _ = self.set_mode(Mode::Idle),
        }
        self.poll_alarm();
    }

    fn handle_battery(&mut self, battery: Option<Battery>) {
        self.health.set_battery(battery);
        self.set_fault(Fault::FuelGauge, battery.is_none());
        if let Some(battery) = battery
            && self.night.take_battery_report(self.now_us)
        {
            self.report(EventKind::Battery(battery));
        }
    }

    fn shut_down(&mut self) {
        self.set_fault(Fault::LowBattery, true);
        self.cyton.stop();
        self.end_night();
        self.reporter.log.flush();
        self.save();
        self.send_status();
        self.saver.signal_when_written();
    }

    /// Moves the alarm on, and passes on whatever has changed it.
    fn poll_alarm(&mut self) {
        let change = self.alarm.poll(self.time.local_s(), self.now_us);
        if change.needs_saving {
            self.save();
        }
        if let Some(state) = change.new_state {
            self.report(EventKind::Alarm(state));
            self.send_status();
        }
    }

    fn check_health(&mut self) {
        self.set_fault(Fault::Sound, self.health.has_sound_failed());
        self.set_fault(Fault::Storage, self.saver.has_failed() || self.reporter.log.has_lost_events());
        self.health.signal_alive(self.converter.hangs(self.now_us));
    }

    /// A new fault mutes first, and is then reported.
    fn set_fault(&mut self, fault: Fault, present: bool) {
        let is_new = self.health.set(fault, present);
        if is_new {
            self.pulses.mute();
            self.report(EventKind::Fault(fault));
        }
    }

    /// Hands the flash what each part wants kept through a restart.
    fn save(&mut self) {
        let mut saved = Saved::default();
        self.settings.store(&mut saved);
        self.time.store(&mut saved);
        self.alarm.store(&mut saved);
        self.pairing.store(&mut saved);
        self.night.store(&mut saved);
        self.saver.save(saved);
    }

    /// Logs and sends something that happened at the newest sample.
    fn report(&mut self, kind: EventKind) {
        self.reporter.report(self.converter.event(kind), self.now_us);
    }

    fn send_settings(&mut self) {
        let mut settings = self.settings.message(self.night.mode());
        settings.stream = self.converter.stream();
        settings.alarm = self.alarm.window();
        self.reporter.hosts.broadcast(&Message::Settings(settings));
    }

    fn send_status(&mut self) {
        self.next_status_us = self.now_us + STATUS_US - TICK_US / 2;
        let mut status = Status::default();
        status.mode = self.night.mode();
        status.paused = self.night.is_paused();
        status.battery = self.health.battery();
        status.lead_off = self.contact.off();
        status.impedance_kohm = self.contact.kohm().iter().copied().collect();
        status.next_sample = self.converter.next_sample();
        status.missed_samples = self.converter.missed_samples();
        status.late_pulses = self.pulses.late();
        status.log_end = self.reporter.log.end();
        status.alarm = self.alarm.state();
        status.clock = self.time.wall_clock();
        status.fault = self.health.worst_fault();
        status.closed_loop = self.night.loop_status();
        self.reporter.hosts.broadcast(&Message::Status(status));
    }
}
