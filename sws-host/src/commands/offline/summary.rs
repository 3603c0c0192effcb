//! A night at a glance, for the terminal.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use sws_lab::report::duration_text;
use sws_lab::{EPOCH_S, Eeg, replay::Replay};
use sws_stim::{GateStages, Sham, Stage, TargetEvent};

use super::console::{print, warn};

const COLUMNS: usize = 64;
const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Saves a night, in a folder that has been [checked](Replay::check_folder), and says what it came to.
pub(super) fn finish(replay: &Replay, eeg: &Eeg, title: &str, folder: &Path) -> Result<()> {
    warn(replay.warnings());
    replay.save_replacing(eeg, title, folder)?;
    let (sleep, settings) = (replay.hypnogram().statistics(), replay.settings());
    let [in_bed, asleep, deep] =
        [sleep.time_in_bed_min, sleep.total_sleep_min, sleep.n3_min].map(duration_text);
    let (pulses, withheld) = (replay.pulse_times_s().len(), replay.withheld().values().sum::<usize>());
    let pulses = match replay.gate_spans_s() {
        [] if settings.gate.from_h > 0.0 || settings.gate.until_h > 0.0 => {
            format!("none: {} was never established within the gate's hours", settings.gate.stages)
        }
        [] if settings.gate.stages != GateStages::N3 => {
            format!("none: {} was never established", settings.gate.stages)
        }
        [] => "none: deep sleep was never established".to_owned(),
        _ if settings.sham == Sham::Off => format!("{pulses}, and {withheld} withheld"),
        _ => format!("{pulses} sham, and {withheld} withheld"),
    };
    let aims_at_phase = settings.target_event == TargetEvent::SlowWave;
    let positions = if aims_at_phase { replay.precision_by_position(eeg)? } else { Vec::new() };
    print(|out| {
        draw(replay, out)?;
        writeln!(out, "Asleep       {asleep} of {in_bed}\nDeep sleep   {deep}\nPulses       {pulses}")?;
        for each in &positions {
            let (error_deg, up) = (each.precision.mean_abs_error_deg, 100.0 * each.precision.in_up_state);
            let target_deg = settings.target_phase_deg;
            write!(
                out,
                "Phase error  {error_deg:.1}° from the {target_deg}° target; {up:.0} % on the up-state"
            )?;
            if positions.len() > 1 {
                write!(out, ", at position {}", each.position)?;
            }
            writeln!(out)?;
        }
        list_lost_sleep(replay, out)?;
        writeln!(out, "Report       {}", folder.join("report.html").display())
    })
}

fn list_lost_sleep(replay: &Replay, out: &mut dyn Write) -> io::Result<()> {
    let lost = replay.lost_sleep();
    if lost.total_min() > 0.0 {
        writeln!(out, "Silent       for {} of deep sleep", duration_text(lost.total_min()))?;
    }
    for (reason, minutes) in lost.minutes() {
        writeln!(out, "{:>23}  {}", duration_text(minutes), reason.description())?;
    }
    Ok(())
}

/// The commonest stage of each stretch of the night, over the pulses in it.
fn draw(replay: &Replay, out: &mut dyn Write) -> io::Result<()> {
    let hypnogram = replay.hypnogram();
    let epochs_a_column = hypnogram.stages().len().div_ceil(COLUMNS);
    if epochs_a_column == 0 {
        return Ok(());
    }
    let commonest = |stages: &[Stage]| {
        stages.iter().copied().max_by_key(|stage| stages.iter().filter(|&own| own == stage).count())
    };
    let stages: Vec<Stage> = hypnogram.stages().chunks(epochs_a_column).filter_map(commonest).collect();
    let mut row = |name: &str, cells: String| writeln!(out, "{}", format!("{name:>6} │{cells}").trim_end());
    for level in [Stage::Wake, Stage::Rem, Stage::N1, Stage::N2, Stage::N3] {
        row(level.name(), stages.iter().map(|&stage| if stage == level { '━' } else { ' ' }).collect())?;
    }
    let mut pulses = vec![0usize; stages.len()];
    for time_s in replay.pulse_times_s() {
        pulses[((time_s / EPOCH_S) as usize / epochs_a_column).min(stages.len() - 1)] += 1;
    }
    let most = pulses.iter().copied().fold(1, usize::max);
    row("Pulses", pulses.iter().map(|count| BARS[(count * (BARS.len() - 1)).div_ceil(most)]).collect())?;
    writeln!(out, "       └{}\n", "─".repeat(stages.len()))
}
