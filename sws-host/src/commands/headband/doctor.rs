//! `sws doctor`.

use anyhow::{Result, ensure};
use sws_headband::doctor::{self, Finding, Verdict};

use super::DeviceArgs;
use crate::commands::offline::console;

#[derive(clap::Args)]
pub struct Doctor {
    #[command(flatten)]
    device: DeviceArgs,
}

impl Doctor {
    pub fn run(self) -> Result<()> {
        let mut failures = 0;
        doctor::check(self.device.settings.as_deref(), self.device.source.as_ref(), |finding| {
            failures += usize::from(finding.verdict == Verdict::Fail);
            // The exit status still tells, if the output cannot.
            let _ = print(&finding);
        });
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
