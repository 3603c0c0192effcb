//! The entries of a log, and their words. The words are stored, so they never change.

use sws_stage::{Stage, Stager};
use sws_stim::{ClosedLoop, Polarity, Protocol, Reason, SettingsError, Target};

use super::Details;
use super::delivery::{Delivery, from_name};
use crate::montage::ChannelMove;
use crate::{Annotation, EPOCH_S, Error, ErrorKind, Result, text::quoted};

const TURNED_OVER: &str = ", turned over";

/// Something done to the loop, just before the sample at the entry's time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Control {
    /// The sound was paused or resumed, by the user or by a fault.
    Paused(bool),
    /// The electrode came off or went back on.
    LeadOff(bool),
    /// The volume changed.
    Volume(f32),
    /// The latency changed.
    LatencyMs(f32),
    /// The converter's range is this.
    RailUv(f32),
    /// A pulse was asked for by hand.
    ManualPulse,
    /// So many pulses from before a restart count against the night's limit.
    EarlierPulses(u32),
    /// The night began so many seconds before this recording, which counts towards the gate's hours.
    EarlierSeconds(u32),
}

impl Control {
    /// Does it.
    pub fn apply<E, S: Stager, P: Protocol>(
        self,
        closed_loop: &mut ClosedLoop<E, S, P, impl Target>,
    ) -> std::result::Result<(), SettingsError> {
        match self {
            Self::Paused(paused) => closed_loop.set_paused(paused),
            Self::LeadOff(off) => closed_loop.set_lead_off(off),
            Self::Volume(volume) => closed_loop.set_volume(volume)?,
            Self::LatencyMs(latency_ms) => closed_loop.set_latency_ms(latency_ms)?,
            Self::RailUv(rail_uv) => closed_loop.set_rail_uv(rail_uv),
            Self::ManualPulse => closed_loop.request_pulse(),
            Self::EarlierPulses(pulses) => closed_loop.resume_count(pulses),
            Self::EarlierSeconds(night_s) => closed_loop.resume_hours(night_s),
        }
        Ok(())
    }
}

/// One line of a night's log.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Entry {
    /// Something done to the loop.
    Control(Control),
    /// So many samples did not reach the loop in time. The file may have them all the same, resent.
    Missed(u64),
    /// The night ended here. What follows only fills the last record.
    End,
    /// So many seconds are lost to the file too, which repeats the sample before them.
    Gap(f64),
    /// The sample at this time was taken at this Unix time, by the computer's clock.
    UnixTime(f64),
    /// The stage of the epoch that starts here.
    Stage(Stage),
    /// A pulse: at its real onset if it was delivered, and otherwise at the planned one.
    Pulse(Delivery),
    /// The pulse at this time was this cue of the playlist, counted from 1.
    Cue(usize),
    /// An arousal began.
    Arousal,
    /// The user's own words.
    Marker(String),
    /// The program's words, on a fault or the alarm.
    Note(String),
    /// From here on the loop is silent for this reason, or with `None` is free to play.
    Hold(Option<Reason>),
    /// The loop's verdict on which way up the signal is changed.
    Polarity {
        /// How the signal looks, after the `invert` setting.
        verdict: Polarity,
        /// Whether the loop now negates it by itself. The stored samples stay as they came.
        turned_over: bool,
    },
    /// The loop moved to another derivation, just before the sample at this time.
    Channel(ChannelMove),
    /// How much of the night so far a channel or a derivation has been usable.
    Usable {
        /// Its label.
        label: String,
        /// From 0 to 1. It is stored to four decimals.
        share: f64,
    },
    /// More on the pulse at this time, whose own entry follows.
    Details(Details),
    /// The probabilities of W, N1, N2, N3 and REM in the epoch that starts here.
    Probabilities([f32; 5]),
    /// The gate opened or shut.
    Gate(bool),
}

