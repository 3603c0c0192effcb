//! Checks all that a night needs, and says how to fix what is wrong.
//!
//! ```no_run
//! use sws_headband::doctor::{self, Verdict};
//! use sws_live::Settings;
//!
//! doctor::check(Settings::load(None), None, |finding| {
//!     if finding.verdict != Verdict::Pass {
//!         println!("{}: {}", finding.check, finding.found);
//!     }
//! });
//! ```

mod device;
mod signal;
mod source;

use std::fmt::Display;
use std::fs;
use std::path::Path;

use sws_link::Address;
use sws_live::{Settings, Source};

use self::signal::Problem;

const LOW_BATTERY_PERCENT: f32 = 30.0;

/// What one check found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The check's name, such as `battery` or `noise 2`.
    pub check: String,
    /// How it went.
    pub verdict: Verdict,
    /// What was seen.
    pub found: String,
    /// What to do, unless it passed. It has no final full stop.
    pub fix: Option<String>,
}

/// How a check went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// All is well.
    Pass,
    /// A night can run, but less well.
    Warn,
    /// A night cannot run.
    Fail,
}

/// Checks the settings, the folder for nights, the sound output and the device, without making a sound.
///
/// `settings` are as [`Settings::load`] gives them: an error is the first finding. `device` takes the place of
/// their source. Each finding is given as soon as it is made, since the whole takes some seconds.
pub fn check(
    settings: Result<Settings, impl Display>,
    device: Option<&Address>,
    mut on_finding: impl FnMut(Finding),
) {
    let mut findings = Findings(&mut on_finding);
    let settings = check_computer(settings, &mut findings);
    match crate::address(device, &settings) {
        Ok(address) => device::check(&address, &settings, &mut findings),
        Err(_) => {
            findings.warn("device", "the source in the settings is not a device", "Name one with --source")
        }
    }
}

/// As [`check`], for a source that has no [`Address`], such as a ZMax or one of your own.
///
/// It listens for some seconds, and judges the rate, the loss, the latency, the battery and the signal.
pub fn check_source(
    settings: Result<Settings, impl Display>,
    source: Source,
    mut on_finding: impl FnMut(Finding),
) {
    let mut findings = Findings(&mut on_finding);
    let settings = check_computer(settings, &mut findings);
    source::check(source, &settings, &mut findings);
}

/// Gives the settings, or the defaults if they cannot be read.
fn check_computer(settings: Result<Settings, impl Display>, findings: &mut Findings) -> Settings {
    let settings = settings.unwrap_or_else(|error| {
        findings.fail(
            "settings",
            &format!("{error:#}"),
            "Correct the file. The checks below use the defaults",
        );
        Settings::default()
    });
    check_folder(&settings.nights_dir(), findings);
    check_sound(&settings, findings);
    settings
}

struct Findings<'a>(&'a mut dyn FnMut(Finding));

impl Findings<'_> {
    fn pass(&mut self, check: &str, found: &str) {
        self.add(check, Verdict::Pass, found, None);
    }

    fn warn(&mut self, check: &str, found: &str, fix: &str) {
        self.add(check, Verdict::Warn, found, Some(fix));
    }

    fn fail(&mut self, check: &str, found: &str, fix: &str) {
        self.add(check, Verdict::Fail, found, Some(fix));
    }

    /// A source's own warning, whose second sentence is its fix.
    fn link_warning(&mut self, warning: &str) {
        let (found, fix) = warning.split_once(". ").unwrap_or((warning, "Check the connection"));
        self.warn("link", found, fix);
    }

    fn battery(&mut self, percent: f32) {
        let found = format!("{percent:.0} %");
        if percent >= LOW_BATTERY_PERCENT {
            self.pass("battery", &found);
        } else {
            self.warn("battery", &found, "Charge it before the night, never while it is worn");
        }
    }

    /// Only an electrode that the loop would follow can fail.
    fn electrode(&mut self, check: &str, verdict: Result<String, Problem>, is_followed: bool) {
        match verdict {
            Ok(found) => self.pass(check, &found),
            Err(Problem { found, fix, stops_loop: true }) if is_followed => self.fail(check, &found, fix),
            Err(Problem { found, fix, .. }) => self.warn(check, &found, fix),
        }
    }

    fn add(&mut self, check: &str, verdict: Verdict, found: &str, fix: Option<&str>) {
        (self.0)(Finding { check: check.into(), verdict, found: found.into(), fix: fix.map(String::from) });
    }
}

fn check_folder(folder: &Path, findings: &mut Findings) {
    match try_writing_in(folder) {
        Ok(()) => findings.pass("folder", &format!("{} can be written", folder.display())),
        Err(error) => {
            let found = format!("cannot write in {}: {error}", folder.display());
            findings.fail(
                "folder",
                &found,
                "Make room or change its permissions, or set nights in the settings",
            );
        }
    }
}

/// Tries the folder, or else the one in which it would be made.
fn try_writing_in(folder: &Path) -> std::io::Result<()> {
    let existing = folder.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
    let probe = existing.join(format!(".sws-doctor-{}", std::process::id()));
    let written = fs::write(&probe, [0; 4096]);
    let _ = fs::remove_file(probe);
    written
}

fn check_sound(settings: &Settings, findings: &mut Findings) {
    if settings.sound.mute {
        return findings.pass("sound", "muted in the settings, and not checked");
    }
    match sws_live::sound::check(settings) {
        Ok(found) => findings.pass("sound", &found),
        Err(advice) => {
            let (found, fix) =
                advice.rsplit_once(". ").unwrap_or((&advice, "Correct [sound] in the settings"));
            findings.fail("sound", found, fix);
        }
    }
}
