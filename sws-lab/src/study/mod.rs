//! A blinded stim/sham crossover study: each participant sleeps two nights, one with sound and one without.
//!
//! A study is a folder. Its allocation is drawn from a seed, counterbalanced and sealed, and nothing here
//! tells a night's arm before [`Study::unblind`] but [`Night::begin`], which is for the program that plays
//! the sounds.
//!
//! ```
//! use sws_lab::study::{Arm, Design, Study};
//!
//! let folder = tempfile::tempdir()?;
//! let study = Study::create(folder.path(), Design::new("Pilot", ["P01", "P02"]), Some(7))?;
//! let night = study.night("P01", 2)?;
//! let plays_sound = night.begin()? == Arm::Stim;
//! assert_eq!(night.arm()?, None);
//!
//! study.unblind()?;
//! assert_eq!(night.arm()? == Some(Arm::Stim), plays_sound);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod allocation;
mod design;
mod diary;
mod measures;
mod rehearsal;
mod report;
mod results;
mod slips;
mod statistics;
mod store;
mod unblinding;

use std::fs;
use std::path::{Path, PathBuf};

use sws_stim::Settings;

use self::allocation::Allocation;
pub use self::allocation::Arm;
pub use self::design::Design;
pub use self::diary::Diary;
pub use self::measures::Measures;
pub(crate) use self::results::as_text;
pub use self::results::{Comparison, NightResult, Results};
pub use self::statistics::PairedTest;
pub(crate) use self::store::{check_version, read_text, write as replace_file};
use self::unblinding::Unblinding;
use crate::text::quoted;
use crate::{Error, Models, Result};

const DESIGN: &str = "study.toml";
const ALLOCATION: &str = "allocation.sealed";

/// A study's folder.
#[derive(Clone, Debug)]
pub struct Study {
    dir: PathBuf,
    design: Design,
    allocation: Allocation,
}

impl Study {
    /// Draws the allocation and writes the study in `dir`, which must not hold one already.
    ///
    /// Whoever knows the seed can draw the allocation again. Without one, a random seed is sealed with it.
    pub fn create(dir: impl AsRef<Path>, design: Design, seed: Option<u64>) -> Result<Self> {
        Self::create_with_models(dir, design, seed, &Models::default())
    }

    /// As [`create`](Self::create), for a study whose every night runs these models. It keeps copies.
    pub fn create_with_models(
        dir: impl AsRef<Path>,
        mut design: Design,
        seed: Option<u64>,
        models: &Models,
    ) -> Result<Self> {
        let dir = dir.as_ref();
        design.check()?;
        models.check_against(&design.settings)?;
        design.models = models.ids();
        if [DESIGN, ALLOCATION].iter().any(|file| dir.join(file).exists()) {
            return Err(Error::invalid("there is a study here already").in_file(dir));
        }
        fs::create_dir_all(dir).map_err(|error| Error::io(dir, error))?;
        models.save_copies(dir)?;
        let allocation = Allocation::draw(&design.participants, seed.unwrap_or_else(rand::random));
        store::write(&dir.join(ALLOCATION), &allocation.seal())?;
        store::write(&dir.join(DESIGN), design.to_toml().as_bytes())?;
        Ok(Self { dir: dir.to_owned(), design, allocation })
    }

    /// Opens the study in `dir`.
    pub fn open(dir: impl AsRef<Path>) -> Result<Self> {
        let dir = dir.as_ref();
        let (design_file, sealed_file) = (dir.join(DESIGN), dir.join(ALLOCATION));
        if !design_file.exists() {
            let message = format!("this is not a study: it has no {DESIGN}; `sws study new` makes one");
            return Err(Error::invalid(message).in_file(dir));
        }
        let design =
            Design::from_toml(&store::read_text(&design_file)?).map_err(|e| e.in_file(&design_file))?;
        let allocation =
            Allocation::unseal(&store::read(&sealed_file)?).map_err(|e| e.in_file(&sealed_file))?;
        if !allocation.covers_exactly(&design.participants) {
            let message = "its participants are not those that the allocation was drawn for; put them back";
            return Err(Error::invalid(message).in_file(design_file));
        }
        Ok(Self { dir: dir.to_owned(), design, allocation })
    }

    /// Its folder.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// Its name, participants and settings.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The loop's settings, which are the same for both arms.
    pub fn settings(&self) -> Settings {
        self.design.settings
    }

    /// Its settings, with those that belong to the sleeper and the equipment taken from `bedroom`: the
    /// volume, the latency, `invert`, and the recorder's high-pass if it names one.
    pub fn settings_in_bedroom(&self, bedroom: &Settings) -> Settings {
        let mut settings = self.settings();
        settings.volume = bedroom.volume;
        settings.latency_ms = bedroom.latency_ms;
        settings.invert = bedroom.invert;
        if bedroom.recorder_high_pass_hz > 0.0 {
            settings.recorder_high_pass_hz = bedroom.recorder_high_pass_hz;
        }
        settings
    }

