//! The layouts of the recorders that are known by their files.

use std::ops::Range;

use super::clock::UNIX_S;
use super::head::{Head, is_card_row};
use super::layout::{Column, Layout, Style};
use crate::text::time_of_day_s;
use crate::{Error, Result};

const CYTON_RATE_HZ: f64 = 250.0;
const DAISY_RATE_HZ: f64 = 125.0;
const GALEA_RATE_HZ: f64 = 250.0;
const GANGLION_RATE_HZ: f64 = 200.0;

pub(super) fn recognise(head: &Head) -> Option<Result<Layout>> {
    let layout = [card, galea, gui, emotiv, brainflow, muse].iter().find_map(|recorder| recorder(head))?;
    let channels = layout.channels.len();
    Some(match layout.channels.last() {
        Some(last) if last.index < layout.width => Ok(layout),
        _ => {
            Err(Error::format(format!("its rows of {} cells cannot hold {channels} channels", layout.width)))
        }
    })
}

/// Named as the OpenBCI GUI has named them since its version 5.
fn exg(columns: Range<usize>) -> Vec<Column> {
    let column =
        |(number, index)| Column { index, label: format!("EXG Channel {number}"), unit: "uV".into() };
    columns.enumerate().map(column).collect()
}

/// What a Cyton writes to its SD card. The accelerometer's cells have four digits.
fn card(head: &Head) -> Option<Layout> {
    let is_hex = |cell: &str| cell.starts_with('0') || cell.contains(char::is_alphabetic);
    let first = head.cells(&head.rows[0]);
    if !is_card_row(head.dialect, &head.rows[0]) || !head.column(0).any(is_hex) {
        return None;
    }
    let channels = first[1..].iter().take_while(|cell| cell.len() == 6).count();
    Some(Layout {
        style: Style::Card,
        width: 1 + channels,
        counter: Some(0),
        usual_rate_hz: Some(CYTON_RATE_HZ),
        warnings: vec!["an SD card's file states no gain; taking the Cyton's default of 24".into()],
        ..Layout::new("OpenBCI SD card", head, exg(1..1 + channels))
    })
}

/// What a Galea's GUI writes: its EEG among the EMG and EOG, or its other sensors in a file of their own.
fn galea(head: &Head) -> Option<Layout> {
    let (headings, labels) = (head.headings(), head.cells(head.preamble.last()?));
    let is_named = head.comments.iter().any(|text| text.contains("Galea"));
    let has_own_clock = headings.iter().any(|heading| heading == "rawdevicetimestamp");
    let is_exg = |index: usize| {
        ["eegchannel", "emgchannel", "eogchannel"].iter().any(|it| headings[index].starts_with(it))
    };
    let has_signals = has_own_clock || is_named && (0..headings.len()).any(is_exg);
    if headings.first()? != "sampleindex" || !has_signals {
        return None;
    }
    let is_signal =
        |&index: &usize| !headings[index].contains("timestamp") && !headings[index].starts_with("marker");
    let column = |index: usize| Column {
        index,
        label: labels[index].into(),
        unit: if is_exg(index) { "uV" } else { "a.u." }.into(),
    };
    let channels: Vec<Column> = (1..headings.len()).take_while(is_signal).map(column).collect();
    // The other sensors are read at every fifth packet, which their counter shows.
    let counts_rows = (0..headings.len()).any(is_exg);
    Some(Layout {
        style: Style::Ragged,
        counter: counts_rows.then_some(0),
        time: headings.iter().position(|heading| heading == "timestamp"),
        stamped_on_arrival: true,
        marker: headings.iter().position(|heading| heading.starts_with("marker")),
        ..Layout::new("Galea", head, channels)
    })
}

