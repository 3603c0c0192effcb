//! Finds the stream that a name means, and the same one again after its sender has restarted.

use std::io;
use std::time::Duration;

pub(super) use labstream_net::StreamInfo as Description;
use labstream_wire::Format;

use crate::source::messenger::one_line;
use crate::source::{LslStream, SourceError};

/// Two rounds of queries. The search always lasts this long, or a second stream of the name could be missed.
pub(super) const ONE_SEARCH: Duration = Duration::from_millis(750);
/// A sender that restarts may open its new stream this long before the old one ends.
const OVERLAP_S: f64 = 3.0;

/// Every stream of this LSL session that answers in the time, by name.
pub(super) fn all(listening: Duration) -> io::Result<Vec<Description>> {
    let query = format!("session_id='{}'", labstream_net::config::get().session_id);
    let mut streams = labstream_net::resolve(&query, usize::MAX, listening)?;
    for stream in &mut streams {
        for text in [&mut stream.name, &mut stream.stream_type, &mut stream.source_id, &mut stream.hostname] {
            // The library leaves these as the XML has them.
            *text = one_line(&text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&"));
        }
    }
    streams.sort_by(|a, b| (&a.name, &a.source_id, &a.hostname).cmp(&(&b.name, &b.source_id, &b.hostname)));
    Ok(streams)
}

pub(super) fn is_markers(stream: &Description) -> bool {
    let is_typed = stream.stream_type.to_lowercase().starts_with("marker");
    stream.nominal_srate == 0.0 && (is_typed || stream.format == Format::String)
}

/// The streams that `text` may mean: `NAME`, `NAME@SOURCE_ID` or `NAME@HOST`.
fn matching<'a>(text: &str, all: &'a [Description]) -> Vec<&'a Description> {
    let is_meant = |stream: &&Description| match text.strip_prefix(&stream.name) {
        Some("") => true,
        rest => rest
            .and_then(|rest| rest.strip_prefix('@'))
            .is_some_and(|which| which == stream.source_id || which.eq_ignore_ascii_case(&stream.hostname)),
    };
    let mut streams: Vec<_> = all.iter().filter(is_meant).collect();
    // One device may send its EEG, its motion and its markers under one name.
    let rank =
        |stream: &Description| (stream.stream_type.eq_ignore_ascii_case("EEG"), stream.nominal_srate > 0.0);
    let best = streams.iter().map(|stream| rank(stream)).max();
    streams.retain(|stream| Some(rank(stream)) == best);
    streams
}

/// The shortest text that means this stream alone, if any does.
fn unique_name(stream: &Description, all: &[Description]) -> Option<String> {
    let Description { name, source_id, hostname, uid, .. } = stream;
    let means_it = |text: &String| matches!(matching(text, all)[..], [only] if only.uid == *uid);
    [name.clone(), format!("{name}@{source_id}"), format!("{name}@{hostname}")].into_iter().find(means_it)
}

pub(super) fn summarise(stream: &Description, all: &[Description]) -> LslStream {
    LslStream {
        name: unique_name(stream, all).unwrap_or_else(|| stream.name.clone()),
        kind: stream.stream_type.clone(),
        channels: stream.channel_count as usize,
        rate_hz: stream.nominal_srate,
        host: stream.hostname.clone(),
    }
}

/// The one stream that `text` means. After a first connection, it must be the `known` device.
pub(super) fn choose<'a>(
    text: &str,
    all: &'a [Description],
    known: Option<&Known>,
) -> Result<&'a Description, SourceError> {
    let named = matching(text, all);
    if let Some(same) = named.iter().find(|stream| known.is_some_and(|known| known.stream.uid == stream.uid))
    {
        return Ok(same);
    }
    let possible: Vec<_> =
        named.iter().filter(|stream| known.is_none_or(|known| known.may_be(stream))).collect();
    match (&possible[..], known) {
        ([only], _) => Ok(only),
        ([], None) => Err(SourceError::disconnected(describe_absence(text, all))),
        ([], Some(_)) if named.is_empty() => Err(SourceError::disconnected("the LSL stream has gone")),
        ([], Some(_)) => {
            Err(SourceError::disconnected("the LSL stream of that name is another device's now"))
        }
        (_, None) => Err(SourceError::fatal(describe_ambiguity(text, &named, all))),
        (_, Some(_)) => Err(SourceError::disconnected("several LSL streams could be the one that was lost")),
    }
}

fn describe_absence(text: &str, all: &[Description]) -> String {
    let mut names: Vec<_> = all.iter().map(|stream| format!("{:?}", stream.name)).collect();
    names.dedup();
    let others = match names[..] {
        [] => "none was found at all. Start the sender, and let it through the firewall".to_owned(),
        _ => format!("those found are {}", names.join(", ")),
    };
    format!("there is no LSL stream {text:?}; {others}")
}

