//! Commands for a live night.

mod run;
#[cfg(feature = "sound")]
mod sound;
#[cfg(not(feature = "sound"))]
#[path = "no_sound.rs"]
mod sound;
pub(super) mod source;
mod terminal;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use sws_lab::replay::LoggedNight;
use sws_live::Settings;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run a live night: record, stimulate, and serve the page
    Run(Box<run::Run>),
    /// Serve the page with past nights, their reports and diaries, without a headband
    Nights(run::Nights),
    /// List, try and calibrate sound outputs
    Sound(sound::Sound),
    /// Print a settings file with every key explained
    Settings {
        /// Print where the settings file is looked for instead
        #[arg(long)]
        path: bool,
    },
    /// Turn an encrypted recording into a BDF+ file
    Decrypt {
        /// The recording, NIGHT.bdf.age
        recording: PathBuf,
        /// The key file from age-keygen
        #[arg(long, short, value_name = "FILE")]
        identity: PathBuf,
        /// The file to write [default: NIGHT.bdf]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Make one recording of a night whose disk failed, and of its rest that was saved elsewhere
    Join {
        /// The recording, NIGHT.bdf
        recording: PathBuf,
        /// Its rest, NIGHT-rest.bdf
        rest: PathBuf,
        /// The file to write [default: NIGHT.whole.bdf]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Copy a BDF+ recording as 16-bit EDF+, for programs that cannot read BDF
    Export {
        /// The recording, NIGHT.bdf
        recording: PathBuf,
        /// The file to write [default: NIGHT.edf]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Run(run) => run.run(),
            Self::Nights(nights) => nights.run(),
            Self::Sound(sound) => sound.run(),
            Self::Settings { path: false } => terminal::result(Settings::TEMPLATE.trim_end()),
            Self::Settings { path: true } => {
                let path =
                    Settings::default_path().context("there is no folder for settings: set SWS_CONFIG_DIR");
                terminal::result(path?.display())
            }
            Self::Decrypt { recording, identity, out } => {
                let out = out.unwrap_or_else(|| {
                    recording
                        .with_file_name(recording.file_prefix().unwrap_or_default())
                        .with_extension("bdf")
                });
                sws_live::decrypt(&recording, &identity, &out)?;
                complete_night(&out);
                terminal::result(out.display())
            }
            Self::Join { recording, rest, out } => {
                let out = out.unwrap_or_else(|| recording.with_extension("whole.bdf"));
                sws_live::join(&recording, &rest, &out)?;
                terminal::result(out.display())
            }
            Self::Export { recording, out } => {
                let out = out.unwrap_or_else(|| recording.with_extension("edf"));
                sws_live::export_edf(&recording, &out)?;
                terminal::result(out.display())
            }
        }
    }
}

/// Gives a night's folder its tables and report, if it was decrypted beside it.
fn complete_night(recording: &Path) {
    let folder = recording.with_extension("");
    if !folder.join("summary.json").exists() {
        return terminal::say("note: `sws report` writes the night's tables and report");
    }
    match LoggedNight::update(recording, &folder) {
        Ok(()) => terminal::say(format_args!("note: the night's tables are in {}", folder.display())),
        Err(error) => terminal::say(format_args!("warning: the night has no report: {error}")),
    }
}

/// The flag that every live command shares.
#[derive(clap::Args)]
struct SettingsFile {
    /// The settings file, which the other flags override [default: see `sws settings --path`]
    #[arg(long, global = true, value_name = "FILE")]
    settings: Option<PathBuf>,
}

impl SettingsFile {
    fn load(&self) -> Result<Settings> {
        Settings::load(self.settings.as_deref())
    }
}

/// Puts a flag on top of a setting, if it was given.
fn set<T>(setting: &mut T, flag: Option<impl Into<T>>) {
    if let Some(value) = flag {
        *setting = value.into();
    }
}
