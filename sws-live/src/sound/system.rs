//! The night's sound as a whole: which output, how loud, and whether it still works.

use anyhow::{Result, bail, ensure};

use super::card::Card;
use super::level::Level;
use super::transducer::Transducer;
use super::{Calibration, HEADBAND, OpenCard};
use crate::output::{Muted, SoundOutput, Supervisor};
use crate::settings::{Settings, SoundSettings};
use crate::source::StreamInfo;
use crate::status::SoundStatus;

const HAS_CARD: bool = cfg!(feature = "sound");

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Muted,
    Card,
    Headband,
    /// The library user's.
    Own,
}

pub(crate) struct SoundSystem {
    settings: Settings,
    kind: Kind,
    card: Card,
    pub output: Supervisor,
    pub level: Level,
    name: String,
    /// The id of the speaker that `level` was worked out for.
    card_id: Option<String>,
    /// Whether `output` holds an open device of the card's.
    card_is_open: bool,
    latency_calibrated: bool,
    can_ring: bool,
    ringing: bool,
}

impl SoundSystem {
    /// A device that will not open is a failure to show, not an error: the night can still be recorded.
    pub(crate) fn open(
        settings: &Settings,
        own: Option<(String, Box<dyn SoundOutput>)>,
        real_time: bool,
    ) -> Result<Self> {
        let kind = choose(&settings.sound, own.is_some())?;
        let mut uncalibrated = settings.clone();
        // A speaker's level is worked out again once its calibration is known.
        uncalibrated.sound.mute |= kind == Kind::Card;
        let mut sound = Self {
            settings: settings.clone(),
            kind,
            card: Card::new(&settings.sound)?,
            output: Supervisor::new(Box::new(Muted { keeps_time: real_time })),
            level: Level::new(&uncalibrated, Calibration::default())?,
            name: "muted".to_owned(),
            card_id: None,
            card_is_open: false,
            latency_calibrated: false,
            can_ring: HAS_CARD || kind == Kind::Headband,
            ringing: false,
        };
        match (kind, own) {
            (Kind::Own, Some((name, output))) => {
                sound.output.replace(output);
                sound.name = name;
                sound.can_ring |= sound.output.ring(0.0);
            }
            (Kind::Headband, _) => sound.level.fit_to_headband()?,
            (Kind::Card, _) => match sound.card.open(true) {
                Ok(card) => sound.use_card(card)?,
                Err(error) => {
                    sound.name = "none".to_owned();
                    sound.output.fail(format!("{error:#}"));
                }
            },
            _ => {}
        }
        Ok(sound)
    }

    pub(crate) fn is_muted(&self) -> bool {
        self.kind == Kind::Muted
    }

    pub(crate) fn is_headband(&self) -> bool {
        self.kind == Kind::Headband
    }

    /// Whether an alarm that is not muted has anything to ring on.
    pub(crate) fn can_ring(&self) -> bool {
        self.can_ring || self.is_muted()
    }

    pub(crate) fn cues(&self) -> usize {
        self.settings.sound.cues.len()
    }

    pub(crate) fn failure(&self) -> Option<&str> {
        self.output.failure()
    }

    /// Takes the source's transducer, if the settings ask for it.
    pub(crate) fn connect(&mut self, source: &StreamInfo) -> Result<()> {
        if self.is_headband() {
            let Some(headband) = source.headband.clone().filter(|headband| headband.has_speaker) else {
                bail!("sound.device is \"headband\", but this source has no transducer")
            };
            self.output.replace(Box::new(Transducer::new(headband, source.rate_hz)));
            self.name = "the headband".to_owned();
            self.latency_calibrated = true;
        }
        Ok(())
    }

    /// Notices an output that has stopped working. It stays closed until someone asks for it again,
    /// because what answers to its name by then may be another speaker.
    pub(crate) fn poll(&mut self, now_s: f64) {
        self.output.poll(now_s);
        if let Some(why) = self.failure().filter(|_| self.card_is_open).map(str::to_owned) {
            close(self.output.replace(Box::new(Muted { keeps_time: true })));
            self.output.fail(why);
            self.card_is_open = false;
            self.name = "none".to_owned();
        }
    }

    /// Sounds the alarm from this computer, or not at all for zero.
    pub(crate) fn ring(&mut self, level: f32, now_s: f64) {
        let was_ringing = std::mem::replace(&mut self.ringing, level > 0.0);
        if (was_ringing || self.ringing) && !self.is_muted() {
            let output_rings = self.output.ring(level);
            self.card.ring(if output_rings { 0.0 } else { level }, now_s);
        }
    }

    pub(crate) fn reopen(&mut self) -> Result<()> {
        match self.kind {
            _ if self.failure().is_none() => Ok(()),
            Kind::Card => self.use_card(self.card.open(false)?),
            _ => Ok(self.output.reopen()?),
        }
    }

    fn use_card(&mut self, card: OpenCard) -> Result<()> {
        if self.card_id.as_ref() != Some(&card.id) {
            self.level = Level::new(&self.settings, card.calibration)?;
            self.card_id = Some(card.id);
        }
        self.latency_calibrated = card.calibration.extra_latency_ms.is_some();
        self.name = card.name;
        self.card_is_open = true;
        close(self.output.replace(card.output));
        Ok(())
    }

    pub(crate) fn describe(&self) -> String {
        let output = match self.kind {
            Kind::Muted => return "muted".to_owned(),
            Kind::Headband => "the headband",
            Kind::Card => self.card_id.as_deref().unwrap_or("none"),
            Kind::Own => return format!("{}, at {:.0} dB of full level", self.name, self.level.db()),
        };
        format!("{output}, at {}", self.level.describe())
    }

    pub(crate) fn status(&self) -> SoundStatus {
        let (min_db, max_db) = self.level.range_db();
        SoundStatus {
            output: self.name.clone(),
            state: match self.failure() {
                Some(_) => "failed",
                None if self.is_muted() => "muted",
                None => "on",
            },
            level_db: self.level.db(),
            min_db,
            max_db,
            calibrated: self.level.full_db_spl.is_some(),
            latency_calibrated: self.latency_calibrated,
        }
    }
}

/// The output that the settings ask for. A setting that it cannot honour is refused.
fn choose(settings: &SoundSettings, has_own: bool) -> Result<Kind> {
    if settings.mute {
        return Ok(Kind::Muted);
    }
    if has_own {
        let for_a_speaker = [
            ("device", settings.device.is_some()),
            ("cues", !settings.cues.is_empty()),
            ("keep_alive", settings.keep_alive),
            ("buffer_ms", settings.buffer_ms != SoundSettings::default().buffer_ms),
        ];
        if let Some((key, _)) = for_a_speaker.iter().find(|(_, is_set)| *is_set) {
            bail!("sound.{key} is for a speaker, and this program has a sound output of its own");
        }
        return Ok(Kind::Own);
    }
    if settings.device.as_deref() == Some(HEADBAND) {
        ensure!(settings.cues.is_empty(), "the headband plays pink noise only; sound.cues needs a speaker");
        return Ok(Kind::Headband);
    }
    if !HAS_CARD {
        bail!(
            "a speaker needs the `sound` feature, which this program was built without; \
             set sound.mute, or set sound.device to \"headband\""
        );
    }
    Ok(Kind::Card)
}

/// Closing a stream waits for its driver, which may be what has hung.
pub(super) fn close(output: Box<dyn SoundOutput>) {
    std::thread::spawn(move || drop(output));
}