    /// The models of every night, from the study's copies.
    pub fn models(&self) -> Result<Models> {
        let models = Models::default().completed(&self.design.models, &self.dir);
        let checked = models.and_then(|models| models.check_against(&self.settings()).map(|()| models));
        checked.map_err(|error| error.in_file(self.dir.join(DESIGN)))
    }

    /// A participant's night 1 or 2. The case of the code does not matter.
    pub fn night(&self, participant: &str, number: u32) -> Result<Night<'_>> {
        let codes = &self.design.participants;
        let Some(participant) = codes.iter().find(|code| code.eq_ignore_ascii_case(participant)) else {
            let shown = codes[..codes.len().min(8)].join(", ") + if codes.len() > 8 { ", ..." } else { "" };
            let message = format!("there is no participant {}; the codes are {shown}", quoted(participant));
            return Err(Error::invalid(message).in_file(&self.dir));
        };
        if !(1..=2).contains(&number) {
            return Err(Error::invalid(format!("each participant has nights 1 and 2, not {number}")));
        }
        Ok(Night::new(self, participant, number))
    }

    /// Every night, recorded or not, in the order of enrolment.
    pub fn nights(&self) -> impl Iterator<Item = Night<'_>> {
        self.design.participants.iter().flat_map(|code| [1, 2].map(|number| Night::new(self, code, number)))
    }

    /// Ends the blind for good, and notes when. No night can begin after it.
    pub fn unblind(&self) -> Result<()> {
        Unblinding::load(&self.dir)?.note_everyone(&self.dir)
    }

    /// Breaks one participant's blind, as after an adverse event. The report says so.
    pub fn unblind_participant(&self, participant: &str) -> Result<()> {
        Unblinding::load(&self.dir)?.note_participant(&self.dir, self.night(participant, 1)?.participant)
    }

    /// The seed of the allocation, once the study is unblinded.
    pub fn seed(&self) -> Result<Option<u64>> {
        Ok(Unblinding::load(&self.dir)?.everyone.map(|_| self.allocation.seed))
    }
}

/// One night of one participant.
#[derive(Clone, Debug)]
pub struct Night<'study> {
    study: &'study Study,
    participant: &'study str,
    number: u32,
    dir: PathBuf,
}

impl<'study> Night<'study> {
    fn new(study: &'study Study, participant: &'study str, number: u32) -> Self {
        let dir = study.dir.join("nights").join(format!("{participant}-night-{number}"));
        Self { study, participant, number, dir }
    }

    /// The participant's code.
    pub fn participant(&self) -> &'study str {
        self.participant
    }

    /// 1 or 2.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// The folder of its recordings and its diary.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// Makes the night's folder and gives its arm, which the caller must neither show nor store.
    /// A night may begin again after a restart, but not once its arm has been told.
    pub fn begin(&self) -> Result<Arm> {
        if self.arm()?.is_some() {
            let message = format!("{} has been unblinded, so no night of theirs can begin", self.participant);
            return Err(Error::invalid(message).in_file(&self.study.dir));
        }
        fs::create_dir_all(&self.dir).map_err(|error| Error::io(&self.dir, error))?;
        Ok(self.sealed_arm())
    }

    /// Its arm, or `None` while it is blind.
    pub fn arm(&self) -> Result<Option<Arm>> {
        Ok(Unblinding::load(&self.study.dir)?.covers(self.participant).then(|| self.sealed_arm()))
    }

    /// Its EDF and BDF files in the order of their names: more than one if the night was restarted.
    pub fn recordings(&self) -> Result<Vec<PathBuf>> {
        self.files_ending(&["edf", "bdf"])
    }

    /// Its encrypted recordings, which have to be decrypted into the same folder before they count.
    pub fn encrypted_recordings(&self) -> Result<Vec<PathBuf>> {
        self.files_ending(&["age"])
    }

    fn files_ending(&self, extensions: &[&str]) -> Result<Vec<PathBuf>> {
        if !self.dir.exists() {
            return Ok(Vec::new());
        }
        let listed = fs::read_dir(&self.dir).and_then(|entries| entries.map(|it| Ok(it?.path())).collect());
        let mut files: Vec<PathBuf> = listed.map_err(|error| Error::io(&self.dir, error))?;
        // macOS leaves a hidden `._NAME.bdf` beside each file that it copies to a memory stick.
        files.retain(|file| {
            let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            !name.starts_with('.') && name.rsplit_once('.').is_some_and(|(_, end)| extensions.contains(&end))
        });
        files.sort();
        Ok(files)
    }

    fn sealed_arm(&self) -> Arm {
        self.study.allocation.arm(self.participant, self.number).expect("a study covers its participants")
    }
}
