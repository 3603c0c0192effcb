//! The lines that another program feeds a night with: one JSON object each. No I/O.

use serde::Deserialize;

const VERSION: u32 = 1;
pub(super) const MOST_LINE_BYTES: usize = 16 << 20;
const MOST_CHANNELS: usize = 512;
const MOST_DELAY_MS: f64 = 500.0;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Line {
    /// Comes first, and again after each `Lost`.
    Stream(Stream),
    /// A row for each sample, in which `null` is a missing value, and when each was taken.
    Samples {
        uv: Vec<Vec<Option<f32>>>,
        unix_s: Option<Vec<f64>>,
    },
    Marker {
        text: String,
        unix_s: Option<f64>,
    },
    Battery {
        percent: f32,
    },
    /// The program has lost its device.
    Lost {
        why: String,
    },
    End {},
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Stream {
    version: u32,
    pub rate_hz: f64,
    pub labels: Vec<String>,
    #[serde(default)]
    pub equipment: String,
    pub full_scale_uv: Option<f32>,
    /// From the electrode to a sample's stamp.
    #[serde(default)]
    pub delay_ms: f64,
    /// The device gives reference minus electrode.
    #[serde(default)]
    pub inverted: bool,
}

pub(super) fn parse(bytes: &[u8]) -> Result<Line, String> {
    if bytes.len() > MOST_LINE_BYTES {
        return Err("a line is longer than 16 MiB".to_owned());
    }
    // PowerShell puts a byte-order mark before what it pipes.
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let line = serde_json::from_slice(bytes).map_err(|error| error.to_string())?;
    match &line {
        Line::Stream(Stream { version, .. }) if *version != VERSION => {
            Err(format!("the stream is of version {version}, and this sws reads version {VERSION}"))
        }
        Line::Stream(stream) if stream.labels.len() > MOST_CHANNELS => {
            Err(format!("a stream has at most {MOST_CHANNELS} channels"))
        }
        Line::Stream(stream) if !(0.0..=MOST_DELAY_MS).contains(&stream.delay_ms) => {
            Err(format!("delay_ms must be from 0 to {MOST_DELAY_MS}, not {}", stream.delay_ms))
        }
        Line::Samples { uv, unix_s: Some(unix_s) } if unix_s.len() != uv.len() => {
            Err(format!("{} samples have {} times", uv.len(), unix_s.len()))
        }
        Line::Battery { percent } if !(0.0..=100.0).contains(percent) => {
            Err(format!("a battery is from 0 to 100 % full, not {percent}"))
        }
        _ => Ok(line),
    }
}

impl Stream {
    /// Rows as interleaved microvolts, electrode minus reference, with NaN for what is missing.
    pub(super) fn microvolts(&self, rows: &[Vec<Option<f32>>]) -> Result<Vec<f32>, String> {
        let channels = self.labels.len();
        if let Some(row) = rows.iter().find(|row| row.len() != channels) {
            return Err(format!("a sample has {} values for {channels} channels", row.len()));
        }
        let sign = if self.inverted { -1.0 } else { 1.0 };
        Ok(rows.iter().flatten().map(|uv| sign * uv.unwrap_or(f32::NAN)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STREAM: &str =
        r#"{"type":"stream","version":1,"rate_hz":250,"labels":["F3","F4"],"inverted":true}"#;
    const SAMPLES: &str = r#"{"type":"samples","uv":[[1,-2.5],[null,4]],"unix_s":[1.5,1.504]}"#;

    #[test]
    fn samples_are_turned_upright_and_must_fit_the_stream() {
        let Ok(Line::Stream(stream)) = parse(format!("\u{feff}{STREAM}\r\n").as_bytes()) else { panic!() };
        let Ok(Line::Samples { uv, .. }) = parse(SAMPLES.as_bytes()) else { panic!() };
        assert_eq!(format!("{:?}", stream.microvolts(&uv).unwrap()), "[-1.0, 2.5, NaN, -4.0]");
        assert!(stream.microvolts(&[vec![None; 3]]).unwrap_err().contains("3 values for 2"));
        assert_eq!(parse(br#"{"type":"end"}"#), Ok(Line::End {}));
    }

    #[test]
    fn a_wrong_line_is_refused_with_its_cause() {
        for (line, cause) in [
            (STREAM.replace(":1,", ":2,"), "version 2"),
            (STREAM.replace("inverted", "invert"), "`invert`"),
            (STREAM.replace("\"inverted\":true", "\"delay_ms\":-1"), "delay_ms"),
            (SAMPLES.replace("1.5,", ""), "2 samples have 1 times"),
            (r#"{"type":"battery","percent":101}"#.to_owned(), "101"),
            ("[".repeat(100_000), "line 1"),
            (" ".repeat(MOST_LINE_BYTES + 1), "16 MiB"),
        ] {
            assert!(parse(line.as_bytes()).unwrap_err().contains(cause), "{cause}");
        }
    }

    #[test]
    fn no_cut_line_is_taken_and_no_changed_byte_panics() {
        for line in [STREAM, SAMPLES].map(str::as_bytes) {
            for at in 0..line.len() {
                assert!(parse(&line[..at]).is_err());
                for byte in 0..=u8::MAX {
                    let _ = parse(&[&line[..at], &[byte], &line[at + 1..]].concat());
                }
            }
        }
    }
}
