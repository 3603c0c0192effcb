//! What a stream's description says of its channels and its rate, in the terms of a recording.

use labstream_net::Node;
use labstream_wire::{Format, Sample, Value};

use super::find::Description;
use crate::source::StreamInfo;
use crate::source::info::{OtherSignal, USUAL_FULL_SCALE_UV, is_storable};
use crate::stream_settings::microvolts_per;

const LEAST_RATE_HZ: f64 = 100.0;
const MOST_RATE_HZ: f64 = 2000.0;
const LABEL_BYTES: usize = 16;
const UNIT_BYTES: usize = 8;
/// With this range, 24 bits hold whole numbers exactly.
const WHOLE_NUMBERS: f64 = 8_388_607.0;
const MOST_G: f64 = 64.0;
/// Types of channel that are an electrode's.
const ELECTRODE_TYPES: [&str; 8] = ["eeg", "eog", "emg", "ecg", "ekg", "exg", "ref", "bip"];
/// How the labels and types of channels that carry codes begin. Some senders call all their channels EEG.
const CODE_WORDS: [&str; 9] =
    ["trig", "sti", "status", "marker", "event", "count", "sample", "packet", "valid"];
/// And those of other sensors.
const SENSOR_WORDS: [&str; 5] = ["acc", "gyr", "batt", "ppg", "timestamp"];

#[derive(Clone, Debug)]
pub(super) struct Channel {
    /// Its place in the stream's samples.
    pub position: usize,
    pub label: String,
    /// From the stream's numbers to microvolts, or to its own unit.
    pub scale: f64,
    /// `None` for a voltage.
    pub other: Option<OtherSignal>,
    is_eeg: bool,
}

/// A stream's channels in the recording's order: the voltages first.
#[derive(Clone, Debug)]
pub(super) struct Channels {
    pub all: Vec<Channel>,
    /// So many of the stream's samples make one of ours.
    pub factor: usize,
    pub rate_hz: f64,
    pub warnings: Vec<String>,
}

impl Channels {
    /// `true_unit` takes the place of what the stream says of its electrodes. An error goes on from the stream's name.
    pub(super) fn new(stream: &Description, true_unit: Option<&str>) -> Result<Self, String> {
        let sent_hz = stream.nominal_srate;
        if stream.format == Format::String || sent_hz == 0.0 {
            return Err("holds markers or other irregular samples, not EEG".to_owned());
        }
        if !(LEAST_RATE_HZ..=sws_lab::limits::RATE_HZ).contains(&sent_hz) {
            return Err(format!("has a rate of {sent_hz} Hz; EEG needs from {LEAST_RATE_HZ} Hz to 1 MHz"));
        }
        let factor = (sent_hz / MOST_RATE_HZ).ceil();
        let rate_hz = storable_rate_hz(sent_hz / factor);
        let mut channels = Self { all: Vec::new(), factor: factor as usize, rate_hz, warnings: Vec::new() };
        if factor > 1.0 {
            channels.warnings.push(format!("the stream's {sent_hz} Hz are averaged down to {rate_hz} Hz"));
        }

        let described = stream.desc.child("channels").into_iter().flat_map(|list| &list.children);
        let described: Vec<&Node> = described.filter(|node| node.name == "channel").collect();
        let count = stream.channel_count as usize;
        if !described.is_empty() && described.len() != count {
            return Err(format!(
                "has {count} channels but describes {}, so their labels may be wrong",
                described.len()
            ));
        }
        let blank = Node::default();
        for position in 0..count {
            channels.add(position, described.get(position).copied().unwrap_or(&blank), true_unit)?;
        }
        channels.all.sort_by_key(|channel| channel.other.is_some());
        channels.note_others()?;
        Ok(channels)
    }

    pub(super) fn stream_info(&self) -> StreamInfo {
        let mut info =
            StreamInfo::new(self.rate_hz, self.all.iter().map(|channel| &channel.label)).equipment("LSL");
        info.other_signals = self.all.iter().filter_map(|channel| channel.other.clone()).collect();
        info.derivation(&self.all[self.first_eeg()].label)
    }

    /// The first channel that looks like EEG, or else the first.
    pub(super) fn first_eeg(&self) -> usize {
        self.all.iter().position(|channel| channel.is_eeg).unwrap_or(0)
    }

    pub(super) fn voltages(&self) -> &[Channel] {
        &self.all[..self.all.partition_point(|channel| channel.other.is_none())]
    }

    pub(super) fn peak_uv(&self, sample: &Sample) -> f32 {
        let sizes_uv = self.voltages().iter().map(|channel| channel.read(sample).abs() as f32);
        sizes_uv.filter(|uv| uv.is_finite()).fold(0.0, f32::max)
    }

