//! Captures of a Muse's Bluetooth notifications, as OpenMuse records them: a time, a UUID and hex on each line.

use sws_ble_proto::muse::{self, Characteristic, Decoded, ELECTRODES, Layout, RATE_HZ};

use crate::recording::{Contents, Decoder, Flow, Piece};
use crate::text::{Line, Lines, SAMPLE_LINES, nearest_lag_s, quoted, time_of_day_s};
use crate::{Channel, Error, Result, StartTime, input::Input};

const UUID_LEN: usize = 36;
const AUXILIARY_INPUTS: [&str; 4] = ["AUX1", "AUX2", "AUX3", "AUX4"];
/// A sample this near the converter's limit is clipped.
const RAIL_SHARE: f32 = 0.9995;
/// A blink may clip. More than this is an electrode without contact.
const MOST_CLIPPED_PERCENT: u64 = 10;

/// Whether one of the first lines is a notification.
pub(crate) fn is_in(input: &Input) -> bool {
    let Ok(mut lines) = Lines::open(input) else { return false };
    for _ in 0..SAMPLE_LINES {
        let Ok(Some(line)) = lines.next() else { return false };
        if !line.is_comment() && Fields::of(&line.text).is_some() {
            return true;
        }
    }
    false
}

pub(crate) fn scan(input: &Input) -> Result<Contents> {
    let mut counts = Counts::default();
    let pass = for_each_sample(input, |sample| {
        counts.add(sample);
        Flow::Continue(())
    })?;
    let Some(layout) = counts.layout else {
        let cause = pass.first_damage.map(|cause| format!(" ({cause})")).unwrap_or_default();
        return Err(Error::format(format!("this capture of a Muse holds no EEG that can be read{cause}")));
    };

    let rate_hz = f64::from(RATE_HZ);
    let labels = ELECTRODES.into_iter().chain(AUXILIARY_INPUTS).take(counts.channels);
    let channel = |label: &str| Channel::new(label, rate_hz, counts.samples, "uV");
    let damage =
        pass.first_damage.map(|cause| format!("{} line(s) are damaged, first {cause}", pass.damaged));
    Ok(Contents {
        format: if layout == Layout::Athena { "Muse S Athena capture" } else { "Muse capture" },
        channels: labels.map(channel).collect(),
        annotations: Vec::new(),
        start: pass.start,
        duration_s: counts.next_index as f64 / rate_hz,
        warnings: [damage, counts.loss_warning(), counts.clipping_warning()].into_iter().flatten().collect(),
        decoder: Box::new(Capture),
    })
}

#[derive(Debug)]
struct Capture;

impl Decoder for Capture {
    fn stream(&self, input: &Input, channel: usize, sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()> {
        let mut next_index = 0;
        for_each_sample(input, |sample| {
            let lost = sample.index - std::mem::replace(&mut next_index, sample.index + 1);
            if lost > 0 {
                sink(Piece::Gap(lost))?;
            }
            sink(Piece::Values(&[sample.uv.get(channel).map_or(f64::NAN, |&uv| uv.into())]))
        })?;
        Ok(())
    }

    fn usual_derivation(&self) -> Option<&str> {
        Some(muse::DERIVATIONS[0])
    }
}

#[derive(Clone, Copy)]
struct Sample<'a> {
    layout: Layout,
    index: u64,
    uv: &'a [f32],
}

/// What the first pass finds in the samples.
#[derive(Default)]
struct Counts {
    layout: Option<Layout>,
    channels: usize,
    samples: u64,
    next_index: u64,
    gaps: u64,
    clipped: [u64; ELECTRODES.len()],
}

impl Counts {
    fn add(&mut self, Sample { layout, index, uv }: Sample<'_>) {
        self.layout = Some(layout);
        self.channels = self.channels.max(uv.len());
        self.samples += 1;
        self.gaps += u64::from(index > self.next_index);
        self.next_index = index + 1;
        for (clipped, uv) in self.clipped.iter_mut().zip(uv) {
            *clipped += u64::from(uv.abs() >= RAIL_SHARE * layout.full_scale_uv());
        }
    }

    fn loss_warning(&self) -> Option<String> {
        let lost = self.next_index - self.samples;
        let lost_s = lost as f64 / f64::from(RATE_HZ);
        (lost > 0).then(|| format!("{lost} samples ({lost_s:.2} s) were lost in {} gap(s)", self.gaps))
    }

