//! One stream of regular samples, in its place in the recording.

use super::chunks::{Chunks, Kind};
use super::description::{ChannelDescription, Description};
use super::{samples::Samples, scan::CHUNK_BYTES, timeline::Timeline};
use crate::recording::{Flow, Piece, Places, Spacer};
use crate::text::{DAY_S, quoted};
use crate::{Channel, Input, Result, limits};

const PIECE_SAMPLES: usize = 4096;
/// A rate that is off by this share moves the end of a night by about five epochs.
const RATE_TOLERANCE: f64 = 0.005;

#[derive(Debug)]
pub(super) struct Track {
    id: u32,
    pub description: Description,
    rate_hz: f64,
    samples: u64,
    gaps: Vec<(u64, u64)>,
    /// The place of its first sample, which is negative if that came before the main stream's.
    first: i64,
    /// How many samples it spans in the recording.
    length: u64,
}

impl Track {
    pub fn new(
        id: u32,
        description: &Description,
        own: &Timeline,
        main: &Timeline,
        warnings: &mut Vec<String>,
    ) -> Self {
        let (name, rate_hz, missing) = (quoted(&description.name), own.rate_hz, own.missing());
        let near_s = -DAY_S..main.duration_s() + DAY_S;
        let placed_s =
            own.first_time_s().and_then(|time_s| main.place_s(time_s)).filter(|s| near_s.contains(s));
        let first_s = if std::ptr::eq(own, main) { Some(0.0) } else { placed_s };
        let notes = [
            (description.nominal_hz == 0.0).then(|| format!("states no rate; taking {rate_hz} Hz")),
            (own.effective_hz().filter(|effective_hz| (effective_hz / rate_hz - 1.0).abs() > RATE_TOLERANCE))
                .map(|shown_hz| {
                    format!(
                        "has time stamps that show {shown_hz:.1} Hz, not {rate_hz}; check the rate (--rate)"
                    )
                }),
            (missing > 0).then(|| {
                format!(
                    "lost {missing} samples ({:.2} s) in {} gap(s)",
                    missing as f64 / rate_hz,
                    own.gaps.len()
                )
            }),
            (own.back_steps > 0).then(|| {
                format!(
                    "has time stamps that go back {} time(s), so what was lost there is not known",
                    own.back_steps
                )
            }),
            first_s
                .is_none()
                .then(|| "is not stamped by the main stream's clock; taking both to begin together".into()),
            first_s.filter(|&first_s| first_s < -1.0).map(|first_s| {
                format!("begins {:.1} s before the main stream, and that part is left out", -first_s)
            }),
            first_s
                .filter(|&first_s| first_s > 1.0)
                .map(|first_s| format!("begins {first_s:.1} s after the main stream")),
        ];
        warnings.extend(notes.into_iter().flatten().map(|note| format!("stream {name} {note}")));
        Self {
            id,
            description: description.clone(),
            rate_hz,
            samples: own.samples,
            gaps: own.gaps.clone(),
            first: (first_s.unwrap_or_default() * rate_hz).round() as i64,
            length: 0,
        }
    }

    pub fn end_s(&self) -> f64 {
        (self.first as f64 + Places::new(&self.gaps).of(self.samples) as f64) / self.rate_hz
    }

    pub fn end_at(&mut self, duration_s: f64) {
        self.length = (duration_s * self.rate_hz).round() as u64;
    }

    /// How many of its samples lie within the recording.
    fn samples_within(&self) -> u64 {
        let places = Places::new(&self.gaps);
        let count_before = |place: u64| {
            let (mut least, mut most) = (0, self.samples);
            while least < most {
                let middle = least.midpoint(most);
                let is_before = places.of(middle).saturating_add_signed(self.first.max(0)) < place;
                (least, most) = if is_before { (middle + 1, most) } else { (least, middle) };
            }
            least
        };
        count_before(self.early() + self.length) - count_before(self.early())
    }

    /// How much of it comes before the recording.
    fn early(&self) -> u64 {
        self.first.min(0).unsigned_abs()
    }

    pub fn channels(&self) -> impl Iterator<Item = Channel> {
        let (stream, samples) = (&self.description, self.samples_within());
        (1..).zip(&stream.channels).map(move |(number, ChannelDescription { label, unit, kind })| {
            let label = if label.is_empty() {
                format!("{} {number}", stream.name).trim().into()
            } else {
                label.clone()
            };
            let kind = if kind.is_empty() { &stream.kind } else { kind }.to_lowercase();
            let is_other_signal = !["", "eeg", "exg"].contains(&kind.as_str());
            Channel { is_other_signal, ..Channel::new(label, self.rate_hz, samples, unit) }
        })
    }

    /// Hands over exactly the recording's length of one channel.
    pub fn stream(
        &self,
        input: &Input,
        column: usize,
        sink: &mut dyn FnMut(Piece<'_>) -> Flow,
    ) -> Result<()> {
        let (mut early, mut left) = (self.early(), self.length);
        let mut within = |piece: Piece<'_>| {
            let skipped = early.min(piece.samples());
            let taken = left.min(piece.samples() - skipped);
            (early, left) = (early - skipped, left - taken);
            match piece {
                _ if taken == 0 => {}
                Piece::Values(values) => sink(Piece::Values(&values[skipped as usize..][..taken as usize]))?,
                Piece::Gap(_) => sink(Piece::Gap(taken))?,
            }
            if left > 0 { Flow::Continue(()) } else { Flow::Break(()) }
        };
        let late = Piece::Gap(self.first.max(0).unsigned_abs());
        if within(late).is_continue() && self.stream_stored(input, column, &mut within)?.is_continue() {
            _ = within(Piece::Gap(u64::MAX));
        }
        Ok(())
    }

    fn stream_stored(
        &self,
        input: &Input,
        column: usize,
        sink: &mut dyn FnMut(Piece<'_>) -> Flow,
    ) -> Result<Flow> {
        let Some(number) = self.description.number else { return Ok(Flow::Continue(())) };
        let (mut chunks, mut spacer, mut values) =
            (Chunks::open(input)?, Spacer::new(&self.gaps), Vec::new());
        while let Some(kind) = chunks.next()? {
            if kind != Kind::Samples(self.id) {
                continue;
            }
            for (_, sample) in
                Samples::new(&self.description, chunks.contents(CHUNK_BYTES, limits::RECORD_BYTES)?)
            {
                values.push(number.read(&sample[column * number.bytes()..]));
                if values.len() == PIECE_SAMPLES {
                    if spacer.push(&values, sink).is_break() {
                        return Ok(Flow::Break(()));
                    }
                    values.clear();
                }
            }
        }
        Ok(spacer.push(&values, sink))
    }
}
