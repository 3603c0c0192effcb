//! Recordings as text, with a row for each sample: OpenBCI, Galea, BrainFlow, Muse, Emotiv and plain CSV.

mod clock;
mod counter;
mod head;
mod layout;
mod plain;
mod recorders;
mod rows;
mod timeline;

use self::{head::Head, layout::Layout, rows::Row, timeline::Timeline};
use crate::recording::{Contents, Decoder, Flow, Piece};
use crate::{Annotation, Channel, Error, ErrorKind, ReadOptions, Result, input::Input, limits};

const PIECE_SAMPLES: usize = 4096;

#[derive(Debug)]
struct Table {
    layout: Layout,
    /// Each row that follows a gap, and how many samples are missing before it.
    gaps: Vec<(u64, u64)>,
}

/// What one pass over the rows finds.
#[derive(Default)]
struct RowCounts {
    rows: u64,
    blank_cells: u64,
    /// Each with the row that it stands at.
    markers: Vec<(u64, String)>,
    last_marker: String,
}

impl RowCounts {
    fn add(&mut self, row: &Row<'_>) -> Result<()> {
        let marker = row.marker();
        // A trigger that is held for many rows is one event.
        if marker != self.last_marker || !row.is_sample() {
            self.markers.extend((!marker.is_empty()).then(|| (self.rows, marker.to_owned())));
            limits::check_count("markers", self.markers.len() as u64, limits::ANNOTATIONS as u64)?;
            marker.clone_into(&mut self.last_marker);
        }
        if row.is_sample() {
            self.rows += 1;
            for channel in 0..row.channels() {
                self.blank_cells += u64::from(!row.value(channel)?.is_finite());
            }
        }
        Ok(())
    }
}

pub(crate) fn scan(input: &Input, options: &ReadOptions) -> Result<Contents> {
    let head = Head::read(input, options.decimal)?;
    let mut layout = recorders::recognise(&head).unwrap_or_else(|| plain::layout(&head))?;
    let mut warnings = std::mem::take(&mut layout.warnings);
    let mut timeline = Timeline::learn(&head, &layout, options.rate_hz, &mut warnings)?;
    if timeline.rate_hz().or(layout.usual_rate_hz).is_none() {
        return Err(no_rate());
    }

    let mut counts = RowCounts::default();
    let rest = rows::for_each(input, &layout, |row| {
        if row.is_sample() {
            timeline.place(counts.rows, row)?;
        }
        counts.add(row).map(Flow::Continue)
    })?;
    if counts.rows == 0 {
        return Err(Error::format("the file is truncated: it holds no whole row of samples"));
    }
    let known_hz = timeline.rate_hz().or(rest.footer_rate_hz);
    let rate_hz = known_hz.or(layout.usual_rate_hz).ok_or_else(no_rate)?;
    limits::check_rate(rate_hz)?;

    let gaps = timeline.finish(counts.rows, &mut warnings);
    let missing = gaps.iter().fold(0u64, |sum, gap| sum.saturating_add(gap.1));
    let (missing_s, blank_cells) = (missing as f64 / rate_hz, counts.blank_cells);
    let notes = [
        known_hz
            .is_none()
            .then(|| format!("the file states no rate; taking {rate_hz} Hz (--rate says otherwise)")),
        rest.cut
            .map(|(line, rows)| format!("{rows} truncated row(s) were left out, the first on line {line}")),
        (blank_cells > 0).then(|| format!("{blank_cells} cell(s) hold no number, and count as missing")),
        (missing > 0)
            .then(|| format!("{missing} samples ({missing_s:.2} s) were lost in {} gap(s)", gaps.len())),
    ];
    warnings.extend(notes.into_iter().flatten());
    let channel = |column: &layout::Column| Channel::new(&column.label, rate_hz, counts.rows, &column.unit);
    Ok(Contents {
        format: layout.format,
        channels: layout.channels.iter().map(channel).collect(),
        annotations: annotations(counts.markers, &gaps, rate_hz),
        start: clock::start(&head, &layout),
        duration_s: counts.rows.saturating_add(missing) as f64 / rate_hz,
        warnings,
        decoder: Box::new(Table { layout, gaps }),
    })
}

fn no_rate() -> Error {
    Error::new(ErrorKind::Rate, "this table does not state its sample rate; give it with --rate")
}

fn annotations(markers: Vec<(u64, String)>, gaps: &[(u64, u64)], rate_hz: f64) -> Vec<Annotation> {
    let (mut gaps, mut missing) = (gaps.iter().peekable(), 0.0);
    let annotation = |(row, text): (u64, String)| {
        while let Some(gap) = gaps.next_if(|gap| gap.0 <= row) {
            missing += gap.1 as f64;
        }
        Annotation::new((row as f64 + missing) / rate_hz, text)
    };
    markers.into_iter().map(annotation).collect()
}

impl Decoder for Table {
    fn stream(&self, input: &Input, channel: usize, sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()> {
        let (mut gaps, mut values, mut rows) = (self.gaps.iter().peekable(), Vec::new(), 0);
        let mut flow = Flow::Continue(());
        rows::for_each(input, &self.layout, |row| {
            if !row.is_sample() {
                return Ok(flow);
            }
            let gap = gaps.next_if(|gap| gap.0 == rows);
            if gap.is_some() || values.len() == PIECE_SAMPLES {
                flow = sink(Piece::Values(&values));
                values.clear();
            }
            if let (Some(gap), Flow::Continue(())) = (gap, flow) {
                flow = sink(Piece::Gap(gap.1));
            }
            values.push(row.value(channel)?);
            rows += 1;
            Ok(flow)
        })?;
        if flow.is_continue() {
            _ = sink(Piece::Values(&values));
        }
        Ok(())
    }
}
