//! `sws doctor`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use sws_headband::doctor::{self, Finding, Verdict};
use sws_live::Settings;

use crate::commands::live::source::{DEVICES, from_another_program};
use crate::commands::offline::console;

#[derive(clap::Args)]
pub struct Doctor {
    #[arg(long, help = format!("{DEVICES} or stdin [default: as in the settings, or else ble]"))]
    source: Option<String>,
    /// The derivation that the loop would follow [default: as in the settings, or else the source's own]
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true)]
    channel: Option<String>,
    /// The true unit of an LSL stream's EEG, if its own is missing or wrong
    #[arg(long)]
    unit: Option<String>,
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
        // Settings that cannot be read are one of the findings.
        let mut settings = Settings::load(self.settings.as_deref());
        let name = self.source.clone().or_else(|| settings.as_ref().ok()?.source.clone());
        let is_lsl = name.as_ref().is_some_and(|name| name.starts_with("lsl:"));
        ensure!(is_lsl || self.unit.is_none(), "--unit is for an LSL stream; other devices have their own");
        if let Ok(settings) = &mut settings {
            settings.channel = self.channel.or(settings.channel.take());
            settings.lsl.unit = self.unit.or(settings.lsl.unit.take());
        }
        match name.as_deref().and_then(from_another_program).transpose()? {
            Some(source) => doctor::check_source(settings, source, report),
            None => {
                let parse = |text: String| text.parse().map_err(|_| anyhow!("{text:?} is none of {DEVICES}"));
                doctor::check(settings, self.source.map(parse).transpose()?.as_ref(), report);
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