/// A Galea's channels in BrainFlow's order, named as its GUI names them. Its first model had 16, and later ones 24.
fn galea_channels(count: usize) -> Vec<Column> {
    let is_emg = |index: usize| index <= 4 || count > 16 && (7..=8).contains(&index);
    let kind = |index: usize| match index {
        5 | 6 => "EOG",
        _ if is_emg(index) => "EMG",
        _ => "EEG",
    };
    let column = |index: usize| {
        let number = (1..index).filter(|&earlier| kind(earlier) == kind(index)).count();
        Column { index, label: format!("{} Channel {number}", kind(index)), unit: "uV".into() }
    };
    (1..=count).map(column).collect()
}

/// The GUI's own files of every version, and an SD card's file that it has converted.
fn gui(head: &Head) -> Option<Layout> {
    let (headings, typical) = (head.headings(), head.typical());
    let headed = headings.iter().filter(|heading| heading.starts_with("exgchannel")).count();
    let signed = head.comments.iter().any(|text| text.contains("%OpenBCI") || text.contains("%OBCI"));
    if !signed && (headed == 0 || headings[0] != "sampleindex") {
        return None;
    }
    let mut layout = Layout::new("OpenBCI GUI", head, Vec::new());
    let numbers = typical.iter().take_while(|cell| head.dialect.number(cell).is_some()).count();
    let fitting = [16, 8, 4].into_iter().find(|&channels| channels < numbers).unwrap_or(1);
    let channels = match head.stated(&["numberofchannels"]) {
        Some(stated) => stated.min(crate::limits::COLUMNS as f64) as usize,
        None if headed > 0 => headed,
        None if layout.stated_rate_hz == Some(GANGLION_RATE_HZ) => fitting.min(4),
        None => fitting,
    };
    let after = |test: &dyn Fn(&str) -> bool| (1 + channels..typical.len()).find(|&at| test(typical[at]));
    layout.time = (headings.iter().position(|heading| heading == "timestamp"))
        .or_else(|| after(&|cell| head.dialect.number(cell).is_some_and(|value| value > UNIX_S)))
        .or_else(|| after(&|cell| time_of_day_s(cell).is_some()));
    // Version 5 skips its first line unread, so its converted samples have zeros there.
    let is_zero = |cell: &&str| cell.is_empty() || head.dialect.number(cell) == Some(0.0);
    if headings.is_empty() && layout.time.is_some() && head.cells(&head.rows[0]).iter().all(is_zero) {
        layout.first_line += 1;
    }
    Some(Layout {
        style: Style::Ragged,
        width: if layout.time.is_some() { layout.width } else { layout.width.min(1 + channels) },
        channels: exg(1..1 + channels),
        counter: Some(0),
        stamped_on_arrival: true,
        marker: headings.iter().position(|heading| heading.starts_with("marker")),
        usual_rate_hz: Some(CYTON_RATE_HZ),
        ..layout
    })
}

/// No headings, and a time stamp before the marker, or last in files from before there were markers.
fn brainflow(head: &Head) -> Option<Layout> {
    let last = head.typical().iter().rposition(|cell| !cell.is_empty())?;
    let is_time =
        |cell: &str| head.dialect.number(cell).is_some_and(|s| (UNIX_S..10.0 * UNIX_S).contains(&s));
    let time = (2..=last).rev().take(2).find(|&column| head.column(column).take(3).all(is_time))?;
    if head.headings().iter().filter(|heading| heading.contains(char::is_alphabetic)).count() > 1 {
        return None;
    }
    let timed = Layout {
        counter: Some(0),
        time: Some(time),
        stamped_on_arrival: true,
        marker: Some(time + 1),
        ..Layout::new("BrainFlow", head, Vec::new())
    };
    // A Galea's time stamp follows the computer's time of arrival and the device's own.
    if [19, 27].contains(&time) && head.column(time - 2).take(3).all(is_time) {
        let channels = galea_channels(time - 3);
        return Some(Layout { format: "Galea", channels, least_rate_hz: Some(GALEA_RATE_HZ), ..timed });
    }
    // The file does not name its board, but the place of the time stamp gives the common ones away.
    let known = match time {
        5 | 6 | 13 => Some(1..5), // Muse, Ganglion
        22 => Some(1..9),         // Cyton
        30 => Some(1..17),        // Cyton with Daisy, synthetic board
        17 => Some(0..8),         // Unicorn
        _ => None,
    };
    let unknown = "this BrainFlow board is not known by its layout; its later channels may not be EEG";
    Some(Layout {
        counter: Some(if time == 17 { 15 } else { 0 }),
        channels: exg(known.clone().unwrap_or(1..time)),
        least_rate_hz: match time {
            22 => Some(CYTON_RATE_HZ),
            30 => Some(DAISY_RATE_HZ),
            _ => None,
        },
        warnings: Vec::from_iter(known.is_none().then(|| unknown.to_owned())),
        ..timed
    })
}

