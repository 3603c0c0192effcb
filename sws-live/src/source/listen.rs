//! Runs a source for some seconds without a session, to check it.

use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};

use super::{Source, SourceError, SourceMessage, SourceThread};
use crate::Settings;
use crate::night::Latency;
use crate::request::Message;
use crate::time::now_s;

/// How long it may take to connect, and to make up for losses.
const PATIENCE: Duration = Duration::from_secs(30);
const STOP_TIMEOUT: Duration = Duration::from_secs(3);

/// Some seconds of a source, from [`Source::listen`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Excerpt {
    /// The device's model.
    pub equipment: String,
    /// The nominal sample rate.
    pub rate_hz: f64,
    /// The rate by this computer's clock, as far as the source has measured it.
    pub measured_rate_hz: f64,
    /// What the loop would follow.
    pub derivation: String,
    /// The labels of the channels that carry a voltage.
    pub labels: Vec<String>,
    /// The range of the recording.
    pub full_scale_uv: f32,
    /// The samples of each of those channels, without the lost ones.
    pub microvolts: Vec<Vec<f32>>,
    /// How many samples were lost among them.
    pub lost_samples: u64,
    /// The age within which 95 % of the samples arrived.
    pub latency_ms: f64,
    /// The battery's charge, if the source told it.
    pub battery_percent: Option<f32>,
    /// What the source warned of, and why it was lost if it was.
    pub warnings: Vec<String>,
}

impl Source {
    /// Connects, takes so much EEG, and disconnects. Nothing is stored, and nothing sounds.
    ///
    /// # Errors
    /// It cannot connect, it fails, or it has not given that much 30 s after it should have.
    pub fn listen(self, settings: &Settings, length: Duration) -> Result<Excerpt, SourceError> {
        let (sender, inbox) = sync_channel(4096);
        let thread = SourceThread::spawn(self, settings.clone(), sender)?;
        let excerpt = collect(&inbox, length);
        thread.ask_to_stop();
        drop(inbox);
        // The device is to be free for whoever connects next.
        let deadline = Instant::now() + STOP_TIMEOUT;
        while !thread.has_stopped() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(10));
        }
        excerpt
    }
}

fn collect(inbox: &Receiver<Message>, length: Duration) -> Result<Excerpt, SourceError> {
    let (began, patience) = (Instant::now(), length.saturating_add(PATIENCE));
    let (mut excerpt, mut latency, mut next_index) = (Excerpt::default(), Latency::default(), 0);
    let mut trouble = "it sends too few samples".to_owned();
    while let Some(left) = patience.checked_sub(began.elapsed()) {
        let Ok(Message::Source(message)) = inbox.recv_timeout(left) else { break };
        match message {
            SourceMessage::Connected(info) => {
                excerpt.labels = info.voltages().to_vec();
                excerpt.derivation = info.channel_label().to_owned();
                excerpt.microvolts.resize(info.voltages().len(), Vec::new());
                (excerpt.rate_hz, excerpt.full_scale_uv) = (info.rate_hz, info.full_scale_uv);
                excerpt.equipment = info.equipment;
            }
            SourceMessage::Live(block) => {
                let Some(block) = block.since(next_index) else { continue };
                latency.observe(block.first_s, now_s());
                excerpt.lost_samples += block.first_index - next_index;
                next_index = block.end_index();
                excerpt.measured_rate_hz = 1.0 / block.period_s;
                for (channel, microvolts) in excerpt.microvolts.iter_mut().enumerate() {
                    microvolts.extend(block.channel(channel));
                }
                if (next_index - excerpt.lost_samples) as f64 >= length.as_secs_f64() * excerpt.rate_hz {
                    return Ok(Excerpt { latency_ms: latency.link_s().unwrap_or(0.0) * 1e3, ..excerpt });
                }
            }
            SourceMessage::Battery(percent) => excerpt.battery_percent = percent,
            SourceMessage::Warning(text) | SourceMessage::Untimed(Some(text)) => excerpt.warnings.push(text),
            SourceMessage::Lost(why) => {
                excerpt.warnings.push(format!("the link was lost: {why}"));
                trouble = why;
            }
            SourceMessage::Unreachable(error) => return Err(SourceError::disconnected(format!("{error:#}"))),
            SourceMessage::Ended(Err(error)) => return Err(SourceError::fatal(format!("{error:#}"))),
            SourceMessage::Ended(Ok(())) => return Err(SourceError::fatal("the stream ended")),
            _ => {}
        }
    }
    Err(SourceError::disconnected(trouble))
}
