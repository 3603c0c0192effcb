//! From notifications of either layout to numbered samples.

use super::Characteristic;
use super::athena::{Block, Frame};
use super::classic::{self, Joiner};
use super::counter::{Counter, Stamp};
use crate::Error;

/// Something that a notification held.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Decoded<'a> {
    /// One sample of every channel.
    Sample {
        /// Counts from the first sample, lost ones included. It always rises.
        index: u64,
        /// The [`ELECTRODES`](super::ELECTRODES), and with some presets of an Athena four auxiliary inputs.
        uv: &'a [f32],
    },
    /// The battery's charge in percent. On an Athena the sources disagree on its scale by a factor of two, and
    /// this is the lower reading. The reply to [`Command::Status`](super::Command::Status) has no such doubt.
    Battery(f32),
    /// A reading of an Athena's optical sensors, which are therefore lit.
    Optics,
}

/// Reads the notifications of one Muse. [The module](super) has an example.
#[derive(Debug, Default)]
pub struct Decoder {
    joiner: Joiner,
    counter: Counter,
}

impl Decoder {
    /// Takes a notification, and gives `take` what it completes. Repeats and other sensors are passed over.
    ///
    /// `arrival_us` is the host's time, from any origin. It measures a gap that the Muse's counters cannot.
    ///
    /// # Errors
    /// [`Error::Malformed`] if some of it cannot be read. The rest is given all the same, and samples that
    /// were lost show as a jump in the index.
    pub fn push(
        &mut self,
        from: Characteristic,
        notification: &[u8],
        arrival_us: u64,
        mut take: impl FnMut(Decoded<'_>),
    ) -> Result<(), Error> {
        if let Some(channel) = Characteristic::CLASSIC_EEG.iter().position(|own| *own == from) {
            return self.push_classic(channel, notification, arrival_us, &mut take);
        }
        if Characteristic::ATHENA_DATA.contains(&from) {
            return self.push_athena(notification, arrival_us, &mut take);
        }
        if from == Characteristic::CLASSIC_BATTERY {
            take(Decoded::Battery(classic::battery_percent(notification)?));
        }
        Ok(())
    }

    fn push_classic(
        &mut self,
        channel: usize,
        packet: &[u8],
        arrival_us: u64,
        take: &mut dyn FnMut(Decoded<'_>),
    ) -> Result<(), Error> {
        let Some(joined) = self.joiner.push(channel, packet)? else { return Ok(()) };
        let samples = classic::SAMPLES as u64;
        let stamp = Stamp { counter: joined.counter, turn: 1 << 16, samples, device_ms: None, arrival_us };
        self.give(stamp, joined.uv.iter().map(|uv| &uv[..]), take);
        Ok(())
    }

    fn push_athena(
        &mut self,
        mut notification: &[u8],
        arrival_us: u64,
        take: &mut dyn FnMut(Decoded<'_>),
    ) -> Result<(), Error> {
        let mut outcome = Ok(());
        while !notification.is_empty() {
            let frame = Frame::take(&mut notification)?;
            outcome = outcome.and(self.push_frame(frame, arrival_us, take));
        }
        outcome
    }

    fn push_frame(
        &mut self,
        mut frame: Frame<'_>,
        arrival_us: u64,
        take: &mut dyn FnMut(Decoded<'_>),
    ) -> Result<(), Error> {
        while let Some(block) = frame.next_block()? {
            match block {
                Block::Eeg { sequence, channels, uv } => {
                    let (samples, device_ms) = ((uv.len() / channels) as u64, Some(frame.time_ms));
                    let stamp =
                        Stamp { counter: sequence.into(), turn: 1 << 8, samples, device_ms, arrival_us };
                    self.give(stamp, uv.chunks_exact(channels), take);
                }
                // A frame has no checksum, so its clock must vouch for it.
                _ if !self.counter.is_near(frame.time_ms) => {}
                Block::Battery(percent) => take(Decoded::Battery(percent)),
                Block::Optics => take(Decoded::Optics),
                Block::Other => {}
            }
        }
        Ok(())
    }

    fn give<'a>(
        &mut self,
        stamp: Stamp,
        samples: impl Iterator<Item = &'a [f32]>,
        take: &mut dyn FnMut(Decoded<'_>),
    ) {
        let Some(first_index) = self.counter.place(stamp) else { return };
        for (index, uv) in (first_index..).zip(samples) {
            take(Decoded::Sample { index, uv });
        }
    }
}
