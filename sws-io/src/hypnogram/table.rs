//! Hypnograms as text: a list of stages, or a table with times and perhaps other events.

use sws_stage::Stage;

use super::placement::Origin;
use super::preamble::Preamble;
use super::read::{check_epoch, from_list, stages_of};
use super::spans::{self, Span};
use super::{EPOCH_S, Hypnogram, HypnogramOptions, StageCodes, labels, times};
use crate::text::{DAY_S, Dialect, Line, SAMPLE_LINES, nearest_lag_s, simplified};
use crate::{Error, ErrorKind, Result, StartTime, text::quoted};

/// Exports have a few dozen columns at most, and a wider line is a list laid on its side.
const MOST_COLUMNS: usize = 64;
const STAGE_HEADINGS: [&str; 9] = [
    "stage",
    "stages",
    "sleepstage",
    "sleepstages",
    "hypnogram",
    "hypno",
    "stade",
    "stadium",
    "schlafstadium",
];
const ONSET_HEADINGS: [&str; 11] =
    ["onset", "start", "begin", "heurededébut", "début", "anfang", "time", "zeit", "heure", "clock", "sec"];
const DURATION_HEADINGS: [&str; 5] = ["duration", "durée", "duree", "dauer", "length"];
const END_HEADINGS: [&str; 4] = ["end", "stop", "heuredefin", "fin"];
/// Larger onsets count from 1970, in seconds or in milliseconds.
const UNIX_S: f64 = 1e8;
const UNIX_MS: f64 = 1e11;

struct Table<'a> {
    dialect: Dialect,
    /// Simplified; empty if the table has none.
    headings: Vec<String>,
    rows: &'a [Line<'a>],
    column: usize,
}

pub(super) fn read(lines: Vec<Line<'_>>, options: &HypnogramOptions) -> Result<Hypnogram> {
    let (comments, mut lines): (Vec<_>, Vec<_>) = lines.into_iter().partition(Line::is_comment);
    let legend = StageCodes::in_comments(comments.iter().map(|line| &*line.text));
    let preamble = Preamble::take(&mut lines, &comments);
    let options = &HypnogramOptions {
        codes: options.codes.clone().or(legend),
        epoch_s: options.epoch_s.or(preamble.epoch_s),
        ..options.clone()
    };
    check_epoch(options.epoch_s)?;
    if let [only] = &lines[..] {
        let labels: Vec<_> = only.text.split([',', ';', '\t', ' ', '"']).filter(|s| !s.is_empty()).collect();
        return from_list(&labels, options, preamble.origin);
    }
    // The end of a file is free of the preamble that exports begin with.
    let tail = &lines[lines.len().saturating_sub(SAMPLE_LINES)..];
    let dialect = Dialect::of(tail, None);
    let dialect =
        if dialect.is_ambiguous(tail) { Dialect::of(tail, Some(crate::Decimal::Point)) } else { dialect };
    let mut table = Table::find(&lines, dialect, options)?;
    table.name_unheaded_times(preamble.gives_ends)?;
    table.hypnogram(options, preamble.origin)
}

fn is_label(field: &str) -> bool {
    labels::named(field).is_some() || labels::code(field).is_some()
}

