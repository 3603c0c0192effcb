//! Makes the firmware speak on its UART as release 0.1.0 did.

use sws_ble_proto::{Command, Decoder, EventKind, Message, Packet, PulseOutcome, log, uart};

/// A command number that no release has, so that the firmware itself refuses it.
const UNKNOWN_COMMAND: u8 = 0x7F;

#[derive(Default)]
pub(crate) struct FirstRelease {
    from_host: uart::Deframer,
    to_host: uart::Deframer,
}

impl FirstRelease {
    /// What the firmware is to get for these bytes of the host's.
    pub(crate) fn filter_from_host(&mut self, bytes: &[u8]) -> Vec<u8> {
        filter(&mut self.from_host, bytes, |message, packet| match message {
            Message::Request(mut request) if !had_command(&request.command) => {
                // This command has no fields, so its number is the packet's last byte.
                request.command = Command::ForgetHosts;
                let mut packet = Message::Request(request).to_packet().ok()?;
                *packet.last_mut()? = UNKNOWN_COMMAND;
                Some(packet)
            }
            _ => Some(packet),
        })
    }

    /// What the host is to get for these bytes of the firmware's.
    pub(crate) fn filter_to_host(&mut self, bytes: &[u8]) -> Vec<u8> {
        filter(&mut self.to_host, bytes, |message, packet| match message {
            Message::Event(event) if !had_event(&event.kind) => None,
            Message::Status(mut status) => {
                status.closed_loop = None;
                Message::Status(status).to_packet().ok()
            }
            Message::LogChunk(mut chunk) => {
                let stored = std::mem::take(&mut chunk.data);
                for event in log::events(&stored).flatten().filter(|event| had_event(&event.kind)) {
                    log::append(&mut chunk.data, &event).ok()?;
                }
                Message::LogChunk(chunk).to_packet().ok()
            }
            _ => Some(packet),
        })
    }
}

/// Passes each whole frame through `change`. One that holds no whole message is dropped.
fn filter(
    deframer: &mut uart::Deframer,
    bytes: &[u8],
    change: impl Fn(Message, Packet) -> Option<Packet>,
) -> Vec<u8> {
    let mut filtered = Vec::new();
    for packet in bytes.iter().filter_map(|&byte| deframer.push(byte)?.ok()) {
        if let Ok(Some(message)) = Decoder::new().push(&packet)
            && let Some(packet) = change(message, packet)
        {
            filtered.extend(uart::frame(&packet).unwrap_or_default());
        }
    }
    filtered
}

/// Lists what that release had, so that a command added later is refused with no change here.
fn had_command(command: &Command) -> bool {
    use Command::*;
    matches!(
        command,
        Hello { .. }
            | SetMode(_)
            | SendSamples(_)
            | SetAcquisition(_)
            | SetStimulation(_)
            | SetVolume(_)
            | SetPaused(_)
            | CheckImpedance
            | Pulse { .. }
            | CancelPulses
            | SetClock(_)
            | Marker { .. }
            | ReadLog { .. }
            | EraseLog
            | SetAlarm(_)
            | SnoozeAlarm
            | StopAlarm
            | TestAlarm
            | ForgetHosts
    )
}

fn had_event(kind: &EventKind) -> bool {
    use EventKind::*;
    match kind {
        Pulse { outcome, .. } => !matches!(outcome, PulseOutcome::Other(_)),
        NightStarted { .. } | NightEnded | Stage { .. } | SlowWave { .. } | Quality(_) | LeadOff { .. } => {
            true
        }
        Alarm(_) | Marker { .. } | Battery(_) | Arousal | Missed { .. } | Fault(_) => true,
        _ => false,
    }
}
