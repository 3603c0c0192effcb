//! A whole study on synthetic sleepers, to try the procedure and the statistics.

use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;
use sws_dsp::SampleRate;
use sws_stim::Event;

use super::{Arm, Design, Diary, Night, Study};
use crate::edf::{Format, Layout, Signal, Writer};
use crate::night_log::{Delivery, Entry, Header};
use crate::replay::LoggedNight;
use crate::stimuli::Placer;
use crate::synthetic::{Sleeper, SleeperConfig};
use crate::{Models, Result};

const CHANNEL: &str = "EEG synthetic";
const RATE: SampleRate = SampleRate::HZ_100;
const RANGE_UV: f64 = 2000.0;

impl Study {
    /// Creates a study in `dir` and records every night of it on synthetic sleepers, telling `on_night` as
    /// it starts each. It is left blind.
    ///
    /// `sleeper` sets how long they sleep and how much they answer a sound; each gets a gain of their own,
    /// and each night a seed. Their diaries are random, whatever the arm.
    pub fn rehearse(
        dir: impl AsRef<Path>,
        participants: usize,
        sleeper: SleeperConfig,
        seed: u64,
        on_night: impl FnMut(&Night<'_>),
    ) -> Result<Self> {
        Self::rehearse_with_models(dir, participants, sleeper, seed, &Models::default(), on_night)
    }

    /// As [`rehearse`](Self::rehearse), with these models.
    pub fn rehearse_with_models(
        dir: impl AsRef<Path>,
        participants: usize,
        sleeper: SleeperConfig,
        seed: u64,
        models: &Models,
        mut on_night: impl FnMut(&Night<'_>),
    ) -> Result<Self> {
        let sleeper = sleeper.rate_hz(RATE.into());
        Sleeper::new(sleeper)?;
        let mut design = Design::new("Rehearsal on synthetic sleepers", Design::numbered(participants)?);
        design.settings.volume = design.settings.limits.max_level;
        let study = Self::create_with_models(dir, design, Some(seed), models)?;
        // Another stream than the allocation's, so that the sleepers owe nothing to it.
        let mut random = ChaCha20Rng::seed_from_u64(seed);
        random.set_stream(1);
        let mut gain = 1.0;
        for night in study.nights() {
            on_night(&night);
            if night.number() == 1 {
                gain = random.random_range(0.8..1.25);
            }
            record(&night, models, Sleeper::new(sleeper.gain(gain).seed(random.random()))?)?;
            random_diary(&mut random).save(night.dir())?;
        }
        Ok(study)
    }
}

/// As in a live night, the arm decides only whether the sleeper hears the pulses.
fn record(night: &Night<'_>, models: &Models, mut sleeper: Sleeper) -> Result<()> {
    let (hears, settings) = (night.begin()? == Arm::Stim, night.study.settings());
    let mut closed_loop = models.closed_loop(RATE, settings)?;
    models.save_copies(night.dir())?;
    let signal = Signal::new(CHANNEL, "uV", RATE.into(), -RANGE_UV..=RANGE_UV);
    let layout = Layout::new(Format::Edf).signal(signal).annotation_bytes(400);
    let path = night.dir().join("synthetic.edf");
    let mut writer = Writer::create(&path, layout)?;
    let mut header = Header::new(CHANNEL, settings);
    header.blind = true;
    header.models = models.ids();
    let mut notes = header.annotations();
    let mut placer = Placer::new(RATE, &settings);
    while let Some(uv) = sleeper.next() {
        let stored_uv = writer.quantize(0, uv.into()).map_or(uv, |stored| stored as f32);
        closed_loop.push(stored_uv, |event| {
            let details = placer.push(&event);
            match event {
                Event::Epoch(epoch) => notes.push(Entry::Stage(epoch.score.stage).at(epoch.onset_s() as f64)),
                Event::Pulse(pulse) => {
                    if pulse.is_delivered() {
                        sleeper.hear(pulse.onset_s, if hears { pulse.level } else { 0.0 });
                    }
                    let entries = [Entry::Details(details), Entry::Pulse(Delivery::from(pulse.outcome))];
                    notes.extend(entries.map(|entry| entry.at(pulse.onset_s)));
                }
                _ => {}
            }
        });
        notes.drain(..).try_for_each(|note| writer.annotate(&note))?;
        writer.push(0, uv.into())?;
    }
    writer.finish()?;
    LoggedNight::open(&path)?.save(path.with_extension(""))
}

fn random_diary(random: &mut impl Rng) -> Diary {
    Diary {
        quality: Some(random.random_range(2..=5)),
        rested: Some(random.random_range(2..=5)),
        latency_min: Some(random.random_range(5..=30)),
        awakenings: Some(random.random_range(0..=3)),
        heard_sounds: Some(random.random_bool(0.2)),
        notes: "synthetic".to_owned(),
    }
}
