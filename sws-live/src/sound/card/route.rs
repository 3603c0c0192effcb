//! Which speaker is behind a Linux sound server.
//!
//! ALSA shows PulseAudio and PipeWire as one device, whichever speaker they play on, and says nothing when
//! they move a stream to another. A calibration belongs to the speaker, so the server is asked with `pactl`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const SERVER_DEVICES: [&str; 3] = ["alsa:default", "alsa:pulse", "alsa:pipewire"];

fn pactl(request: &str) -> Command {
    let mut command = Command::new("pactl");
    command.args(request.split(' ')).env("LC_ALL", "C");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    command
}

fn ask(request: &str) -> Option<String> {
    let output = pactl(request).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn default_sink() -> Option<String> {
    Some(with_port(&ask("get-default-sink")?, &ask("list sinks")?))
}

/// `SINK/PORT` if the sink has ports: a laptop's headphones and its loudspeaker are two ports of one sink.
fn with_port(sink: &str, listing: &str) -> String {
    let lines = listing.lines().map(str::trim).skip_while(|line| line.strip_prefix("Name: ") != Some(sink));
    let port = lines
        .take_while(|line| !line.starts_with("Sink #"))
        .find_map(|line| line.strip_prefix("Active Port: "));
    port.map_or_else(|| sink.to_owned(), |port| format!("{sink}/{port}"))
}

/// `DEVICE@SINK` if the device is a sound server's, and otherwise the device's own id.
pub(super) fn output_id(device_id: String) -> String {
    match SERVER_DEVICES.contains(&device_id.as_str()).then(default_sink).flatten() {
        Some(sink) => format!("{device_id}@{sink}"),
        None => device_id,
    }
}

/// An [`output_id`] taken apart.
pub(super) fn split(output_id: &str) -> (&str, Option<&str>) {
    match output_id.split_once('@') {
        Some((device_id, sink)) if SERVER_DEVICES.contains(&device_id) => (device_id, Some(sink)),
        _ => (output_id, None),
    }
}

/// Until it is dropped, raises a flag when the server turns to another speaker.
pub(super) struct Watch(Child);

impl Watch {
    pub(super) fn start(output_id: &str, moved: Arc<AtomicBool>) -> Option<Self> {
        let sink = split(output_id).1?.to_owned();
        let mut watch = Self(pactl("subscribe").spawn().ok()?);
        let events = BufReader::new(watch.0.stdout.take()?).lines().map_while(Result::ok);
        std::thread::spawn(move || {
            let mut changes =
                events.filter(|event| event.contains("on server") || event.contains("on sink #"));
            if changes.any(|_| default_sink().is_some_and(|now| now != sink)) {
                moved.store(true, Relaxed);
            }
        });
        Some(watch)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headphones_and_loudspeaker_are_different_outputs() {
        let listing =
            "Sink #0\n\tName: bed\n\nSink #1\n\tName: laptop\n\tActive Port: analog-output-headphones";
        assert_eq!(with_port("laptop", listing), "laptop/analog-output-headphones");
        assert_eq!(with_port("bed", listing), "bed");
    }
}
