//! Commands that work on recordings.

pub mod args;
pub mod console;
mod demo;
mod info;
mod replay;
mod report;
mod score;
mod stage;
mod summary;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run a synthetic night through the whole loop, and write its report
    Demo(demo::Demo),
    /// List a recording's channels and annotations
    Info(info::Info),
    /// Print the features of every 30 s epoch as CSV
    Features(stage::Features),
    /// Print the sleep stage of every 30 s epoch as CSV
    Stage(stage::Stage),
    /// Run the loop over a recording, and write its stages, pulses and report
    Replay(replay::Replay),
    /// Write a live night's tables and report from its log: what happened, where a replay says what would
    Report(report::Report),
    /// Judge replays against the experts' stages and the true phase
    Score(score::Score),
    /// Print a hypnogram of any format as CSV, or its sleep statistics
    Hypnogram(stage::Hypnogram),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Demo(command) => command.run(),
            Self::Info(command) => command.run(),
            Self::Features(command) => command.run(),
            Self::Stage(command) => command.run(),
            Self::Replay(command) => command.run(),
            Self::Report(command) => command.run(),
            Self::Score(command) => command.run(),
            Self::Hypnogram(command) => command.run(),
        }
    }
}
