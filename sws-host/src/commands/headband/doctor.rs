//! `sws doctor`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use sws_headband::doctor::{self, Finding, Verdict};
use sws_live::Settings;

use crate::commands::live::source::{DEVICES, on_network};
use crate::commands::offline::console;

#[derive(clap::Args)]
pub struct Doctor {
    #[arg(long, help = format!("{DEVICES} [default: as in the settings, or else ble]"))]
    source: Option<String>,
    /// The settings file [default: see `sws settings --path`]
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
}

impl Doctor {
    pub fn run(self) -> Result<()> {
        let mut failures = 0;
        let report = |finding: Finding| {
            failures += usize::from(finding.verdict == Verdict::Fail);
            // The exit status still tells, if the output cannot.
            let _ = print(&finding);
        };
        let settings_file = self.settings.as_deref();
        // Settings that cannot be read are one of the findings.
        let name = self.source.clone().or_else(|| Settings::load(settings_file).ok()?.source);
        match name.as_deref().and_then(on_network).transpose()? {
            Some(source) => doctor::check_source(settings_file, source, report),
            None => {
                let parse = |text: String| text.parse().map_err(|_| anyhow!("{text:?} is none of {DEVICES}"));
                doctor::check(settings_file, self.source.map(parse).transpose()?.as_ref(), report);
            }
        }
        ensure!(failures == 0, "{failures} of the checks failed");
        Ok(())
    }
}

fn print(Finding { check, verdict, found, fix, .. }: &Finding) -> Result<()> {
    let verdict = match verdict {
        Verdict::Pass => "ok",
        Verdict::Warn => "warn",
        Verdict::Fail => "FAIL",
    };
    console::print(|out| {
        writeln!(out, "{verdict:<5} {check:<12} {found}")?;
        fix.iter().try_for_each(|fix| writeln!(out, "{:18} {fix}.", ""))
    })
}
