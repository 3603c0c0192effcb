//! What a `.vhdr` file says.

use std::path::Path;

use super::sections::{Sections, numbered};
use super::{ascii, binary, cutoffs};
use crate::number_type::NumberType;
use crate::{Error, Result, limits, text::quoted};

const COMMON: &str = "Common Infos";
const BINARY: &str = "Binary Infos";
const ASCII: &str = "ASCII Infos";

pub(super) struct Header {
    pub data_file: String,
    pub marker_file: Option<String>,
    pub rate_hz: f64,
    pub signals: Vec<Signal>,
    /// How many channels the data file holds.
    pub width: usize,
    /// Each channel is stored whole, one after another, rather than sample by sample.
    pub is_vectorised: bool,
    pub claimed_samples: Option<u64>,
    pub storage: Storage,
    pub warnings: Vec<String>,
}

pub(super) struct Signal {
    pub label: String,
    /// One stored step, in the unit.
    pub resolution: f64,
    pub unit: String,
    pub high_pass_hz: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) enum Storage {
    Binary(binary::Form),
    Ascii(ascii::Form),
}

fn damaged(key: &str, value: &str) -> Error {
    Error::format(format!("the header is damaged: its {key} is {}", quoted(value)))
}

fn unsupported(key: &str, value: &str) -> Error {
    Error::format(format!("BrainVision data with the {key} {} is not read here", quoted(value)))
}

impl Sections {
    fn required(&self, section: &str, key: &str) -> Result<&str> {
        self.get(section, key)
            .ok_or_else(|| Error::format(format!("the header has no {key} under [{section}]")))
    }

    fn count(&self, section: &str, key: &str) -> Result<Option<u64>> {
        self.get(section, key).map(|value| value.parse().map_err(|_| damaged(key, value))).transpose()
    }

    /// What a setting stands for. An absent one stands for the first choice.
    fn choice<T: Copy>(&self, section: &str, key: &str, choices: &[(&str, T)]) -> Result<T> {
        let value = self.get(section, key).unwrap_or(choices[0].0);
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(value));
        chosen.map(|&(_, meaning)| meaning).ok_or_else(|| unsupported(key, value))
    }
}

impl Header {
    pub fn read(path: &Path) -> Result<Self> {
        let file = Sections::read(path)?;
        file.choice(COMMON, "DataType", &[("TIMEDOMAIN", ())])?;
        let mut warnings = Vec::new();
        let signals = signals(&file, &mut warnings)?;
        if file.get(COMMON, "SegmentationType").is_some_and(|kind| !kind.eq_ignore_ascii_case("NOTSEGMENTED"))
        {
            warnings
                .push("the data were cut into segments, so they may not be a continuous recording".into());
        }
        // An `.ahdr` file's data hold one more channel than it lists, which is no signal.
        let has_spare = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ahdr"));
        let orientations = [("MULTIPLEXED", false), ("VECTORIZED", true)];
        Ok(Self {
            data_file: file.required(COMMON, "DataFile")?.to_owned(),
            marker_file: file.get(COMMON, "MarkerFile").map(str::to_owned),
            rate_hz: rate_hz(&file)?,
            width: signals.len() + usize::from(has_spare),
            signals,
            is_vectorised: file.choice(COMMON, "DataOrientation", &orientations)?,
            claimed_samples: file.count(COMMON, "DataPoints")?.filter(|&samples| samples > 0),
            storage: storage(&file)?,
            warnings,
        })
    }
}

fn rate_hz(file: &Sections) -> Result<f64> {
    let text = file.required(COMMON, "SamplingInterval")?;
    let interval_us: f64 = text.replace(',', ".").parse().map_err(|_| damaged("SamplingInterval", text))?;
    // An interval such as 3333.333 stands for a whole rate.
    let exact_hz = 1e6 / interval_us;
    let rate_hz = if (exact_hz / exact_hz.round() - 1.0).abs() < 2e-6 { exact_hz.round() } else { exact_hz };
    limits::check_rate(rate_hz).map(|()| rate_hz)
}

