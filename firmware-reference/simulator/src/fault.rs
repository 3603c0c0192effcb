//! Faults that come and go by the clock, to rehearse a night that goes wrong.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::board::BATTERY_VOLTS;
use crate::board::converter::ELECTRODE_KOHM;
use crate::{Frame, Headband};

const CHANNELS: usize = size_of::<Frame>() / size_of::<f32>();
/// The converter's own noise at 250 Hz and a gain of 24, from its datasheet.
const OWN_NOISE_UV: f32 = 0.14;
const MOST_NOISE_UV: f32 = 100_000.0;
/// Below the voltage at which the firmware switches off.
const EMPTY_VOLTS: f32 = 2.9;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// Of this channel, from 0.
    LeadOff(usize),
    LinkLoss,
    LowBattery {
        percent: f32,
    },
    Noise {
        uv_rms: f32,
    },
}

/// A fault and its time, for [`Options::fault`](crate::Options::fault). It is written `KIND[:VALUE][@FROM[-UNTIL]]`.
///
/// | Kind | Value | Does |
/// |---|---|---|
/// | `lead-off` | The channel: 1 | Takes that electrode off |
/// | `link-loss` | | Loses every byte on the serial port, both ways |
/// | `low-battery` | Percent: 10 | Sets the charge. At 0 the headband switches off until the fault ends |
/// | `noise` | µV RMS: 200 | Adds white noise to every channel |
///
/// Times are seconds of the signal, from the first sample of the first night or stream. Without them the
/// fault holds throughout, but a link is never lost before that sample.
///
/// ```
/// use sws_simulator::{Options, ScheduledFault};
///
/// let options = Options::default().fault("lead-off:2@60-90".parse()?);
/// assert!("lead-off:9".parse::<ScheduledFault>().is_err());
/// # Ok::<(), sws_simulator::ParseFaultError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct ScheduledFault {
    kind: Kind,
    span_s: Range<f64>,
}

/// Why a text is not a [`ScheduledFault`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseFaultError(&'static str);

impl fmt::Display for ParseFaultError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for ParseFaultError {}

impl FromStr for ScheduledFault {
    type Err = ParseFaultError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (kind, times) = text.split_once('@').unwrap_or((text, "0"));
        let (name, value) = kind.split_once(':').map_or((kind, None), |(name, value)| (name, Some(value)));
        let kind = parse_kind(name, value).map_err(ParseFaultError)?;
        let rule =
            "the time is @FROM or @FROM-UNTIL in seconds, such as @60-90, and must end after it begins";
        Ok(Self { kind, span_s: parse_span_s(times).ok_or(ParseFaultError(rule))? })
    }
}

fn parse_kind(name: &str, value: Option<&str>) -> Result<Kind, &'static str> {
    let number = |default: f32| value.map_or(Some(default), |value| value.parse().ok());
    match name {
        "lead-off" => number(1.0)
            .filter(|channel| channel.fract() == 0.0 && (1.0..=CHANNELS as f32).contains(channel))
            .map(|channel| Kind::LeadOff(channel as usize - 1))
            .ok_or("lead-off takes a channel from 1 to 8"),
        "link-loss" => value.is_none().then_some(Kind::LinkLoss).ok_or("link-loss takes no value"),
        "low-battery" => number(10.0)
            .filter(|percent| (0.0..=100.0).contains(percent))
            .map(|percent| Kind::LowBattery { percent })
            .ok_or("low-battery takes a percentage from 0 to 100"),
        "noise" => number(200.0)
            .filter(|uv_rms| *uv_rms > 0.0 && *uv_rms <= MOST_NOISE_UV)
            .map(|uv_rms| Kind::Noise { uv_rms })
            .ok_or("noise takes microvolts RMS, above 0 and up to 100000"),
        _ => Err("the faults are lead-off, link-loss, low-battery and noise"),
    }
}

fn parse_span_s(times: &str) -> Option<Range<f64>> {
    let span_s = match times.split_once('-') {
        Some((from, until)) => from.parse().ok()?..until.parse().ok()?,
        None => times.parse().ok()?..f64::INFINITY,
    };
    Some(span_s).filter(|span_s| !span_s.is_empty())
}

/// Keeps a headband as its faults have it.
#[derive(Debug, Default)]
pub(crate) struct Schedule {
    faults: Vec<ScheduledFault>,
    active: Vec<Kind>,
}

impl Schedule {
    pub(crate) fn add(&mut self, fault: ScheduledFault) {
        self.faults.push(fault);
    }

