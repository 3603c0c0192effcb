//! A live night's log, kept as the annotations of its recording.
//!
//! The loop's decisions depend on the samples, on its settings, and on what was done to it during the
//! night: pauses, volume, latency, lost packets. The log holds the last two, so a [`Player`] makes the same
//! decisions again. It also holds what came of them: stages, and each pulse's real onset.
//!
//! ```
//! use sws_lab::night_log::{Control, Entry, Header, NightLog};
//! use sws_stim::Settings;
//!
//! let mut annotations = Header::new("EEG Fpz", Settings::default()).annotations();
//! annotations.push(Entry::Control(Control::Paused(true)).at(12.0));
//! let log = NightLog::from_annotations(&annotations)?.expect("it has a header");
//! assert_eq!(log.channel(), "EEG Fpz");
//! # Ok::<(), sws_lab::Error>(())
//! ```

mod delivery;
mod details;
mod entry;
mod header;
mod player;
mod stimuli;

use sws_stage::Stage;
use sws_stim::Settings;

pub use self::delivery::{Delivery, DropReason};
pub use self::details::{Block, Details};
pub use self::entry::{Control, Entry};
pub use self::header::Header;
pub use self::player::Player;
use crate::montage::ChannelHistory;
use crate::{Annotation, EPOCH_S, Recording, Result, limits};

/// What `sws run` noted during one night.
#[derive(Clone, Debug)]
pub struct NightLog {
    header: Header,
    entries: Vec<(f64, Entry)>,
    stages: Vec<Stage>,
}

impl NightLog {
    /// The log of a recording, or `None` if it was made by something else.
    pub fn read(recording: &Recording) -> Result<Option<Self>> {
        Self::from_annotations(recording.annotations())
    }

    /// As [`read`](Self::read). Annotations that are no part of the log are passed over.
    pub fn from_annotations(annotations: &[Annotation]) -> Result<Option<Self>> {
        let Some(header) = Header::find(annotations)? else { return Ok(None) };
        let mut entries = Vec::new();
        for annotation in annotations {
            if let Some(entry) = Entry::parse(annotation)? {
                limits::check_duration(annotation.onset_s.max(1.0))?;
                entries.push((annotation.onset_s, entry));
            }
        }
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut stages = Vec::new();
        for (onset_s, entry) in &entries {
            if let Entry::Stage(stage) = entry {
                stages.resize((onset_s / EPOCH_S).round() as usize, Stage::Unknown);
                stages.push(*stage);
            }
        }
        Ok(Some(Self { header, entries, stages }))
    }

    /// How the night was set up.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The label of the channel that the loop followed.
    pub fn channel(&self) -> &str {
        &self.header.channel
    }

    /// Which derivation the loop followed when, and how usable each channel was.
    pub fn channels(&self) -> ChannelHistory {
        let derivations = [std::slice::from_ref(&self.header.channel), &self.header.fallbacks].concat();
        let mut history = ChannelHistory { derivations, ..ChannelHistory::default() };
        for (time_s, entry) in &self.entries {
            match entry {
                Entry::Channel(moved) => history.moves.push((*time_s, moved.clone())),
                Entry::Usable { label, share } => history.set_usable(label, *share),
                _ => {}
            }
        }
        history
    }

    /// The loop's settings when the night began.
    pub fn settings(&self) -> Settings {
        self.header.settings
    }

    /// Whether it is a study night, whose log reads the same whether or not its pulses sounded.
    pub fn is_blind(&self) -> bool {
        self.header.blind
    }

    /// Everything after the header, in order, with its time in seconds from the first sample.
    pub fn entries(&self) -> &[(f64, Entry)] {
        &self.entries
    }

    /// The stages as they were scored live, one for each 30 s.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// The real onsets of the pulses that were played, or would have been but for sham or muting.
    pub fn pulse_times_s(&self) -> Vec<f64> {
        let delivered = |entry: &Entry| matches!(entry, Entry::Pulse(delivery) if delivery.is_delivered());
        self.entries.iter().filter(|(_, entry)| delivered(entry)).map(|(onset_s, _)| *onset_s).collect()
    }

    /// What feeds a loop as it was fed that night. `rate_hz` is that of the loop's channel.
    pub fn player(&self, rate_hz: f64) -> Player {
        Player::new(&self.entries, rate_hz)
    }
}

#[cfg(test)]
mod tests {
    use sws_stim::{Outcome, Polarity, Reason, Relation, Setting, Value};

    use super::*;
    use crate::montage::ChannelMove;

    fn header() -> Header {
        let mut settings = Settings::default();
        settings.volume = 0.123_456_79;
        Header::new("EEG µ", settings)
    }