/// The one column that holds stages, told by its contents.
fn column_by_contents(lines: &[Line<'_>], dialect: Dialect) -> Result<usize> {
    let (mut names, mut width) = ([0usize; MOST_COLUMNS], 0);
    for line in lines {
        for (column, field) in dialect.fields(&line.text).take(MOST_COLUMNS).enumerate() {
            names[column] += usize::from(labels::named(field).is_some_and(|stage| stage != Stage::Unknown));
            width = width.max(if field.is_empty() { 0 } else { column + 1 });
        }
    }
    let most = names.iter().copied().max().unwrap_or(0);
    let candidates: Vec<usize> = (0..width).filter(|&column| 2 * names[column] >= most).collect();
    let has_labels = || lines.iter().any(|line| dialect.fields(&line.text).any(is_label));
    match candidates[..] {
        [column] => Ok(column),
        _ if !has_labels() => Err(Error::format("it holds no sleep stages")),
        _ => Err(Error::new(
            ErrorKind::Ambiguous,
            "several columns could hold the stages; head one \"stage\", or choose it with --stage-column",
        )),
    }
}

impl<'a> Table<'a> {
    fn find(lines: &'a [Line<'a>], dialect: Dialect, options: &HypnogramOptions) -> Result<Self> {
        let headed = |test: &dyn Fn(&str) -> bool| {
            let mut lines = lines.iter().take(SAMPLE_LINES);
            lines.find_map(|line| dialect.fields(&line.text).position(|field| test(&simplified(field))))
        };
        let column = match &options.column {
            Some(name) => {
                (name.strip_prefix('#').and_then(|number| number.parse::<usize>().ok()?.checked_sub(1)))
                    .or_else(|| headed(&|heading| heading == simplified(name)))
                    .ok_or_else(|| Error::format(format!("it has no column {}", quoted(name))))?
            }
            None => headed(&|heading| STAGE_HEADINGS.contains(&heading))
                .map_or_else(|| column_by_contents(lines, dialect), Ok)?,
        };
        let is_row = |line: &Line<'_>| dialect.fields(&line.text).nth(column).is_some_and(is_label);
        // Units and other events may come between the headings and the first stage.
        let is_heading = |line: &Line<'_>| {
            let cells = || dialect.fields(&line.text);
            !is_row(line)
                && cells().nth(column).is_some_and(|cell| !simplified(cell).is_empty())
                && cells().all(|cell| dialect.number(cell).or_else(|| times::clock_s(cell)).is_none())
        };
        // RemLogic lists the kinds of its events above the headings, one on each line.
        let is_wide =
            |line: &Line<'_>| dialect.fields(&line.text).filter(|cell| !cell.is_empty()).count() > 1;
        let first_wide = lines.iter().position(|line| is_row(line) && is_wide(line)).unwrap_or(0);
        let top = lines[..first_wide].iter().rposition(|line| is_heading(line) && is_wide(line)).unwrap_or(0);
        let first =
            lines[top..].iter().position(is_row).ok_or_else(|| Error::format("it holds no sleep stages"))?;
        let first = top + first;
        let heading = lines[..first].iter().rposition(is_heading);
        let headings = heading.map(|at| dialect.fields(&lines[at].text).map(simplified).collect());
        // In a plain list only a known heading may be passed over, since a lost row would shift the night.
        let headings: Vec<String> = headings.unwrap_or_default();
        if let [heading] = &headings[..]
            && first > 1
            && !STAGE_HEADINGS.contains(&heading.as_str())
        {
            return Err(lines[0].fault(format!("{} is not a sleep stage", quoted(&lines[0].text))));
        }
        Ok(Self { dialect, headings, rows: &lines[first..], column })
    }

    fn cell(&self, line: &'a Line<'a>, column: usize) -> &'a str {
        self.dialect.fields(&line.text).nth(column).unwrap_or_default()
    }

    /// The first column whose heading begins with one of these and whose first cell is a time.
    fn headed(&self, starts: &[&str]) -> Option<usize> {
        let columns = || (0..self.headings.len()).filter(|&column| column != self.column);
        // A date with dots looks like a time with dots, but is the same in the next row.
        let is_date = |column: usize| {
            let first = self.cell(&self.rows[0], column);
            self.is_clock(column)
                && !first.contains(':')
                && self.rows.len() > 1
                && self.rows.iter().take(3).all(|line| self.cell(line, column) == first)
        };
        let holds_times = |&column: &usize| self.seconds(&self.rows[0], column).is_ok() && !is_date(column);
        starts.iter().find_map(|start| {
            columns().filter(|&column| self.headings[column].starts_with(start)).find(holds_times)
        })
    }

    fn is_clock(&self, column: usize) -> bool {
        times::clock_s(self.cell(&self.rows[0], column)).is_some()
    }

    /// A cell as seconds, in the unit that its heading ends with.
    fn seconds(&self, line: &'a Line<'a>, column: usize) -> Result<f64> {
        const UNITS: [(&str, f64); 5] =
            [("ms", 0.001), ("min", 60.0), ("mins", 60.0), ("minutes", 60.0), ("hours", 3600.0)];
        let heading = self.headings.get(column).map_or("", String::as_str);
        let unit_s = UNITS.iter().find(|(unit, _)| heading.ends_with(unit)).map_or(1.0, |unit| unit.1);
        let cell = self.cell(line, column);
        let seconds = self.dialect.number(cell).map(|value| value * unit_s).or_else(|| times::clock_s(cell));
        seconds.filter(|s| s.is_finite()).ok_or_else(|| line.fault(format!("{} is not a time", quoted(cell))))
    }

    /// Gives headings to times that follow the stages, where only one reading of them makes sense.
    fn name_unheaded_times(&mut self, are_ends: bool) -> Result<()> {
        let first = &self.rows[0];
        let width = self.dialect.fields(&first.text).take(MOST_COLUMNS).count();
        let columns: Vec<usize> = (0..width)
            .filter(|&column| column != self.column && self.seconds(first, column).is_ok())
            .collect();
        // A title above the stages is no line of headings.
        let is_headed =
            self.headings.iter().enumerate().any(|(column, heading)| match column == self.column {
                true => STAGE_HEADINGS.contains(&heading.as_str()),
                false => !heading.is_empty(),
            });
        if is_headed || columns.first().is_none_or(|&column| column < self.column) {
            return Ok(());
        }
        let values = |column: usize| {
            let rows = self.rows.iter().take(SAMPLE_LINES);
            rows.map(|line| self.seconds(line, column).unwrap_or(f64::NAN)).collect::<Vec<_>>()
        };
        let onsets = values(columns[0]);
        let rises = onsets.len() > 1 && onsets.is_sorted_by(|a, b| b - a >= 2.0);
        let names = match columns[..] {
            [_] if are_ends => Some(["end", ""]),
            [one, other, ..] if self.is_clock(one) && self.is_clock(other) => Some(["onset", "end"]),
            [one, _, ..] if self.is_clock(one) => Some(["onset", "duration"]),
            [_, other, ..] => {
                let pairs: Vec<[f64; 2]> = onsets.iter().zip(values(other)).map(|(&a, b)| [a, b]).collect();
                times::name_pair(&pairs)
            }
            _ => (rises && onsets[0] == 0.0).then_some(["onset", ""]),
        };
        let message = "the times after the stages could be onsets, durations or ends; add a line of headings, \
                       such as \"stage,duration\"";
        let names = names.ok_or_else(|| Error::new(ErrorKind::Ambiguous, message))?;
        self.headings = vec![String::new(); width];
        for (column, name) in columns.into_iter().zip(names) {
            name.clone_into(&mut self.headings[column]);
        }
        Ok(())
    }

    /// `stated` is the start that stands above the rows, if one does.
    fn hypnogram(&self, options: &HypnogramOptions, stated: Origin) -> Result<Hypnogram> {
        let codes = options.codes.as_ref();
        let label = |line| Some(self.cell(line, self.column)).filter(|cell| !cell.is_empty()).unwrap_or("?");
        let labels: Vec<&str> = self.rows.iter().map(label).collect();
        let unheaded = || (0..self.column).find(|&column| self.seconds(&self.rows[0], column).is_ok());
        let counter = || self.headed(&["epoch", "époque"]);
        let (column, counts) = match (self.headed(&ONSET_HEADINGS), counter()) {
            (Some(column), _) => (column, false),
            (None, Some(column)) => (column, true),
            (None, None) => match unheaded().filter(|_| self.headings.is_empty()) {
                Some(column) => (column, self.counts_rows(column)),
                None => return self.untimed(&labels, options, stated),
            },
        };
        let has_events =
            self.headings.get(self.column).is_none_or(|own| !STAGE_HEADINGS.contains(&own.as_str()))
                || self.headed(&DURATION_HEADINGS).is_some();
        let mut rows = Vec::new();
        for ((line, label), stage) in self.rows.iter().zip(&labels).zip(stages_of(&labels, codes)?) {
            match stage {
                Some(stage) => rows.push((line, stage)),
                None if has_events => {}
                None => return Err(line.fault(format!("{} is not a sleep stage", quoted(label)))),
            }
        }
        let mut spans = self.spans(&rows, column)?;
        let origin = if counts {
            in_epochs(&mut spans, options.epoch_s.unwrap_or(EPOCH_S));
            stated
        } else {
            self.place(&mut spans, column, options).unwrap_or(stated)
        };
        let mut hypnogram = spans::to_hypnogram(spans, origin, options.start)?;
        if !counts && !self.is_clock(column) {
            refuse_other_units(&rows, hypnogram.stages.len())?;
        }
        hypnogram.placement.has_assumed_epochs = counts && options.epoch_s.is_none();
        let holes = hypnogram.stages.iter().filter(|&&stage| stage == Stage::Unknown).count();
        if rows.len() < labels.len() && holes > 0 {
            let others = labels.len() - rows.len();
            hypnogram
                .warnings
                .push(format!("{others} rows name no sleep stage, and {holes} epochs have none"));
        }
        Ok(hypnogram)
    }

    /// Stages that follow each other, with or without durations.
    fn untimed(&self, labels: &[&str], options: &HypnogramOptions, origin: Origin) -> Result<Hypnogram> {
        let codes = options.codes.as_ref();
        // To take the rows of a table with unreadable times for epochs would shift the night.
        let is_onset =
            |heading: &String| ["onset", "start", "starttime", "begin"].contains(&heading.as_str());
        if let Some(column) = self.headings.iter().position(is_onset).filter(|&own| own != self.column) {
            self.seconds(&self.rows[0], column)?;
        }
        let (durations, ends) = (self.headed(&DURATION_HEADINGS), self.headed(&END_HEADINGS));
        let Some(column) = durations.or(ends) else {
            let mut hypnogram = from_list(labels, options, origin)?;
            if let [heading] = &self.headings[..]
                && heading.chars().count() <= 3
            {
                hypnogram
                    .warnings
                    .push(format!("its first line, {}, was taken for a heading", quoted(heading)));
            }
            return Ok(hypnogram);
        };
        let (mut spans, mut onset_s) = (Vec::new(), 0.0);
        for ((line, label), stage) in self.rows.iter().zip(labels).zip(stages_of(labels, codes)?) {
            let stage = stage.ok_or_else(|| line.fault(format!("{} is not a sleep stage", quoted(label))))?;
            let duration_s = self.seconds(line, column)? - if durations.is_some() { 0.0 } else { onset_s };
            spans.push(Span { onset_s, duration_s: Some(duration_s), stage });
            onset_s += duration_s;
        }
        spans::to_hypnogram(spans, origin, options.start)
    }

    /// Whether a column without a heading numbers the epochs.
    fn counts_rows(&self, column: usize) -> bool {
        let second = self.rows.get(1).and_then(|line| self.seconds(line, column).ok());
        !self.is_clock(column) && second == self.seconds(&self.rows[0], column).ok().map(|first| first + 1.0)
    }

    fn spans(&self, rows: &[(&'a Line<'a>, Stage)], column: usize) -> Result<Vec<Span>> {
        let unheaded = Some(column + 1).filter(|&next| self.headings.is_empty() && next + 1 == self.column);
        let durations = self.headed(&DURATION_HEADINGS).or(unheaded.filter(|&next| !self.is_clock(next)));
        let ends = self.headed(&END_HEADINGS);
        let span = |&(line, stage): &(&'a Line<'a>, Stage)| {
            let onset_s = self.seconds(line, column)?;
            let by_end = || {
                let end_s = self.seconds(line, ends?).ok()?;
                // Luna writes a duration in the place of the end as `+30`.
                let is_duration = self.cell(line, ends?).starts_with('+');
                Some(if is_duration { end_s } else { (end_s - onset_s).rem_euclid(DAY_S) })
            };
            let duration_s = durations.and_then(|column| self.seconds(line, column).ok()).or_else(by_end);
            Ok(Span { onset_s, duration_s, stage })
        };
        let spans: Vec<Span> = rows.iter().map(span).collect::<Result<_>>()?;
        self.refuse_thousands_separators(&spans, rows, column)?;
        Ok(spans)
    }

    /// "1,020" after 990 reads as a decimal, which would fold the night onto its first seconds.
    fn refuse_thousands_separators(
        &self,
        spans: &[Span],
        rows: &[(&'a Line<'a>, Stage)],
        column: usize,
    ) -> Result<()> {
        for (pair, &(line, _)) in spans.windows(2).zip(rows.iter().skip(1)) {
            let cell = self.cell(line, column);
            let is_grouped = cell.rsplit_once([',', '.']).is_some_and(|(_, digits)| digits.len() == 3);
            let folds = pair[0].onset_s > 500.0 && (1.0..2.0).contains(&pair[1].onset_s);
            let step_s = 1000.0 * (pair[1].onset_s - pair[0].onset_s);
            let shrinks =
                pair[0].duration_s.is_some_and(|own_s| own_s >= EPOCH_S && (step_s - own_s).abs() < 0.5);
            if is_grouped && (folds || shrinks) {
                let advice = "save the times without thousands separators";
                return Err(line.fault(format!("{} follows {}; {advice}", quoted(cell), pair[0].onset_s)));
            }
        }
        Ok(())
    }

    /// Makes clock times count from an origin, and gives it. `None` if the times are plain seconds.
    fn place(&self, spans: &mut [Span], column: usize, options: &HypnogramOptions) -> Option<Origin> {
        let (first, last) = (spans.first()?.onset_s, spans.last()?.onset_s);
        if self.is_clock(column) {
            let cell = self.cell(&self.rows[0], column);
            // A recorder whose clock was never set begins in 1970 too.
            let is_elapsed = times::is_elapsed(cell) && options.start.is_none_or(|start| start.year != 1970);
            let (mut previous_s, mut elapsed_s) = (first, if is_elapsed { first } else { 0.0 });
            for span in spans {
                elapsed_s += nearest_lag_s(span.onset_s - previous_s);
                previous_s = std::mem::replace(&mut span.onset_s, elapsed_s);
            }
            return Some(match times::origin_of(cell)? {
                _ if is_elapsed => Origin::FirstSample,
                Origin::Clock { dates: [None, None], .. }
                    if first == 0.0 && !cell.to_lowercase().ends_with("am") =>
                {
                    Origin::Zero
                }
                origin => origin,
            });
        }
        if times::are_serial_dates(first, last) {
            let is_elapsed = first.floor() == times::SERIAL_DAY_OF_1970;
            for span in spans {
                span.onset_s =
                    ((span.onset_s - if is_elapsed { first.floor() } else { first }) * DAY_S).round();
                // A duration under 1 is in days as well.
                span.duration_s =
                    span.duration_s.map(|own| if own < 1.0 { (own * DAY_S).round() } else { own });
            }
            let date = StartTime::from_unix_s(((first - times::SERIAL_DAY_OF_1970) * DAY_S).round() as u64);
            let time_of_day_s = (first.fract() * DAY_S).round();
            let clock = Origin::Clock { time_of_day_s, dates: [Some(date), None] };
            return Some(if is_elapsed { Origin::FirstSample } else { clock });
        }
        if first >= UNIX_S {
            let unit_s = if first >= UNIX_MS { 0.001 } else { 1.0 };
            spans.iter_mut().for_each(|span| span.onset_s = (span.onset_s - first) * unit_s);
            return Some(Origin::Unix);
        }
        None
    }
}

/// Minutes or hours that are taken for seconds crowd a night's changes of stage into a few epochs.
fn refuse_other_units(rows: &[(&Line<'_>, Stage)], epochs: usize) -> Result<()> {
    const MOST_CHANGES_AN_EPOCH: usize = 3;
    let changes = rows.windows(2).filter(|pair| pair[0].1 != pair[1].1).count();
    if changes <= MOST_CHANGES_AN_EPOCH * epochs.max(2) {
        return Ok(());
    }
    Err(Error::format(format!(
        "its stage changes {changes} times in {epochs} epochs, so its times are not seconds; head them with \
         their unit, such as \"onset (min)\""
    )))
}

/// Turns the numbers of epochs, from 0 or 1, into times.
fn in_epochs(spans: &mut [Span], epoch_s: f64) {
    let base = spans.first().map_or(0.0, |span| span.onset_s.min(1.0));
    for span in spans {
        (span.onset_s, span.duration_s) =
            ((span.onset_s - base) * epoch_s, span.duration_s.or(Some(epoch_s)));
    }
}