fn describe_ambiguity(text: &str, streams: &[&Description], all: &[Description]) -> String {
    let names: Option<Vec<_>> =
        streams.iter().map(|stream| Some(format!("lsl:{}", unique_name(stream, all)?))).collect();
    let advice = match names {
        Some(names) => format!("Choose {}", names.join(" or ")),
        None => "Close all but one, or give each its own name or source id".to_owned(),
    };
    format!("{} LSL streams are called {text:?}. {advice}", streams.len())
}

/// A stream that has been recorded from.
pub(super) struct Known {
    stream: Description,
    /// By its sender's clock.
    alive_until_s: f64,
}

impl Known {
    pub(super) fn new(stream: &Description) -> Self {
        Self { stream: stream.clone(), alive_until_s: stream.created_at }
    }

    pub(super) fn note_last_sign_of_life(&mut self, sender_s: f64) {
        self.alive_until_s = sender_s;
    }

    /// What to tell the user, if it cannot be told that `other` is the same device.
    pub(super) fn doubt_about(&self, other: &Description) -> Option<String> {
        let is_sure = other.uid == self.stream.uid || device_id(other).is_some();
        let doubt = "the LSL stream is back from the same computer, but has no source id to show that it is the same device";
        (!is_sure).then(|| doubt.to_owned())
    }

    fn may_be(&self, other: &Description) -> bool {
        match (device_id(&self.stream), device_id(other)) {
            (None, None) => {
                let ran_beside =
                    (self.stream.created_at..self.alive_until_s - OVERLAP_S).contains(&other.created_at);
                other.hostname == self.stream.hostname && !ran_beside
            }
            (own, others) => own == others,
        }
    }
}

/// The source id, unless there is none or pylsl made it up: that is a hash, which changes with each start.
fn device_id(stream: &Description) -> Option<&str> {
    let id = stream.source_id.as_str();
    let is_made_up = id.len() >= 14 && id.parse::<i64>().is_ok();
    (!id.is_empty() && !is_made_up).then_some(id)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stream(kind: &str, source_id: &str, host: &str, created_at: f64) -> Description {
        let rate_hz = if kind == "Markers" { 0.0 } else { 250.0 };
        let mut stream = Description::new("Amp", kind, 1, Format::Float32, rate_hz);
        (stream.source_id, stream.hostname, stream.created_at) = (source_id.into(), host.into(), created_at);
        stream.uid = format!("{kind} {source_id} {host} {created_at}");
        stream
    }

    fn chosen(text: &str, all: &[Description], known: Option<&Known>) -> Result<usize, String> {
        let stream = choose(text, all, known).map_err(|error| error.to_string())?;
        Ok(all.iter().position(|other| other == stream).unwrap())
    }

    #[test]
    fn of_one_devices_streams_the_eeg_is_meant() {
        let all = ["Markers", "ACC", "EEG"].map(|kind| stream(kind, "A", "lab", 1.0));
        assert_eq!((chosen("Amp", &all, None), chosen("Amp", &all[..2], None)), (Ok(2), Ok(1)));
        assert!(chosen("Am", &all, None).unwrap_err().ends_with("those found are \"Amp\""));
    }

    #[test]
    fn two_of_one_name_are_never_guessed_between() {
        let all =
            [stream("EEG", "A", "one", 1.0), stream("EEG", "B", "one", 2.0), stream("EEG", "B", "two", 3.0)];
        assert!(chosen("Amp", &all[..2], None).unwrap_err().ends_with("Choose lsl:Amp@A or lsl:Amp@B"));
        assert_eq!((chosen("Amp@A", &all, None), chosen("Amp@TWO", &all, None)), (Ok(0), Ok(2)));
        assert!(chosen("Amp@B", &all, None).unwrap_err().contains("Close all but one"));
    }

    #[test]
    fn only_the_same_device_is_reconnected_to() {
        let (hash, other_hash) = ("-4271862305174931877", "918273645501928374");
        for (own_id, id, host, created_at, is_taken) in [
            ("A", "A", "elsewhere", 200.0, true),
            ("A", "B", "lab", 200.0, false),
            ("A", "", "lab", 200.0, false),
            ("", "", "lab", 200.0, true),
            (hash, other_hash, "lab", 99.0, true),
            ("", "", "elsewhere", 200.0, false),
            ("", "", "lab", 50.0, false),
        ] {
            let mut known = Known::new(&stream("EEG", own_id, "lab", 1.0));
            known.note_last_sign_of_life(100.0);
            let all = [stream("EEG", id, host, created_at)];
            assert_eq!(
                chosen("Amp", &all, Some(&known)).is_ok(),
                is_taken,
                "{own_id} {id} {host} {created_at}"
            );
            assert!(!is_taken || known.doubt_about(&all[0]).is_none() == (id == "A"));
        }
    }
}
