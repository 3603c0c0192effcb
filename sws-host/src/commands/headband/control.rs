//! `sws headband`: what a headband needs to be told before a night alone.

use anyhow::{Context, Result};
use sws_ble_proto::{AlarmWindow, Command, Mode};
use sws_headband::{NightRequest, SettingsFile};
use sws_stim::alarm::{AlarmSettings, Trigger, Window};
use sws_stim::{EstimatorKind, Pattern, Sham};

use super::DeviceArgs;
use crate::commands::offline::console;

#[derive(clap::Args)]
pub struct Control {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    device: DeviceArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show its firmware, battery, mode, settings and alarm, and why it is silent
    Status,
    /// Start a night that it runs alone, with the settings file and these flags. It keeps them for later nights
    Start(Start),
    /// End its night
    Stop,
    /// Set its smart alarm, for every morning
    Alarm(Alarm),
    /// Turn its alarm off
    AlarmOff,
    /// Ring its alarm briefly
    AlarmTest,
    /// Make it forget every paired computer and phone
    Forget,
}

#[derive(clap::Args)]
struct Start {
    /// From 0 to 1
    #[arg(long, value_parser = volume)]
    volume: Option<f32>,
    /// Where a sound starts: 0 is the rising zero crossing, 90 the up-state peak
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    target_phase: Option<f32>,
    /// A protocol, as for `sws replay`
    #[arg(long, value_name = "NAME")]
    protocol: Option<Pattern>,
    /// An estimator, as for `sws replay`
    #[arg(long, value_name = "NAME")]
    estimator: Option<EstimatorKind>,
    /// Decide and log, but play nothing, until --sham=false
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    sham: Option<bool>,
}

#[derive(clap::Args)]
struct Alarm {
    /// The wake window in local time, such as 06:30-07:00
    window: Window,
    /// Wake in light sleep, rather than at the end of REM sleep
    #[arg(long)]
    light_sleep: bool,
    /// The volume that it rises to, from 0 to 1
    #[arg(long, value_parser = volume)]
    volume: Option<f32>,
}

fn volume(text: &str) -> Result<f32> {
    text.parse().ok().filter(|volume| (0.0..=1.0).contains(volume)).context("a volume is from 0 to 1")
}

impl Control {
    pub fn run(self) -> Result<()> {
        let file = SettingsFile::load(self.device.settings.as_deref())?;
        let settings = file.as_ref().map(|file| file.settings().clone()).unwrap_or_default();
        let headband = self.device.connect(&settings)?;
        let (command, done) = match self.action {
            Action::Status => {
                let rows = headband.describe()?;
                return console::print(|out| out.write_all(table(&rows).as_bytes()));
            }
            Action::Start(start) => {
                let started = headband.start(&start.request(file))?;
                if !started.unused_keys.is_empty() {
                    console::warn(&[format!(
                        "a night alone has no use for {}",
                        started.unused_keys.join(", ")
                    )]);
                }
                eprint!("The night has begun.\n{}", table(&started.description));
                return Ok(());
            }
            Action::Stop => (Command::SetMode(Mode::Idle), "The headband is idle.".to_owned()),
            Action::Alarm(alarm) => {
                let eog_channel = settings.headband.eog_channel.and_then(|number| number.checked_sub(1));
                let window = AlarmWindow::new(&alarm.settings(), eog_channel);
                (Command::SetAlarm(Some(window)), format!("The alarm is set for {}.", alarm.window))
            }
            Action::AlarmOff => (Command::SetAlarm(None), "The alarm is off.".to_owned()),
            Action::AlarmTest => (Command::TestAlarm, "The alarm is ringing.".to_owned()),
            Action::Forget => {
                (Command::ForgetHosts, "Remove it in the system's Bluetooth settings too.".to_owned())
            }
        };
        headband.request(command)?;
        eprintln!("{done}");
        Ok(())
    }
}

impl Start {
    fn request(self, file: Option<SettingsFile>) -> NightRequest {
        let mut request = NightRequest::default();
        request.file = file;
        request.volume = self.volume;
        request.target_phase_deg = self.target_phase;
        request.protocol = self.protocol;
        request.estimator = self.estimator;
        request.sham = self.sham.map(|is_sham| if is_sham { Sham::Silent } else { Sham::Off });
        request
    }
}

impl Alarm {
    fn settings(&self) -> AlarmSettings {
        let mut settings = AlarmSettings::new(self.window);
        settings.trigger = if self.light_sleep { Trigger::LightSleep } else { Trigger::RemEnd };
        settings.volume = self.volume.unwrap_or(settings.volume);
        settings
    }
}

fn table(rows: &[(&str, String)]) -> String {
    rows.iter().map(|(heading, text)| format!("{heading:<12} {text}\n")).collect()
}