    fn add(&mut self, position: usize, node: &Node, true_unit: Option<&str>) -> Result<(), String> {
        let field = |name| node.child_value_of(name).trim();
        let own_label = if field("label").is_empty() { field("name") } else { field("label") };
        let label = self.storable_label(own_label, position + 1);
        if !own_label.is_empty() && label != own_label {
            self.warnings.push(format!("the stream's channel {own_label:?} is recorded as {label:?}"));
        }

        let (kind, unit) = (field("type").to_lowercase(), field("unit"));
        let begins_with = |words: &[&str]| {
            words.iter().any(|word| kind.starts_with(word) || own_label.to_lowercase().starts_with(word))
        };
        let is_code = begins_with(&CODE_WORDS);
        let is_electrode = (kind.is_empty() || ELECTRODE_TYPES.iter().any(|word| kind.contains(word)))
            && !is_code
            && !begins_with(&SENSOR_WORDS);
        let stated_uv = if is_electrode { stated_microvolts(unit) } else { microvolts_per(unit) };
        let own_scale = match field("scaling_factor") {
            "" => 1.0,
            text => (text.parse().ok().filter(|scale: &f64| scale.is_normal()))
                .ok_or_else(|| format!("gives channel {label:?} the scaling factor {text:?}"))?,
        };

        let (scale, other) = match (true_unit.and_then(microvolts_per), stated_uv) {
            (Some(true_uv), _) if is_electrode => (true_uv, None),
            (_, Some(stated_uv)) if !is_code => (own_scale * stated_uv, None),
            _ if is_electrode => return Err(describe_missing_unit(&label, unit)),
            _ if is_code => (1.0, Some(OtherSignal { unit: String::new(), full_scale: WHOLE_NUMBERS })),
            _ => {
                let full_scale = if unit == "g" { MOST_G } else { USUAL_FULL_SCALE_UV.into() };
                (own_scale, Some(OtherSignal { unit: ascii(unit, UNIT_BYTES), full_scale }))
            }
        };
        let is_eeg = is_electrode && matches!(&*kind, "" | "eeg") && !sws_lab::names_other_signal(&label);
        self.all.push(Channel { position, label, scale, other, is_eeg });
        Ok(())
    }

    /// The channel's own label as far as a BDF header can hold it, with its number if that is taken.
    fn storable_label(&self, own: &str, number: usize) -> String {
        let own = if own.is_empty() { format!("Ch{number}") } else { ascii(own, LABEL_BYTES) };
        let numbered = (number..).map(|number| {
            let suffix = format!("_{number}");
            ascii(&own, LABEL_BYTES - suffix.len()) + &suffix
        });
        let is_free = |label: &String| self.all.iter().all(|other| !other.label.eq_ignore_ascii_case(label));
        let mut labels = std::iter::once(own.clone()).chain(numbered);
        labels.find(|label| is_storable(label) && is_free(label)).unwrap_or_default()
    }

    fn note_others(&mut self) -> Result<(), String> {
        let others = self.all[self.voltages().len()..].iter().map(|channel| channel.label.as_str());
        let others = others.collect::<Vec<_>>().join(", ");
        if self.voltages().is_empty() {
            return Err(format!("has no channel of EEG, only {others}"));
        }
        if !others.is_empty() {
            self.warnings.push(format!("these channels are no voltages, and are only recorded: {others}"));
        }
        Ok(())
    }
}

impl Channel {
    /// Its value in a sample. Text, or a sample that is too short, gives NaN.
    pub(super) fn read(&self, sample: &Sample) -> f64 {
        self.scale
            * match sample.values.get(self.position) {
                Some(&Value::F32(value)) => value.into(),
                Some(&Value::F64(value)) => value,
                Some(&Value::I8(value)) => value.into(),
                Some(&Value::I16(value)) => value.into(),
                Some(&Value::I32(value)) => value.into(),
                Some(&Value::I64(value)) => value as f64,
                Some(Value::Str(_)) | None => f64::NAN,
            }
    }

    pub(super) fn carries_codes(&self) -> bool {
        self.other.as_ref().is_some_and(|other| other.full_scale == WHOLE_NUMBERS)
    }
}

/// MNE-LSL gives an electrode's unit as a power of ten of the volt.
fn stated_microvolts(unit: &str) -> Option<f64> {
    match unit.parse() {
        Ok(power @ (0 | -3 | -6 | -9)) => Some(10f64.powi(power + 6)),
        _ => microvolts_per(unit),
    }
}

fn describe_missing_unit(label: &str, unit: &str) -> String {
    let found = match unit {
        "" => format!("gives channel {label:?} no unit"),
        unit => format!("gives channel {label:?} the unit {unit:?}, which is no voltage"),
    };
    format!(
        "{found}. State the true one with --unit, or lsl.unit in the settings: V, mV, uV or nV, \
         or a multiple such as \"0.1 uV\""
    )
}

/// Printable ASCII, of at most so many bytes.
fn ascii(text: &str, most_bytes: usize) -> String {
    let letters = text.chars().map(|letter| match letter {
        ' '..='~' => letter,
        '\u{b5}' | '\u{3bc}' => 'u',
        _ => '_',
    });
    letters.take(most_bytes).collect::<String>().trim().to_owned()
}

