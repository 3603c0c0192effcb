//! What the XML of a file's header and of its streams' headers says.

use crate::number_type::NumberType;
use crate::text::{decode, for_each_element, quoted};
use crate::{Error, Result, StartTime, limits};

#[derive(Clone, Debug)]
pub(super) struct Description {
    pub name: String,
    /// Such as `EEG` or `Markers`.
    pub kind: String,
    /// 0 if its samples come at no regular rate.
    pub nominal_hz: f64,
    /// `None` if its values are strings.
    pub number: Option<NumberType>,
    /// One for each channel, with empty texts where the header says nothing.
    pub channels: Vec<ChannelDescription>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct ChannelDescription {
    pub label: String,
    pub unit: String,
    pub kind: String,
}

/// Some senders give a voltage's unit as its power of ten.
fn unit_name(unit: String) -> String {
    match unit.as_str() {
        "-9" => "nV".to_owned(),
        "-6" => "uV".to_owned(),
        "-3" => "mV".to_owned(),
        "0" => "V".to_owned(),
        _ => unit,
    }
}

fn number_type(name: &str) -> Result<Option<NumberType>> {
    Ok(Some(match name {
        "int8" => NumberType::I8,
        "int16" => NumberType::I16,
        "int32" => NumberType::I32,
        "int64" => NumberType::I64,
        "float32" => NumberType::F32,
        "double64" => NumberType::F64,
        "string" => return Ok(None),
        _ => return Err(damaged("channel_format", name)),
    }))
}

fn damaged(what: &str, text: &str) -> Error {
    Error::format(format!("a stream's header is damaged: its {what} is {}", quoted(text)))
}

impl Description {
    pub fn parse(xml: &[u8]) -> Result<Self> {
        let [mut name, mut kind, mut count, mut rate, mut format] = [const { String::new() }; 5];
        let (mut channels, mut channel) = (Vec::new(), ChannelDescription::default());
        for_each_element(&decode(xml), |path, text| {
            match path.iter().skip(1).map(String::as_str).collect::<Vec<_>>()[..] {
                ["name"] => name = text,
                ["type"] => kind = text,
                ["channel_count"] => count = text,
                ["nominal_srate"] => rate = text,
                ["channel_format"] => format = text,
                ["desc", "channels", "channel", "label"] => channel.label = text,
                ["desc", "channels", "channel", "name"] if channel.label.is_empty() => channel.label = text,
                ["desc", "channels", "channel", "unit" | "units"] => channel.unit = unit_name(text),
                ["desc", "channels", "channel", "type"] => channel.kind = text,
                ["desc", "channels", "channel"] => channels.push(std::mem::take(&mut channel)),
                _ => {}
            }
            limits::check_count("channels", channels.len() as u64, limits::CHANNELS)
        })?;
        let width = count.parse().map_err(|_| damaged("channel_count", &count))?;
        limits::check_count("channels", width, limits::CHANNELS)?;
        channels.resize_with(width as usize, Default::default);
        let nominal_hz = rate.replace(',', ".").parse().map_err(|_| damaged("nominal_srate", &rate))?;
        if nominal_hz != 0.0 {
            limits::check_rate(nominal_hz)?;
        }
        Ok(Self { name, kind, nominal_hz, number: number_type(&format)?, channels })
    }

    pub fn is_eeg(&self) -> bool {
        self.kind.eq_ignore_ascii_case("eeg")
    }

    /// Whether its samples are events, rather than a signal.
    pub fn holds_markers(&self) -> bool {
        let may_be_codes = self.channels.len() == 1 || self.kind.to_lowercase().starts_with("marker");
        self.number.is_none() || self.nominal_hz == 0.0 && may_be_codes && !self.is_eeg()
    }
}

/// The local time at which the recorder began the file, from a header such as `2024-03-09T23:10:00+0100`.
pub(super) fn start(xml: &[u8]) -> Result<Option<StartTime>> {
    let mut start = None;
    let read = for_each_element(&decode(xml), |path, text| {
        if matches!(path, [_, name] if name == "datetime") {
            start = text.get(..19).and_then(|local| local.parse().ok()).map(StartTime::from_civil);
        }
        Ok(())
    });
    // Nothing else in this header is needed, so damage to it stops nothing.
    match read {
        Err(error) if error.kind() == crate::ErrorKind::Limit => Err(error),
        _ => Ok(start),
    }
}
