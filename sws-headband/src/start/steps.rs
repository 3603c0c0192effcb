//! The commands that set a headband up for a night. Each changes one thing, so that a refusal can be traced
//! to a key of the settings file.

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{
    Acquisition, AlarmWindow, Command, MAX_PULSE_LEVEL, MAX_TAGGED_SETTINGS, Refusal, TaggedSetting,
    TaggedSettings,
};
use sws_link::Remote;
use sws_live::Settings;
use sws_stim::alarm::{AlarmSettings, Window};

use crate::Error;
use crate::describe::key_and_value;

pub(super) struct Step {
    command: Command,
    undo: Option<Command>,
    /// The key and the value that the command sets, if it sets just one.
    assignment: Option<(&'static str, String)>,
}

impl Step {
    /// A command after which nothing is left to fail.
    pub(super) fn last(command: Command) -> Self {
        Self { command, undo: None, assignment: None }
    }

    pub(super) fn untraced(command: Command, undo: Command) -> Self {
        Self { command, undo: Some(undo), assignment: None }
    }

    fn for_key(key: &'static str, value: impl ToString, command: Command, undo: Command) -> Self {
        Self { command, undo: Some(undo), assignment: Some((key, value.to_string())) }
    }

    /// Sends each setting that the headband has. One that it lacks is sent, for it to refuse, only if it is
    /// not at its default.
    pub(super) fn tagged(wanted: &NightSettings, present: &[TaggedSetting]) -> Self {
        let changed: Vec<_> = wanted.changes_from(&NightSettings::default()).collect();
        let is_among = |list: &[TaggedSetting], number| list.iter().any(|setting| setting.number == number);
        const { assert!(sws_stim::Setting::ALL.len() < MAX_TAGGED_SETTINGS, "one message must hold them all") };
        let sent = wanted.tagged().filter(|it| is_among(present, it.number) || is_among(&changed, it.number));
        let undo = TaggedSettings::from_slice(present).ok().map(Command::SetSettings);
        Self { command: Command::SetSettings(sent.collect()), undo, assignment: None }
    }

    /// The error for the user, which names the setting if the refusal can be traced to one.
    fn explain(&self, error: sws_link::Error) -> Error {
        let sws_link::Error::Refused(refusal) = error else { return error.into() };
        let assignment = match (&self.command, refusal) {
            (Command::SetSettings(sent), _) => {
                refusal.setting_position().and_then(|position| sent.get(position)).copied().map(key_and_value)
            }
            (_, Refusal::Invalid | Refusal::Unsupported) => {
                self.assignment.clone().map(|(key, value)| (key.to_owned(), value))
            }
            _ => None,
        };
        let Some((key, value)) = assignment else { return error.into() };
        let mut why = format!("this headband cannot set it to {value}");
        if key == "loop.limits.max_level" {
            why += &format!("; no host can raise its own ceiling, which is {MAX_PULSE_LEVEL} at most");
        }
        Error::setting(key, why)
    }
}

/// Carries the steps out. If one fails, those before it are undone.
pub(super) fn run(steps: &[Step], remote: &Remote) -> Result<(), Error> {
    for (done, step) in steps.iter().enumerate() {
        let Err(error) = remote.request(step.command.clone()) else { continue };
        for undo in steps[..done].iter().rev().filter_map(|step| step.undo.clone()) {
            // The first error is the one to tell of.
            let _ = remote.request(undo);
        }
        return Err(step.explain(error));
    }
    Ok(())
}

/// The steps from `present` to what `file` asks for, with `stimulation` in its place among them.
pub(super) fn plan(
    file: &Settings,
    night: &NightSettings,
    stimulation: Step,
    present: &sws_ble_proto::Settings,
) -> Result<Vec<Step>, Error> {
    let (mut steps, mut acquisition) = (Vec::new(), present.acquisition);
    let mut change = |key, value: u16, change: &dyn Fn(&mut Acquisition)| {
        let before = acquisition;
        change(&mut acquisition);
        let (command, undo) = (Command::SetAcquisition(acquisition), Command::SetAcquisition(before));
        Step::for_key(key, value, command, undo)
    };
    if let Some(rate_hz) = file.headband.rate_hz {
        steps.push(change("headband.rate_hz", rate_hz, &|it| it.rate_hz = rate_hz));
    }
    if let Some(gain) = file.headband.gain {
        steps.push(change("headband.gain", gain.into(), &|it| it.gain = gain));
    }
    let (key, channels) = channels(file, night, present.acquisition.channels)?;
    let sampling = change(key, channels.into(), &|it| it.channels = channels);
    // The loop's channel must be among those sampled after each step.
    if channels > present.acquisition.channels {
        steps.extend([sampling, stimulation]);
    } else {
        steps.extend([stimulation, sampling]);
    }

    let alarm = alarm(file, present.alarm, channels)?;
    if alarm != present.alarm {
        let (command, undo) = (Command::SetAlarm(alarm), Command::SetAlarm(present.alarm));
        steps.push(Step::for_key("alarm", "these values", command, undo));
    }
    Ok(steps)
}

/// How many channels to sample, and the key that asks for so many.
fn channels(file: &Settings, night: &NightSettings, present: u8) -> Result<(&'static str, u8), Error> {
    let mut needed = ("channel", night.channels_needed());
    match file.headband.eog_channel {
        Some(0) => return Err(Error::setting("headband.eog_channel", "channels count from 1")),
        Some(number) if number > needed.1 => needed = ("headband.eog_channel", number),
        _ => {}
    }
    let (key, number) = needed;
    match file.headband.channels {
        Some(channels) if channels < number => {
            Err(Error::setting(key, format!("it is {number}, and headband.channels is only {channels}")))
        }
        Some(channels) => Ok(("headband.channels", channels)),
        None => Ok((key, number.max(present))),
    }
}

/// What the file leaves out stays as the headband has it.
fn alarm(file: &Settings, present: Option<AlarmWindow>, channels: u8) -> Result<Option<AlarmWindow>, Error> {
    let kept = present.and_then(|alarm| alarm.settings());
    let mut settings = match (file.alarm.window.as_deref(), kept) {
        (Some("off"), _) => return Ok(None),
        (None, None) => return Ok(present),
        (None, Some(kept)) => kept,
        (Some(text), _) => {
            let window =
                text.parse::<Window>().map_err(|error| Error::setting("alarm.window", error.to_string()))?;
            let mut settings = kept.unwrap_or(AlarmSettings::new(window));
            settings.window = window;
            settings
        }
    };
    settings.trigger = file.alarm.trigger.unwrap_or(settings.trigger);
    settings.volume = file.alarm.volume.unwrap_or(settings.volume);
    let kept_eog = present.and_then(|alarm| alarm.eog_channel).filter(|&channel| channel < channels);
    let eog_channel = file.headband.eog_channel.and_then(|number| number.checked_sub(1));
    Ok(Some(AlarmWindow::new(&settings, eog_channel.or(kept_eog))))
}
