//! The stretches of a channel that its annotations mark as bad.

use std::ops::Range;

use super::{Annotation, Flow, Piece, Recording};
use crate::{Result, text::quoted};

/// Stands between an annotation's text and the one channel that it is about, as MNE writes it.
pub(crate) const CHANNEL_MARK: &str = "@@";
/// Covers what only fills the last record of a file that we wrote.
const PADDING: &str = "BAD_padding";

/// Whether an annotation with this text marks bad signal: as in MNE, it begins with `BAD` in any case.
///
/// ```
/// assert!(["BAD_muscle", "Bad Interval/Gradient", "Comment/bad"].into_iter().all(sws_io::marks_bad));
/// assert!(!sws_io::marks_bad("marker: bad dream"));
/// ```
pub fn marks_bad(text: &str) -> bool {
    // MNE exports its annotations to BrainVision as comments.
    let text = text.strip_prefix("Comment/").unwrap_or(text).trim_start();
    text.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("bad"))
}

/// What is left out of one channel.
pub(super) struct BadSpans {
    /// In samples, in order, and apart.
    spans: Vec<Range<u64>>,
    /// How many samples come before any padding, gaps included.
    pub length: u64,
    /// Whether some of the marks are for this channel alone.
    has_own: bool,
}

impl Recording {
    /// As [`read`](Self::read), with NaN also wherever an annotation [marks bad signal](marks_bad), and
    /// without any padding at the end. A mark such as `BAD_pop@@C3` is for that channel alone.
    pub fn read_good(&self, index: usize) -> Result<Vec<f64>> {
        self.collect(index, Self::stream_good)
    }

    /// How much of a channel is marked as bad, if any is. Show this to the user.
    pub fn bad_span_warning(&self, index: usize) -> Option<String> {
        let (channel, bad) = (self.channels().get(index)?, self.bad_spans(index).ok()?);
        let samples: u64 = bad.spans.iter().map(|span| span.end - span.start).sum();
        let (seconds, percent) =
            (samples as f64 / channel.rate_hz, 100.0 * samples as f64 / bad.length as f64);
        let whose =
            if bad.has_own { format!("channel {}", quoted(&channel.label)) } else { "the recording".into() };
        let (count, digits) = (bad.spans.len(), if seconds < 1.0 { 3 } else { 1 });
        (samples > 0).then(|| {
            format!("{seconds:.digits$} s ({percent:.1} %) of {whose}, in {count} span(s) marked BAD, are left out")
        })
    }

    /// The label of the channel that an annotation is about, if it names one that is here.
    fn subject_of<'a>(&self, annotation: &'a Annotation) -> Option<&'a str> {
        let (_, label) = annotation.text.rsplit_once(CHANNEL_MARK)?;
        self.channels().iter().any(|channel| channel.label == label).then_some(label)
    }

    pub(super) fn bad_spans(&self, index: usize) -> Result<BadSpans> {
        let channel = self.channel(index)?;
        let sample_at = |time_s: f64| (time_s * channel.rate_hz).round() as u64;
        let span_of = |mark: &Annotation| {
            sample_at(mark.onset_s)..sample_at(mark.onset_s + mark.duration_s.unwrap_or_default())
        };
        let whole = sample_at(self.duration_s());
        let is_padding = |mark: &&Annotation| mark.text == PADDING && span_of(mark).end >= whole;
        let padding = self.annotations().iter().find(is_padding).map(span_of).filter(|span| span.start > 0);
        let length = padding.map_or(whole, |padding| padding.start.min(whole));

        let mut bad = BadSpans { spans: Vec::new(), length, has_own: false };
        for mark in self.annotations().iter().filter(|annotation| marks_bad(&annotation.text)) {
            let (subject, span) = (self.subject_of(mark), span_of(mark));
            let span = span.start..span.end.min(length);
            if span.is_empty() || subject.is_some_and(|label| label != channel.label) {
                continue;
            }
            bad.has_own |= subject.is_some();
            match bad.spans.last_mut() {
                Some(last) if span.start <= last.end => last.end = last.end.max(span.end),
                _ => bad.spans.push(span),
            }
        }
        Ok(bad)
    }

    /// As `stream`, with a gap in the place of each bad span, and ending before any padding.
    pub(super) fn stream_good(&self, index: usize, sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()> {
        let BadSpans { spans, length, .. } = self.bad_spans(index)?;
        let (mut ahead, mut position) = (spans.iter().peekable(), 0);
        self.stream(index, &mut |piece| {
            let first = position;
            let end = length.min(first + piece.samples());
            while position < end {
                while ahead.next_if(|span| span.end <= position).is_some() {}
                let (is_bad, until) = match ahead.peek() {
                    Some(span) if span.start <= position => (true, span.end.min(end)),
                    Some(span) => (false, span.start.min(end)),
                    None => (false, end),
                };
                sink(match piece {
                    Piece::Values(values) if !is_bad => {
                        Piece::Values(&values[(position - first) as usize..(until - first) as usize])
                    }
                    _ => Piece::Gap(until - position),
                })?;
                position = until;
            }
            if position < length { Flow::Continue(()) } else { Flow::Break(()) }
        })
    }
}
