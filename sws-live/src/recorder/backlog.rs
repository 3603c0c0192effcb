//! The part of a night that is not safely on the disk yet. Its size is bounded.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use sws_lab::Annotation;
use sws_lab::limits::DURATION_S;
use sws_lab::night_log::Entry;

use super::MOST_TEXT_BYTES;

/// Marks what fills a record after the night's last sample.
pub(super) const PADDING: &str = "BAD_padding";
pub(super) const MARKER_PREFIX: &str = "marker: ";
/// Over 4 hours of 8 channels at 250 Hz. Later samples become a gap.
pub(super) const MOST_BYTES: usize = 128 << 20;
/// Half of what a reader takes, so that the log has the other half.
const MOST_MARKERS: usize = sws_lab::limits::ANNOTATIONS / 2;

/// What the recording should have held and does not.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Loss {
    pub eeg_s: f64,
    pub annotations: u64,
}

/// Counts from the start of the night.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Progress {
    pub records: u64,
    pub annotations: u64,
}

/// Records whose interleaved samples are `uv`, repeated as often as it takes.
#[derive(Clone)]
struct Stretch {
    records: Range<u64>,
    uv: Arc<Vec<f32>>,
}

#[derive(Clone)]
pub(super) struct Backlog {
    rate_hz: f64,
    /// Samples of each channel in a record.
    record_samples: u64,
    most_bytes: usize,
    /// The index after the last sample that was given, whether or not it was kept.
    given: u64,
    /// The latest sample of each channel, which fills a gap.
    last: Vec<f32>,
    unfinished: Vec<f32>,
    /// The last one stays when it is stored, so that there is always a record to hold annotations.
    stretches: VecDeque<Stretch>,
    /// Each with the record that was being filled when it came.
    annotations: VecDeque<(u64, Annotation)>,
    /// The gaps that reach into the stretches, whether or not their annotations are stored.
    gaps: VecDeque<Annotation>,
    stored: Progress,
    sample_bytes: usize,
    annotation_bytes: usize,
    markers: usize,
    lost_samples: u64,
    noted_lost_samples: u64,
    lost_annotations: u64,
    is_closed: bool,
}

impl Backlog {
    pub(super) fn new(channels: usize, rate_hz: f64, record_s: f64, most_bytes: usize) -> Self {
        Self {
            rate_hz,
            record_samples: (rate_hz * record_s).round() as u64,
            most_bytes,
            given: 0,
            last: vec![0.0; channels],
            unfinished: Vec::new(),
            stretches: VecDeque::new(),
            annotations: VecDeque::new(),
            gaps: VecDeque::new(),
            stored: Progress::default(),
            sample_bytes: 0,
            annotation_bytes: 0,
            markers: 0,
            lost_samples: 0,
            noted_lost_samples: 0,
            lost_annotations: 0,
            is_closed: false,
        }
    }

    /// How many whole records the night has.
    pub(super) fn records(&self) -> u64 {
        self.stretches.back().map_or(0, |stretch| stretch.records.end)
    }

    /// The length of those records.
    pub(super) fn length_s(&self) -> f64 {
        self.time_s(self.records() * self.record_samples)
    }