    fn clipping_warning(&self) -> Option<String> {
        let shares = ELECTRODES.iter().zip(self.clipped.map(|clipped| 100 * clipped / self.samples));
        let clipping = shares.filter(|(_, percent)| *percent > MOST_CLIPPED_PERCENT);
        let named: Vec<_> = clipping.map(|(label, percent)| format!("{percent} % of {label}")).collect();
        let warning = format!("clipped, as when an electrode has no contact: {}", named.join(", "));
        (!named.is_empty()).then_some(warning)
    }
}

/// What a pass finds in the lines.
#[derive(Default)]
struct Pass {
    start: Option<StartTime>,
    damaged: u64,
    first_damage: Option<Error>,
}

fn for_each_sample(input: &Input, mut take: impl FnMut(Sample<'_>) -> Flow) -> Result<Pass> {
    let (mut lines, mut pass) = (Lines::open(input)?, Pass::default());
    let (mut decoder, mut clock) = (muse::Decoder::default(), Clock::default());
    let mut flow = Flow::Continue(());
    while flow.is_continue()
        && let Some(line) = lines.next()?
    {
        let outcome = match Fields::of(&line.text) {
            _ if line.is_comment() => Ok(()),
            // A title or a header.
            None if clock.first_s.is_none() => Ok(()),
            None => Err(line.fault("it names no characteristic of a Muse")),
            Some(fields) => fields.read(&line, &mut clock).and_then(|(arrival_us, bytes)| {
                let Some(layout) = fields.from.eeg_layout() else { return Ok(()) };
                let decoded = decoder.push(fields.from, &bytes, arrival_us, |decoded| {
                    if let (Decoded::Sample { index, uv }, Flow::Continue(())) = (decoded, flow) {
                        if index == 0 {
                            pass.start = start_time(fields.time);
                        }
                        flow = take(Sample { layout, index, uv });
                    }
                });
                decoded.map_err(|error| line.fault(error))
            }),
        };
        if let Err(damage) = outcome {
            pass.damaged += 1;
            pass.first_damage.get_or_insert(damage);
        }
    }
    Ok(pass)
}

/// A line, cut at its UUID, so that its separator and quotes do not matter.
struct Fields<'a> {
    time: &'a str,
    from: Characteristic,
    hex: &'a str,
}

impl<'a> Fields<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let is_separator = |letter: char| letter.is_whitespace() || ",;|\"'".contains(letter);
        text.match_indices("273").find_map(|(at, _)| {
            let digits = text.get(at..at + UUID_LEN)?.replace('-', "");
            let from = Characteristic::from_uuid(u128::from_str_radix(&digits, 16).ok()?)?;
            let [time, hex] = [&text[..at], &text[at + UUID_LEN..]].map(|it| it.trim_matches(is_separator));
            Some(Self { time, from, hex })
        })
    }

    /// When the notification arrived, and its bytes.
    fn read(&self, line: &Line<'_>, clock: &mut Clock) -> Result<(u64, Vec<u8>)> {
        let arrival_us = clock.read_us(self.time);
        let arrival_us =
            arrival_us.ok_or_else(|| line.fault(format!("{} is not a time", quoted(self.time))))?;
        let bytes =
            from_hex(self.hex).ok_or_else(|| line.fault(format!("{} is not hex", quoted(self.hex))))?;
        Ok((arrival_us, bytes))
    }
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let mut digits = text.chars().filter(|&letter| letter != ' ').map(|letter| letter.to_digit(16));
    let mut bytes = Vec::with_capacity(text.len() / 2);
    while let Some(high) = digits.next() {
        bytes.push((high? << 4 | digits.next()??) as u8);
    }
    (!bytes.is_empty()).then_some(bytes)
}

/// Reads times of arrival: ISO 8601 with a zone, any other time of day, or seconds.
#[derive(Default)]
struct Clock {
    first_s: Option<f64>,
    last_s: f64,
}

impl Clock {
    /// Microseconds since the first.
    fn read_us(&mut self, text: &str) -> Option<u64> {
        self.last_s = if let Ok(time) = text.parse::<jiff::Timestamp>() {
            time.as_duration().as_secs_f64()
        } else if let Some(time_s) = time_of_day_s(text) {
            self.last_s + nearest_lag_s(time_s - self.last_s)
        } else {
            text.replace(',', ".").parse().ok().filter(|time_s: &f64| time_s.is_finite())?
        };
        Some(((self.last_s - *self.first_s.get_or_insert(self.last_s)) * 1e6) as u64)
    }
}

/// The date and time as they are written, in whatever zone that is.
fn start_time(text: &str) -> Option<StartTime> {
    text.trim_end_matches('Z').parse().ok().map(StartTime::from_civil)
}
