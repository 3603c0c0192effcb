//! What the API and the page are told. These names are the JSON's, so they stay as they are.

use serde::Serialize;
use sws_lab::montage::ChannelMove;
use sws_stage::Stage;

use crate::alarm::AlarmStatus;
use crate::night::{HoldView, PolarityView};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum State {
    #[default]
    Connecting,
    /// There is no source: the session only shows past nights.
    Browsing,
    Ready,
    Recording,
    Paused,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Status {
    pub state: State,
    pub source: SourceStatus,
    pub sound: SoundStatus,
    pub marker_outputs: Vec<MarkerOutputStatus>,
    pub night: Option<NightStatus>,
    pub alarm: AlarmStatus,
    pub study: Option<StudyStatus>,
    pub problems: Vec<Problem>,
    /// The source's warnings, and what this session has lost or saved elsewhere. None stops the sound.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct SourceStatus {
    pub name: String,
    pub connected: bool,
    pub rate_hz: Option<f64>,
    /// The channel or derivation that the loop follows now.
    pub channel: Option<String>,
    /// All that it may follow, in order of preference.
    pub derivations: Vec<DerivationView>,
    pub firmware: Option<String>,
    pub battery_percent: Option<f32>,
    pub lost_samples: u64,
    pub lost_percent: f64,
    pub latency_ms: Option<f64>,
    pub signal: Option<&'static str>,
    pub electrodes: Vec<Electrode>,
    pub measures_impedance: bool,
    pub checking: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Electrode {
    pub label: String,
    pub impedance_kohm: Option<f32>,
    pub contact: &'static str,
    /// The state of its signal, while there are samples.
    pub signal: Option<&'static str>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct DerivationView {
    pub label: String,
    pub in_use: bool,
    pub signal: Option<&'static str>,
}

/// A move to another derivation.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct MoveView {
    pub time_s: f64,
    pub channel: String,
    pub cause: String,
    pub message: String,
}

impl MoveView {
    /// Every status carries them, so only the latest are kept. The log has them all.
    const MOST: usize = 20;

    pub(crate) fn add(views: &mut Vec<Self>, time_s: f64, moved: &ChannelMove) {
        if views.len() == Self::MOST {
            views.remove(0);
        }
        let (channel, cause) = (moved.label.clone(), moved.cause.clone());
        views.push(Self { time_s, channel, cause, message: moved.sentence() });
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct SoundStatus {
    pub output: String,
    pub state: &'static str,
    /// In dB SPL if `calibrated`, and otherwise in dB below the output's full level.
    pub level_db: f32,
    pub min_db: f32,
    pub max_db: f32,
    pub calibrated: bool,
    pub latency_calibrated: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct MarkerOutputStatus {
    pub name: String,
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct NightStatus {
    pub id: String,
    pub elapsed_s: f64,
    #[serde(serialize_with = "as_text")]
    pub stage: Stage,
    pub gate_open: bool,
    pub target_event: &'static str,
    /// Why the loop is silent, if it is.
    pub hold: Option<HoldView>,
    pub polarity: PolarityView,
    pub deep_sleep_min: f64,
    pub pulses: u32,
    pub withheld: u32,
    pub dropped: u32,
    pub latency_ms: f32,
    pub moves: Vec<MoveView>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct StudyStatus {
    pub participant: String,
    pub night: u32,
}

/// Something that keeps the night silent until it is put right.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Problem {
    pub kind: &'static str,
    pub message: String,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct EpochView {
    pub index: u32,
    #[serde(serialize_with = "as_text")]
    pub stage: Stage,
    pub probabilities: [f32; 5],
    pub pulses: u32,
    /// Power density in dB over 1 µV²/Hz, at 0.5, 1, … 25 Hz.
    pub spectrum_db: Vec<i8>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct EvokedView {
    pub pulses: u32,
    pub start_s: f64,
    pub rate_hz: f64,
    pub uv: Vec<f32>,
}

/// How a pulse that went to the output was timed, in Unix time.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Timing {
    /// When the last sample that the decision saw was taken.
    pub sampled_s: f64,
    pub decided_s: f64,
    pub planned_s: f64,
}

/// One message on the WebSocket. Times are seconds from the night's first sample.
#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum Notice<'a> {
    Status(&'a Status),
    Samples { time_s: f64, rate_hz: f64, channels: usize, uv: &'a [f32] },
    Trace { time_s: f64, rate_hz: f64, uv: &'a [f32] },
    Epoch(&'a EpochView),
    Evoked(&'a EvokedView),
    Pulse { time_s: f64, outcome: &'a str, reason: Option<&'a str>, timing: Option<Timing> },
    Marker { time_s: f64, text: &'a str },
    Arousal { time_s: f64 },
    Hold { time_s: f64, hold: Option<HoldView> },
    Polarity { time_s: f64, polarity: PolarityView },
    Gap { time_s: f64, duration_s: f64 },
    Nights,
    Lagged,
}

fn as_text<S: serde::Serializer>(stage: &Stage, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(stage)
}
