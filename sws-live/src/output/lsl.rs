//! Publishes the night's events, and its EEG, as Lab Streaming Layer streams.

use std::time::Duration;

use anyhow::{Context, Result};
use labstream_net::StreamInfo as Description;
use labstream_wire::{Format, Sample, Value};

use super::{Entry, Marker, MarkerOutput, OutputError};
use crate::source::{Block, StreamInfo, lsl_clock_offset_s};
use crate::time::seconds;

/// An outlet that is closed drops what it has not sent, and it gathers a chunk for up to 200 ms.
const LAST_SAMPLES: Duration = Duration::from_millis(300);

struct Outlet(labstream_net::Outlet);

impl Outlet {
    fn open(mut stream: Description) -> Result<Self> {
        // By this a recorder finds the stream again after a restart. It puts the id in quotes, unescaped.
        stream.source_id = format!("slowwave {} {}", stream.hostname, stream.name).replace('\'', "");
        let name = stream.name.clone();
        Ok(Self(
            labstream_net::Outlet::new(stream)
                .with_context(|| format!("cannot open the LSL stream {name:?}"))?,
        ))
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        if self.0.consumer_count() > 0 {
            std::thread::sleep(LAST_SAMPLES);
        }
    }
}

struct MarkerOutlet(Outlet);

pub(super) fn marker_outlet(name: &str) -> Result<Box<dyn MarkerOutput>> {
    let mut stream = Description::new(name, "Markers", 1, Format::String, 0.0);
    stream.desc.append_child("channels").append_child("channel").append_child_value("label", "event");
    Ok(Box::new(MarkerOutlet(Outlet::open(stream)?)))
}

impl MarkerOutput for MarkerOutlet {
    fn mark(&mut self, marker: &Marker) -> Result<(), OutputError> {
        use Entry::*;
        // The rest of the log is for a replay.
        if matches!(
            marker.entry,
            Pulse(_) | Cue(_) | Stage(_) | Gate(_) | Hold(_) | Arousal | Marker(_) | End
        ) {
            let timestamp = seconds(marker.at) - lsl_clock_offset_s();
            self.0.0.push(&Sample { timestamp, values: vec![Value::Str(marker.text().into_bytes())] });
        }
        Ok(())
    }
}

/// Every channel as the source gives it, stamped with when it was taken. A gap shows in the stamps.
pub(crate) struct EegOutlet(Outlet);

impl EegOutlet {
    pub(crate) fn open(name: &str, source: &StreamInfo) -> Result<Self> {
        let mut stream =
            Description::new(name, "EEG", source.labels.len() as u32, Format::Float32, source.rate_hz);
        let channels = stream.desc.append_child("channels");
        for (index, label) in source.labels.iter().enumerate() {
            let (unit, kind) =
                source.other_signal(index).map_or(("microvolts", "EEG"), |other| (&other.unit, "Misc"));
            let channel = channels.append_child("channel");
            channel.append_child_value("label", label);
            channel.append_child_value("unit", unit);
            channel.append_child_value("type", kind);
        }
        Ok(Self(Outlet::open(stream)?))
    }

    /// Never blocks: a reader that falls behind loses samples.
    pub(crate) fn push(&self, block: &Block) {
        if self.0.0.consumer_count() == 0 {
            return;
        }
        let offset_s = lsl_clock_offset_s();
        for (index, row) in (block.first_index..).zip(block.uv.chunks_exact(block.channels)) {
            let values = row.iter().copied().map(Value::F32).collect();
            self.0.0.push(&Sample { timestamp: block.time_s(index as f64) - offset_s, values });
        }
    }
}
