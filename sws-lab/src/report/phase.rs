//! Where the pulses landed on the wave.

use super::plot::{label, svg};
use super::{Axis, Colour, Page, Plot};
use crate::analysis::Analysis;
use crate::replay::Replay;
use crate::score::{Hit, Precision};
use crate::{Eeg, Result};

const SIZE: (f64, f64) = (470.0, 300.0);
const RADIUS: f64 = 122.0;
const SECTORS: usize = 36;
const BEFORE_S: f64 = 2.0;
const AFTER_S: f64 = 3.0;

fn point(phase_deg: f64, radius: f64) -> (f64, f64) {
    let (sine, cosine) = phase_deg.to_radians().sin_cos();
    (SIZE.0 / 2.0 + radius * cosine, SIZE.1 / 2.0 - radius * sine)
}

fn at(phase_deg: f64, radius: f64) -> String {
    let (x, y) = point(phase_deg, radius);
    format!("{x:.1} {y:.1}")
}

/// A rose whose sectors have an area, not a length, in proportion to their pulses.
fn rose(hits: &[Hit], target_deg: f64) -> String {
    let (sector_deg, mut counts) = (360.0 / SECTORS as f64, [0.0; SECTORS]);
    for hit in hits {
        counts[(hit.phase_deg.rem_euclid(360.0) / sector_deg) as usize % SECTORS] += 1.0;
    }
    let (most, centre) = (counts.into_iter().fold(1.0, f64::max), at(0.0, 0.0));
    let sector = |from_deg: f64, to_deg: f64, radius: f64| {
        format!("M{centre}L{}A{radius:.1} {radius:.1} 0 0 0 {}Z", at(from_deg, radius), at(to_deg, radius))
    };
    let petal = |(index, count): (usize, f64)| {
        let from_deg = index as f64 * sector_deg;
        sector(from_deg + 0.4, from_deg + sector_deg - 0.4, RADIUS * (count / most).sqrt())
    };
    let petals: String =
        counts.into_iter().enumerate().filter(|(_, count)| *count > 0.0).map(petal).collect();
    let eighths = (0..8).map(|eighth| f64::from(eighth) * 45.0);
    let grid: String =
        eighths.flat_map(|from| [0.5, 1.0].map(|ring| sector(from, from + 45.0, ring * RADIUS))).collect();
    let names = [
        (0.0, "start", "0° rising"),
        (90.0, "middle", "90° up-state peak"),
        (180.0, "end", "180° falling"),
        (270.0, "middle", "270° down-state trough"),
    ];
    let words = names.map(|(phase_deg, anchor, name)| {
        let (x, y) = point(phase_deg, RADIUS + 13.0);
        label(x, y + 4.0, anchor, name)
    });
    let content = format!(
        "<path class=\"shade blue\" d=\"{}\"/><path class=\"grid\" d=\"{grid}\"/>\
         <path class=\"solid orange\" d=\"{petals}\"/><path class=\"line dashed ink\" d=\"M{centre}L{}\"/>{}",
        sector(0.0, 180.0, RADIUS),
        at(target_deg, RADIUS + 8.0),
        words.concat(),
    );
    svg("Polar plot of the true phase at the pulses", SIZE.0, SIZE.1, &content)
}

pub(super) fn add_polar_plot(page: &mut Page, hits: &[Hit], target_deg: f64) {
    page.half_section("True phase at the pulses");
    let Some(precision) = Precision::of(hits, target_deg) else {
        page.text("There were no pulses.");
        return;
    };
    page.markup(&rose(hits, target_deg)).text(&format!(
        "The dashed line is the {target_deg}° target. {:.0} % landed within 45° of it, with a bias of {:+.1}° and a \
         circular deviation of {:.1}°. True phase is that of the 0.5–2 Hz band, measured in hindsight.",
        100.0 * precision.within_45_deg,
        precision.bias_deg,
        precision.circular_sd_deg,
    ));
}

pub(super) fn add_average(page: &mut Page, eeg: &Eeg, replay: &Replay, times_s: &[f64]) -> Result<()> {
    let mut eeg_uv = Vec::with_capacity(eeg.samples() as usize);
    eeg.for_each(|uv| {
        let upside_down = replay.is_upside_down(eeg_uv.len() as f64 / eeg.rate_hz());
        eeg_uv.push(if replay.settings().invert == upside_down { uv } else { -uv });
    })?;
    let average = Analysis::new(eeg_uv, eeg.rate()?).locked_average(times_s, BEFORE_S, AFTER_S)?;
    if average.count == 0 {
        page.text("No pulse has clean EEG around it.");
        return Ok(());
    }
    let steps = || (0..average.lags_s.len()).step_by((eeg.rate_hz() / 100.0) as usize);
    let mean = || steps().map(|lag| (average.lags_s[lag], average.mean_uv[lag]));
    let margins =
        || mean().zip(steps()).map(|((lag_s, uv), lag)| (lag_s, uv, 2.0 * average.sem_uv[lag].max(0.0)));
    let band = || margins().map(|(lag_s, uv, margin)| (lag_s, uv - margin, uv + margin));
    let size = Axis::covering("EEG (µV)", band().flat_map(|(_, low, high)| [low, high]));
    let onset = [(0.0, size.from), (0.0, size.to)];
    let mut plot = Plot::half(
        "Mean EEG around the pulses",
        Axis::new("Seconds from the pulse", -BEFORE_S..=AFTER_S),
        size,
    );
    plot.band(band(), Colour::Blue).dashed(onset, Colour::Orange).line(mean(), Colour::Blue);
    page.plot(&plot).text(&format!(
        "The mean of {} pulses ± 2 standard errors, 0.3–30 Hz; {} more were left out for artefact. The loop \
         picks its waves, so only a comparison with sham shows a response to sound.",
        average.count, average.rejected,
    ));
    Ok(())
}