/// The rate, to within a millionth, at which a BDF record of about a second holds a whole number of samples.
fn storable_rate_hz(rate_hz: f64) -> f64 {
    let samples = (rate_hz - 1e-4).ceil();
    let record_s = (samples / rate_hz * 1e6).round() / 1e6;
    // A header keeps 127.5 Hz exactly in records of 2 s.
    if (2.0 * rate_hz).fract() == 0.0 { rate_hz } else { samples / record_s }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// Each channel is a label, a unit and a type.
    pub(in super::super) fn described(rate_hz: f64, channels: &[[&str; 3]]) -> Description {
        let mut stream = Description::new("Amp", "EEG", channels.len() as u32, Format::Float32, rate_hz);
        let list = stream.desc.append_child("channels");
        for channel in channels {
            let node = list.append_child("channel");
            ["label", "unit", "type"]
                .iter()
                .zip(channel)
                .for_each(|(name, text)| _ = node.append_child_value(name, text));
        }
        stream
    }

    fn scales(stream: &Description, true_unit: Option<&str>) -> Result<Vec<f64>, String> {
        Ok(Channels::new(stream, true_unit)?.all.iter().map(|channel| channel.scale).collect())
    }

    #[test]
    fn each_channel_is_scaled_by_its_own_unit() {
        let units = ["microvolts", "µV", "mV", "Volts", "nV", "-6", "0", "0.5 uV"];
        let stream = described(250.0, &units.map(|unit| [unit, unit, "EEG"]));
        assert_eq!(scales(&stream, None).unwrap(), [1.0, 1.0, 1e3, 1e6, 1e-3, 1.0, 1e6, 0.5]);

        let mut counts = described(250.0, &[["Fz", "microvolts", "EEG"]]);
        counts.desc.children[0].children[0].append_child_value("scaling_factor", "0.1");
        assert_eq!((scales(&counts, None), scales(&counts, Some("mV"))), (Ok(vec![0.1]), Ok(vec![1e3])));
    }

    #[test]
    fn a_unit_that_is_missing_or_no_voltage_is_never_guessed() {
        let undescribed = Description::new("Amp", "EEG", 2, Format::Int16, 250.0);
        let partly = described(250.0, &[["F3", "uV", ""], ["F4", "", ""]]);
        let counts = described(250.0, &[["F3", "counts", "EEG"], ["F4", "n/a", "EEG"]]);
        for stream in [undescribed, partly, counts] {
            assert!(scales(&stream, None).unwrap_err().contains("--unit, or lsl.unit"));
            assert_eq!(scales(&stream, Some("2.5e-1uV")).unwrap(), [0.25, 0.25]);
        }
    }

    #[test]
    fn other_signals_come_last_in_their_own_units_and_the_loop_begins_on_eeg() {
        let stream = described(
            250.0,
            &[
                ["TRIGGER", "uV", "EEG"],
                ["X", "g", "Accel"],
                ["LOC", "uV", "EOG"],
                ["Fz", "uV", "EEG"],
                ["T", "°C", "Misc"],
            ],
        );
        let channels = Channels::new(&stream, Some("mV")).unwrap();
        let info = channels.stream_info();
        assert_eq!(info.labels, ["LOC", "Fz", "TRIGGER", "X", "T"]);
        assert_eq!(info.other_signals.iter().map(|other| &*other.unit).collect::<Vec<_>>(), ["", "g", "_C"]);
        assert_eq!(
            (channels.first_eeg(), scales(&stream, Some("mV")).unwrap()),
            (1, vec![1e3, 1e3, 1.0, 1.0, 1.0])
        );
        assert!(
            scales(&described(250.0, &[["X", "g", "Accel"]]), None)
                .unwrap_err()
                .contains("no channel of EEG")
        );
    }

    #[test]
    fn a_label_that_bdf_cannot_hold_is_changed_and_named() {
        let labels = [
            "Fz",
            "fz",
            "",
            "Électrode",
            "a very long label, left",
            "a very long label, right",
            "BDF Annotations",
        ];
        let channels =
            Channels::new(&described(250.0, &labels.map(|label| [label, "uV", "EEG"])), None).unwrap();
        let expected =
            ["Fz", "fz_2", "Ch3", "_lectrode", "a very long labe", "a very long la_6", "BDF Annotation_7"];
        assert_eq!(
            (channels.stream_info().labels, channels.warnings.len()),
            (expected.map(String::from).into(), 5)
        );
    }

    #[test]
    fn any_rate_from_100_hz_is_kept_to_a_millionth_or_averaged_down() {
        let at = |rate_hz| Channels::new(&described(rate_hz, &[["Fz", "uV", "EEG"]]), None);
        for (sent_hz, factor) in
            [(100.0, 1), (127.5, 1), (1000.0 / 3.0, 1), (499.9873, 1), (2048.0, 2), (5000.0, 3)]
        {
            let channels = at(sent_hz).unwrap();
            assert!(
                channels.factor == factor && (channels.rate_hz * factor as f64 / sent_hz - 1.0).abs() < 1e-6
            );
        }
        assert!([0.0, 52.0, -250.0, f64::NAN, 1e9].into_iter().all(|rate_hz| at(rate_hz).is_err()));
    }
}