fn storage(file: &Sections) -> Result<Storage> {
    file.required(COMMON, "DataFormat")?;
    if file.choice(COMMON, "DataFormat", &[("BINARY", false), ("ASCII", true)])? {
        return Ok(Storage::Ascii(ascii::Form {
            has_decimal_commas: file.choice(ASCII, "DecimalSymbol", &[(".", false), (",", true)])?,
            skipped_lines: file.count(ASCII, "SkipLines")?.unwrap_or(0),
            skipped_columns: file.count(ASCII, "SkipColumns")?.unwrap_or(0),
        }));
    }
    let types = [
        ("INT_16", NumberType::I16),
        ("UINT_16", NumberType::U16),
        ("INT_32", NumberType::I32),
        ("IEEE_FLOAT_32", NumberType::F32),
        ("IEEE_FLOAT_64", NumberType::F64),
    ];
    file.required(BINARY, "BinaryFormat")?;
    file.choice(BINARY, "ChannelOffset", &[("0", ())])?;
    file.choice(BINARY, "SegmentHeaderSize", &[("0", ())])?;
    Ok(Storage::Binary(binary::Form {
        number: file.choice(BINARY, "BinaryFormat", &types)?,
        is_big_endian: file.choice(BINARY, "UseBigEndianOrder", &[("NO", false), ("YES", true)])?,
        leading_bytes: file.count(BINARY, "DataOffset")?.unwrap_or(0),
        trailing_bytes: file.count(BINARY, "TrailerSize")?.unwrap_or(0),
    }))
}

fn signals(file: &Sections, warnings: &mut Vec<String>) -> Result<Vec<Signal>> {
    let stated = file.required(COMMON, "NumberOfChannels")?;
    let count =
        stated.parse().ok().filter(|&count| count > 0).ok_or_else(|| damaged("NumberOfChannels", stated))?;
    limits::check_count("channels", count, limits::CHANNELS)?;
    let mut entries = vec![None; count as usize];
    for (number, fields) in file.lines("Channel Infos").filter_map(|line| numbered(line, "Ch")) {
        match entries.get_mut(number.wrapping_sub(1)) {
            Some(entry @ None) => *entry = Some(fields),
            Some(_) => return Err(Error::format(format!("the header describes channel {number} twice"))),
            None => {
                return Err(Error::format(format!(
                    "the header has {count} channels, but describes Ch{number}"
                )));
            }
        }
    }
    let undescribed = entries.iter().filter(|entry| entry.is_none()).count();
    if undescribed > 0 {
        warnings
            .push(format!("the header does not describe {undescribed} channel(s), whose scale is not known"));
    }
    let cutoffs = cutoffs::high_pass_hz(file, entries.len());
    (1..).zip(entries).zip(cutoffs).map(|((number, fields), cutoff)| signal(number, fields, cutoff)).collect()
}

fn signal(number: usize, fields: Option<Vec<String>>, high_pass_hz: Option<f64>) -> Result<Signal> {
    let unnamed = format!("Ch{number}");
    let Some([label, _reference, resolution, unit, ..]) = fields.as_deref() else {
        return Ok(Signal { label: unnamed, resolution: 1.0, unit: String::new(), high_pass_hz });
    };
    let step = if resolution.is_empty() { Some(1.0) } else { resolution.parse().ok() };
    // A decimal comma in the resolution would leave its fraction in the place of the unit.
    let step = step.filter(|step: &f64| step.is_normal() && unit.parse::<u64>().is_err());
    Ok(Signal {
        label: if label.is_empty() { unnamed } else { label.clone() },
        resolution: step
            .ok_or_else(|| damaged(&format!("resolution for Ch{number}"), &format!("{resolution},{unit}")))?,
        // The format's default.
        unit: if unit.is_empty() { "µV".to_owned() } else { unit.clone() },
        high_pass_hz,
    })
}