    #[test]
    fn every_entry_keeps_its_words_and_reads_back() {
        let (label, cause) = ("EEG 2-EEG 3".into(), "sweat".into());
        let moved = ChannelMove { derivation: 1, label, cause, relation: Relation::Same };
        let entries = [
            (Entry::Control(Control::Paused(true)), "sws paused true"),
            (Entry::Control(Control::LeadOff(false)), "sws lead-off false"),
            (Entry::Control(Control::Volume(0.1)), "sws volume 0.1"),
            (Entry::Control(Control::LatencyMs(85.0)), "sws latency-ms 85"),
            (Entry::Control(Control::RailUv(1000.5)), "sws rail-uv 1000.5"),
            (Entry::Control(Control::ManualPulse), "sws manual"),
            (Entry::Control(Control::EarlierPulses(250)), "sws earlier-pulses 250"),
            (Entry::Control(Control::EarlierSeconds(7200)), "sws earlier-seconds 7200"),
            (Entry::Missed(65_536), "sws missed 65536"),
            (Entry::Gap(0.004), "BAD_gap"),
            (Entry::Stage(Stage::Rem), "Sleep stage R"),
            (Entry::UnixTime(1_772_401_510.25), "unix-time 1772401510.250"),
            (Entry::Pulse(Delivery::Played), "pulse"),
            (Entry::Pulse(Delivery::Sham), "pulse sham"),
            (Entry::Pulse(Delivery::Muted), "pulse muted"),
            (Entry::Pulse(Delivery::Withheld("arousal".into())), "pulse withheld: arousal"),
            (Entry::Pulse(Delivery::Dropped("late".into())), "pulse dropped: late"),
            (Entry::Pulse(Delivery::Unconfirmed), "pulse unconfirmed"),
            (Entry::Cue(2), "cue 2"),
            (
                Entry::Details(Details {
                    level: Some(0.05),
                    position: Some(2),
                    block: Some(Block::Off),
                    stage: Some(Stage::Unknown),
                    cue: Some(3),
                    decided_at_sample: Some(7),
                    predicted_amplitude_uv: Some(55.5),
                    expected_error_deg: Some(12.0),
                }),
                "details level=0.05 position=2 block=off stage=? cue=3 sample=7 uv=55.5 deg=12",
            ),
            (Entry::Probabilities([0.0, 1e-9, 0.25, 0.75, 0.0]), "probabilities 0.0 1e-9 0.25 0.75 0.0"),
            (Entry::Gate(true), "gate open"),
            (Entry::Gate(false), "gate shut"),
            (Entry::Arousal, "arousal"),
            (Entry::Marker("sws paused true".into()), "marker: sws paused true"),
            (Entry::Note("the link was lost".into()), "note: the link was lost"),
            (Entry::Hold(Some(Reason::NotAsleep)), "hold: not-asleep"),
            (Entry::Hold(None), "hold ended"),
            (Entry::Polarity { verdict: Polarity::Unsure, turned_over: false }, "polarity: unsure"),
            (Entry::Polarity { verdict: Polarity::Normal, turned_over: false }, "polarity: normal"),
            (
                Entry::Polarity { verdict: Polarity::Inverted, turned_over: true },
                "polarity: inverted, turned over",
            ),
            (Entry::Channel(moved), "sws channel 1 same sweat EEG 2-EEG 3"),
            (Entry::Usable { label: "EEG 1".into(), share: 0.975 }, "usable: 0.9750 EEG 1"),
            (Entry::End, "sws end"),
        ];
        let mut annotations = header().annotations();
        annotations.reverse();
        annotations.push(Annotation::new(1.0, "Lights off"));
        for (entry, words) in &entries {
            assert_eq!(entry.at(60.0).text, *words);
            annotations.push(entry.at(60.0));
        }
        let log = NightLog::from_annotations(&annotations).unwrap().unwrap();
        assert_eq!(log.header(), &header());
        assert_eq!(log.entries(), entries.map(|(entry, _)| (60.0, entry)));
        assert_eq!(log.stages(), [Stage::Unknown, Stage::Unknown, Stage::Rem]);
        assert_eq!(log.pulse_times_s().len(), 3);
    }

    fn read_back(entry: &Entry) -> Option<Entry> {
        Entry::parse(&entry.at(1.0)).unwrap()
    }

    #[test]
    fn every_reason_is_stored_by_its_name_and_reads_back() {
        for &reason in Reason::ALL {
            let delivery = Delivery::from(Outcome::Withheld(reason));
            assert_eq!(delivery.words(), ("withheld", Some(reason.name())));
            assert_eq!((delivery.withheld_for(), delivery.dropped_for()), (Some(reason), None));
            for entry in [Entry::Pulse(delivery), Entry::Hold(Some(reason))] {
                assert_eq!(read_back(&entry), Some(entry));
            }
        }
        for outcome in [Outcome::Played, Outcome::Sham] {
            assert_eq!(serde_json::to_value(outcome).unwrap(), Delivery::from(outcome).words().0);
        }
    }

    #[test]
    fn the_released_reasons_for_a_drop_keep_their_names() {
        for name in ["late", "untimed", "busy", "cancelled", "refused"] {
            let stored = Delivery::Dropped(name.to_owned());
            assert_eq!(stored.dropped_for().map(Delivery::from), Some(stored));
        }
    }

    #[test]
    fn every_setting_survives_the_header() {
        for setting in Setting::ALL {
            let mut header = Header::new("EEG", Settings::default());
            let old = setting.get(&header.settings);
            let new = match old {
                Value::Flag(flag) => Value::Flag(!flag),
                Value::Count(count) => Value::Count(count + 1),
                Value::Number(number) => Value::Number(number + 0.123),
                _ => setting.choices().map(Value::Name).find(|name| *name != old).unwrap(),
            };
            setting.set(&mut header.settings, new).unwrap();
            let log = NightLog::from_annotations(&header.annotations()).unwrap().unwrap();
            assert_eq!(setting.get(&log.settings()), new, "{}", setting.key());
        }
    }

    #[test]
    fn a_log_that_cannot_be_followed_is_refused_and_an_unfinished_header_is_no_log() {
        let with = |onset_s, text: &str| {
            NightLog::from_annotations(
                &[header().annotations(), vec![Annotation::new(onset_s, text)]].concat(),
            )
        };
        assert!(with(0.0, "sws log 2 1/1 {}").unwrap_err().to_string().contains("newer"));
        assert!(with(5.0, "sws brightness 3").unwrap_err().to_string().contains("brightness"));
        assert!(with(1e15, "Sleep stage N3").is_err());
        assert!(NightLog::from_annotations(&header().annotations()[..1]).unwrap().is_none());
        assert!(NightLog::from_annotations(&[]).unwrap().is_none());
    }
}