/// Emotiv's programs begin with a line of settings. TestBench has the labels in it, and EmotivPRO below it.
fn emotiv(head: &Head) -> Option<Layout> {
    let settings =
        &head.preamble.first().filter(|line| line.text.trim_start_matches('"').starts_with("title:"))?.text;
    let setting = |name: &str| Some(settings.split_once(name)?.1.split([',', ';', '"']).next()?.trim());
    let labels: Vec<&str> = match setting("labels:") {
        Some(labels) => labels.split_whitespace().collect(),
        None => head.cells(head.preamble.last()?),
    };
    let labels: Vec<&str> = labels.iter().map(|label| label.trim_start_matches("EEG.")).collect();
    let column = |index: usize| Column { index, label: labels[index].into(), unit: "uV".into() };
    let channels: Vec<Column> =
        (0..labels.len()).filter(|&index| is_site(labels[index])).map(column).collect();
    let find = |name: &str| labels.iter().position(|label| label.eq_ignore_ascii_case(name));
    let rate = setting("sampling:").or_else(|| setting("sampling rate:"));
    (!channels.is_empty()).then(|| Layout {
        // Its counter does not fill a byte, so it has to come round twice before it can be followed.
        counter: find("counter").filter(|_| head.rows.len() > 800),
        marker: find("marker").or(find("markervalueint")),
        stated_rate_hz: rate.and_then(|rate| rate.trim_start_matches("eeg_").parse().ok()),
        ..Layout::new("Emotiv", head, channels)
    })
}

/// Whether a label is a place on the scalp, such as `AF3` or `Pz`.
fn is_site(label: &str) -> bool {
    const REGIONS: [&str; 12] = ["fp", "af", "f", "ft", "fc", "t", "c", "tp", "cp", "p", "po", "o"];
    let label = label.to_lowercase();
    let region = label.trim_end_matches(|c: char| c.is_ascii_digit() || c == 'z');
    region.len() < label.len() && REGIONS.contains(&region)
}

/// muse-lsl, BlueMuse and Mind Monitor.
fn muse(head: &Head) -> Option<Layout> {
    const ELECTRODES: [&str; 7] = ["tp9", "af7", "af8", "tp10", "rightaux", "auxright", "auxleft"];
    let (headings, labels) = (head.headings(), head.cells(head.preamble.last()?));
    let is_electrode = |&index: &usize| ELECTRODES.contains(&headings[index].trim_start_matches("raw"));
    let column = |index: usize| Column { index, label: labels[index].into(), unit: "uV".into() };
    let channels: Vec<Column> = (0..headings.len()).filter(is_electrode).map(column).collect();
    let time = headings.iter().position(|heading| heading.starts_with("timestamp"))?;
    // A full cap has these electrodes too.
    let is_cap = headings.iter().any(|heading| ["cz", "c3", "fz", "o1"].contains(&heading.as_str()));
    (channels.len() >= 4 && !is_cap).then(|| Layout {
        time: Some(time),
        stamped_on_arrival: true,
        marker: headings.iter().position(|heading| heading.starts_with("marker") || heading == "elements"),
        usual_rate_hz: Some(256.0),
        width: head.typical().len().max(headings.len() - 1),
        ..Layout::new("Muse", head, channels)
    })
}