    pub(super) fn is_full(&self) -> bool {
        self.sample_bytes + self.annotation_bytes >= self.most_bytes
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub(super) fn loss(&self) -> Loss {
        Loss { eeg_s: self.time_s(self.lost_samples), annotations: self.lost_annotations }
    }

    /// Takes interleaved samples from the night's sample `first` on. A jump is a gap.
    pub(super) fn add_samples(&mut self, first: u64, uv: &[f32]) {
        let samples = (uv.len() / self.last.len()) as u64;
        self.given = first + samples;
        if self.is_full() {
            self.lost_samples += samples;
            return;
        }
        self.fill_gap(first);
        let mut rest = uv;
        while !rest.is_empty() {
            let part;
            (part, rest) = rest.split_at(rest.len().min(self.record_values() - self.unfinished.len()));
            self.extend(part);
        }
        if let Some(last) = uv.rchunks_exact(self.last.len()).next() {
            self.last.copy_from_slice(last);
        }
    }

    /// Why a marker would not be kept just now, if so.
    pub(super) fn refusal_of_markers(&self) -> Option<String> {
        if self.markers >= MOST_MARKERS {
            return Some(format!("a night holds {MOST_MARKERS} markers at most"));
        }
        // The log, which a replay needs, may take as much again.
        let is_full = self.annotation_bytes >= self.most_bytes / 8;
        is_full.then(|| "too many markers are waiting for the disk".to_owned())
    }

    /// One that cannot be kept is counted as lost.
    pub(super) fn annotate(&mut self, mut annotation: Annotation) {
        annotation.text.truncate(annotation.text.floor_char_boundary(MOST_TEXT_BYTES));
        let is_marker = annotation.text.starts_with(MARKER_PREFIX);
        let has_room = match is_marker {
            true => self.refusal_of_markers().is_none(),
            false => self.annotation_bytes < self.most_bytes / 4,
        };
        // A reader refuses the whole log for one time that no night has.
        let is_readable = annotation.onset_s.abs() <= DURATION_S
            && annotation.duration_s.is_none_or(|duration_s| (0.0..=DURATION_S).contains(&duration_s));
        if has_room && is_readable {
            self.markers += usize::from(is_marker);
            self.push_annotation(annotation);
        } else {
            self.lost_annotations += 1;
        }
    }

    /// Ends the night, and fills its last record.
    pub(super) fn close(&mut self) {
        if std::mem::replace(&mut self.is_closed, true) {
            return;
        }
        self.fill_gap(self.given);
        let end = self.taken();
        let end_s = self.time_s(end);
        if self.lost_annotations > 0 {
            let note = format!("{} annotations could not be recorded", self.lost_annotations);
            self.push_annotation(Entry::Note(note).at(end_s));
        }
        self.push_annotation(Entry::End.at(end_s));
        let padding = end.max(1).next_multiple_of(self.record_samples) - end;
        if padding > 0 {
            self.push_annotation(Annotation::new(end_s, PADDING).lasting(self.time_s(padding)));
            self.fill(padding);
        }
    }

    /// The interleaved samples of a record that is not stored yet. They repeat if they do not fill it.
    pub(super) fn record(&self, index: u64) -> Option<Arc<Vec<f32>>> {
        let position = self.stretches.partition_point(|stretch| stretch.records.end <= index);
        self.stretches.get(position).map(|stretch| Arc::clone(&stretch.uv))
    }

    pub(super) fn record_values(&self) -> usize {
        self.record_samples as usize * self.last.len()
    }

    /// The annotations after the first `taken` of the night that came before `record` was whole.
    pub(super) fn annotations(&self, taken: u64, record: u64) -> impl Iterator<Item = &Annotation> {
        let untaken = self.annotations.range((taken - self.stored.annotations) as usize..);
        untaken.take_while(move |(due, _)| *due <= record).map(|(_, annotation)| annotation)
    }

    pub(super) fn stored(&self) -> Progress {
        self.stored
    }

    /// Forgets what is now safely on the disk.
    pub(super) fn release(&mut self, stored: Progress) {
        let count = (stored.annotations - self.stored.annotations) as usize;
        self.annotation_bytes -= self.annotations.drain(..count).map(|(_, old)| size(&old)).sum::<usize>();
        self.stored = stored;

        let first = self.first_kept_record();
        while let Some(old) = self.stretches.pop_front_if(|stretch| stretch.records.end <= first) {
            self.sample_bytes -= size_of_val(old.uv.as_slice());
        }
        let first_s = self.time_s(first * self.record_samples);
        let is_past = |gap: &mut Annotation| gap.onset_s + gap.duration_s.unwrap_or_default() <= first_s;
        while self.gaps.pop_front_if(is_past).is_some() {}
    }

    /// The first record of [`Self::rest`], counted in the whole night.
    pub(super) fn first_kept_record(&self) -> u64 {
        self.stored.records.min(self.records().saturating_sub(1))
    }

    /// What is not stored of a closed night, as a recording of its own that opens with `first_annotation`.
    pub(super) fn rest(&self, first_annotation: Annotation) -> Self {
        let first = self.first_kept_record();
        let first_s = self.time_s(first * self.record_samples);
        let mut rest = Self {
            annotations: VecDeque::from([(0, first_annotation.clone())]),
            annotation_bytes: size(&first_annotation),
            stored: Progress::default(),
            ..self.clone()
        };
        for Stretch { records, .. } in &mut rest.stretches {
            *records = records.start.saturating_sub(first)..records.end - first;
        }
        // Gaps are given in the order of time, so those before the first that waits have been stored.
        let is_gap =
            |annotation: &&Annotation| self.gaps.front().is_some_and(|gap| gap.text == annotation.text);
        let first_waiting_gap = self.annotations.iter().map(|(_, annotation)| annotation).find(is_gap);
        let is_stored = |gap: &&Annotation| first_waiting_gap.is_none_or(|next| gap.onset_s < next.onset_s);
        let stored_gaps = self.gaps.iter().take_while(is_stored).map(|gap| (first, gap.clone()));
        for (due, mut annotation) in stored_gaps.chain(self.annotations.iter().cloned()) {
            annotation.onset_s -= first_s;
            rest.annotation_bytes += size(&annotation);
            rest.annotations.push_back((due.saturating_sub(first), annotation));
        }
        rest
    }

    fn time_s(&self, samples: u64) -> f64 {
        samples as f64 / self.rate_hz
    }

    /// Samples of each channel so far, with those that fill gaps.
    fn taken(&self) -> u64 {
        self.records() * self.record_samples + (self.unfinished.len() / self.last.len()) as u64
    }

    fn push_annotation(&mut self, annotation: Annotation) {
        self.annotation_bytes += size(&annotation);
        self.annotations.push_back((self.records(), annotation));
    }

    /// Marks and fills whatever is missing before the sample `next`.
    fn fill_gap(&mut self, next: u64) {
        let missing = next.saturating_sub(self.taken());
        if missing == 0 {
            return;
        }
        let onset_s = self.time_s(self.taken());
        let gap = Entry::Gap(self.time_s(missing)).at(onset_s);
        self.gaps.push_back(gap.clone());
        self.push_annotation(gap);
        let lost = self.lost_samples - std::mem::replace(&mut self.noted_lost_samples, self.lost_samples);
        if lost > 0 {
            self.push_annotation(
                Entry::Note(format!("{lost} samples were lost for want of a disk")).at(onset_s),
            );
        }
        self.fill(missing);
    }

    /// Repeats the last sample. Whole records of it take no memory.
    fn fill(&mut self, samples: u64) {
        let taken = self.taken();
        let before = samples.min(taken.next_multiple_of(self.record_samples) - taken);
        let (records, after) =
            ((samples - before) / self.record_samples, (samples - before) % self.record_samples);
        self.extend(&self.last.repeat(before as usize));
        if records > 0 {
            self.push_stretch(records, self.last.clone());
        }
        self.extend(&self.last.repeat(after as usize));
    }

    /// Adds values that the unfinished record has room for.
    fn extend(&mut self, uv: &[f32]) {
        self.unfinished.reserve_exact(self.record_values() - self.unfinished.len());
        self.unfinished.extend_from_slice(uv);
        if self.unfinished.len() == self.record_values() {
            let record = std::mem::take(&mut self.unfinished);
            self.push_stretch(1, record);
        }
    }

    fn push_stretch(&mut self, records: u64, uv: Vec<f32>) {
        let first = self.records();
        self.sample_bytes += size_of_val(uv.as_slice());
        self.stretches.push_back(Stretch { records: first..first + records, uv: Arc::new(uv) });
    }
}

fn size(annotation: &Annotation) -> usize {
    size_of::<(u64, Annotation)>() + annotation.text.len()
}
