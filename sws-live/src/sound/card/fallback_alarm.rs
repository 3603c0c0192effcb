//! Rings the alarm when the night's own output cannot.

use super::Speaker;
use crate::settings::SoundSettings;
use crate::sound::system::close;

const RETRY_S: f64 = 5.0;

/// Any speaker will do to wake someone. It gets no pulses, because its level is unknown.
#[derive(Default)]
pub(super) struct FallbackAlarm {
    speaker: Option<Speaker>,
    retry_s: f64,
}

impl FallbackAlarm {
    /// Rings on the output in `settings` if that is back, or else on the system's. Closes it at zero.
    pub(super) fn ring(&mut self, level: f32, settings: &SoundSettings, now_s: f64) {
        if let Some(done) = self.speaker.take_if(|speaker| level == 0.0 || speaker.failure(now_s).is_some()) {
            close(Box::new(done));
        }
        if level > 0.0 && self.speaker.is_none() && now_s >= self.retry_s {
            self.retry_s = now_s + RETRY_S;
            let any = SoundSettings { device: None, ..settings.clone() };
            self.speaker = [settings, &any].into_iter().find_map(|output| Speaker::start(output, &[]).ok());
        }
        if let Some(speaker) = &mut self.speaker {
            speaker.chime(level);
        }
    }
}