impl Entry {
    /// The annotation that stores it, at `time_s` from the first sample.
    pub fn at(&self, time_s: f64) -> Annotation {
        let text = match self {
            Self::Control(Control::Paused(paused)) => format!("sws paused {paused}"),
            Self::Control(Control::LeadOff(off)) => format!("sws lead-off {off}"),
            Self::Control(Control::Volume(volume)) => format!("sws volume {volume}"),
            Self::Control(Control::LatencyMs(latency_ms)) => format!("sws latency-ms {latency_ms}"),
            Self::Control(Control::RailUv(rail_uv)) => format!("sws rail-uv {rail_uv}"),
            Self::Control(Control::ManualPulse) => "sws manual".to_owned(),
            Self::Control(Control::EarlierPulses(pulses)) => format!("sws earlier-pulses {pulses}"),
            Self::Control(Control::EarlierSeconds(night_s)) => format!("sws earlier-seconds {night_s}"),
            Self::Missed(samples) => format!("sws missed {samples}"),
            Self::Channel(moved) => format!("sws channel {}", moved.to_words()),
            Self::Usable { label, share } => format!("usable: {share:.4} {label}"),
            Self::End => "sws end".to_owned(),
            // MNE leaves out whatever an annotation that starts with BAD covers.
            Self::Gap(duration_s) => return Annotation::new(time_s, "BAD_gap").lasting(*duration_s),
            Self::Stage(stage) => {
                // The standard texts of EDF+.
                let name = if *stage == Stage::Rem { "R" } else { stage.name() };
                return Annotation::new(time_s, format!("Sleep stage {name}")).lasting(EPOCH_S);
            }
            Self::UnixTime(unix_s) => format!("unix-time {unix_s:.3}"),
            Self::Pulse(Delivery::Played) => "pulse".to_owned(),
            Self::Pulse(delivery) => match delivery.words() {
                (word, Some(reason)) => format!("pulse {word}: {reason}"),
                (word, None) => format!("pulse {word}"),
            },
            Self::Cue(number) => format!("cue {number}"),
            Self::Details(details) => details.to_string(),
            Self::Probabilities(each) => {
                format!("probabilities {}", each.map(|p| format!("{p:?}")).join(" "))
            }
            Self::Gate(true) => "gate open".to_owned(),
            Self::Gate(false) => "gate shut".to_owned(),
            Self::Arousal => "arousal".to_owned(),
            Self::Marker(text) => format!("marker: {text}"),
            Self::Note(text) => format!("note: {text}"),
            Self::Hold(Some(reason)) => format!("hold: {reason}"),
            Self::Hold(None) => "hold ended".to_owned(),
            Self::Polarity { verdict, turned_over: true } => format!("polarity: {verdict}{TURNED_OVER}"),
            Self::Polarity { verdict, turned_over: false } => format!("polarity: {verdict}"),
        };
        Annotation::new(time_s, text)
    }

    /// An entry that the decisions depend on must be understood; any other may be passed over.
    pub(super) fn parse(annotation: &Annotation) -> Result<Option<Self>> {
        let text = annotation.text.as_str();
        Ok(match text.split_once(' ').unwrap_or((text, "")) {
            ("sws", rest) if rest.starts_with("log ") => None,
            ("sws", rest) => Some(Self::parse_input(rest).ok_or_else(|| {
                let message = format!("the night's log has {}, which this sws does not know", quoted(text));
                Error::new(ErrorKind::Format, message)
            })?),
            ("BAD_gap", "") => annotation.duration_s.map(Self::Gap),
            ("unix-time", unix_s) => unix_s.parse().ok().map(Self::UnixTime),
            ("Sleep", "stage R") => Some(Self::Stage(Stage::Rem)),
            ("Sleep", rest) => {
                rest.strip_prefix("stage ").and_then(|name| name.parse().ok()).map(Self::Stage)
            }
            ("pulse", "") => Some(Self::Pulse(Delivery::Played)),
            ("pulse", rest) => Delivery::parse(rest).map(Self::Pulse),
            ("cue", number) => number.parse().ok().map(Self::Cue),
            ("details", fields) => Some(Self::Details(Details::parse(fields))),
            ("probabilities", numbers) => {
                let each: Option<Vec<f32>> = numbers.split(' ').map(|number| number.parse().ok()).collect();
                each.and_then(|each| each.try_into().ok()).map(Self::Probabilities)
            }
            ("gate", "open") => Some(Self::Gate(true)),
            ("gate", "shut") => Some(Self::Gate(false)),
            ("arousal", "") => Some(Self::Arousal),
            ("marker:", words) => Some(Self::Marker(words.to_owned())),
            ("note:", words) => Some(Self::Note(words.to_owned())),
            ("hold:", name) => from_name(name).map(|reason| Self::Hold(Some(reason))),
            ("usable:", rest) => rest.split_once(' ').and_then(|(share, label)| {
                let share = share.parse().ok().filter(|share| (0.0..=1.0).contains(share))?;
                Some(Self::Usable { label: label.to_owned(), share })
            }),
            ("hold", "ended") => Some(Self::Hold(None)),
            ("polarity:", rest) => {
                let name = rest.strip_suffix(TURNED_OVER);
                let turned_over = name.is_some();
                from_name(name.unwrap_or(rest)).map(|verdict| Self::Polarity { verdict, turned_over })
            }
            _ => None,
        })
    }

    fn parse_input(text: &str) -> Option<Self> {
        Some(Self::Control(match text.split_once(' ').unwrap_or((text, "")) {
            ("paused", value) => Control::Paused(value.parse().ok()?),
            ("lead-off", value) => Control::LeadOff(value.parse().ok()?),
            ("volume", value) => Control::Volume(value.parse().ok()?),
            ("latency-ms", value) => Control::LatencyMs(value.parse().ok()?),
            ("rail-uv", value) => Control::RailUv(value.parse().ok()?),
            ("manual", "") => Control::ManualPulse,
            ("earlier-pulses", value) => Control::EarlierPulses(value.parse().ok()?),
            ("earlier-seconds", value) => Control::EarlierSeconds(value.parse().ok()?),
            ("missed", value) => return value.parse().ok().map(Self::Missed),
            ("channel", words) => return ChannelMove::from_words(words).map(Self::Channel),
            ("end", "") => return Some(Self::End),
            _ => return None,
        }))
    }
}