    /// Why a headband that is reached in this way could not show one of the faults, if so.
    pub(crate) fn conflict(&self, is_cyton: bool, has_bluetooth: bool) -> Option<&'static str> {
        self.faults.iter().find_map(|fault| match fault.kind {
            Kind::LowBattery { .. } if is_cyton => Some("a Cyton does not report its battery"),
            Kind::LinkLoss if has_bluetooth => {
                Some("link-loss cuts the serial port, and cannot cut Bluetooth")
            }
            _ => None,
        })
    }

    pub(crate) fn is_link_lost(&self) -> bool {
        self.active.contains(&Kind::LinkLoss)
    }

    /// Begins and ends the faults that are due.
    pub(crate) fn apply(&mut self, headband: &mut Headband) {
        if self.faults.is_empty() {
            return;
        }
        let signal_s = headband.signal_start_s().map(|start_s| headband.now().as_secs_f64() - start_s);
        let is_due = |fault: &&ScheduledFault| match signal_s {
            Some(signal_s) => fault.span_s.contains(&signal_s),
            None => fault.span_s.start == 0.0 && fault.kind != Kind::LinkLoss,
        };
        let due: Vec<Kind> = self.faults.iter().filter(is_due).map(|fault| fault.kind).collect();
        if due == self.active {
            return;
        }
        // All are ended and begun again, since two of a kind may overlap.
        let before = std::mem::replace(&mut self.active, due);
        before.iter().for_each(|kind| kind.end(headband));
        self.active.iter().for_each(|kind| kind.begin(headband));
        let empty = Kind::LowBattery { percent: 0.0 };
        if before.contains(&empty) && !self.active.contains(&empty) && !headband.is_powered() {
            headband.restart();
        }
    }
}

impl Kind {
    fn begin(self, headband: &mut Headband) {
        match self {
            Self::LeadOff(channel) => {
                headband.change_electrodes(|all| all.electrode_kohm[channel] = f32::INFINITY)
            }
            Self::LinkLoss => {}
            Self::LowBattery { percent: 0.0 } => headband.set_battery_volts(Some(EMPTY_VOLTS)),
            // The virtual gauge takes 3.0 to 4.2 V for 0 to 100 %.
            Self::LowBattery { percent } => headband.set_battery_volts(Some(3.0 + 1.2 * percent / 100.0)),
            Self::Noise { uv_rms } => {
                headband.change_electrodes(|all| all.noise_factor = uv_rms / OWN_NOISE_UV)
            }
        }
    }

    fn end(self, headband: &mut Headband) {
        match self {
            Self::LeadOff(channel) => {
                headband.change_electrodes(|all| all.electrode_kohm[channel] = ELECTRODE_KOHM)
            }
            Self::LinkLoss => {}
            Self::LowBattery { .. } => headband.set_battery_volts(Some(BATTERY_VOLTS)),
            Self::Noise { .. } => headband.change_electrodes(|all| all.noise_factor = 0.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_is_read_with_its_defaults_or_refused_with_its_rule() {
        for (text, kind, span_s) in [
            ("lead-off", Kind::LeadOff(0), 0.0..f64::INFINITY),
            ("lead-off:8@1.5", Kind::LeadOff(7), 1.5..f64::INFINITY),
            ("link-loss@60-90", Kind::LinkLoss, 60.0..90.0),
            ("low-battery", Kind::LowBattery { percent: 10.0 }, 0.0..f64::INFINITY),
            ("noise:50@0-3", Kind::Noise { uv_rms: 50.0 }, 0.0..3.0),
        ] {
            assert_eq!(text.parse(), Ok(ScheduledFault { kind, span_s }));
        }
        for (texts, words) in [
            (&["", "sweat", "@5"][..], "the faults are"),
            (&["lead-off:0", "lead-off:9", "lead-off:1.5", "lead-off:"], "from 1 to 8"),
            (&["link-loss:5"], "no value"),
            (&["low-battery:101", "low-battery:nan"], "from 0 to 100"),
            (&["noise:0", "noise:inf"], "microvolts"),
            (
                &["noise@", "noise@-5", "noise@9-9", "noise@9-3", "noise@nan", "noise@inf", "noise@1m"],
                "@FROM",
            ),
        ] {
            for text in texts {
                assert!(text.parse::<ScheduledFault>().unwrap_err().to_string().contains(words), "{text}");
            }
        }
    }
}
