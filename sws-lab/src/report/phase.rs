//! Where the pulses landed on the wave.

use super::Page;
use super::page::escape;
use super::plot::label;
use crate::replay::PositionPrecision;
use crate::score::Hit;

const SIZE: (f64, f64) = (470.0, 300.0);
const RADIUS: f64 = 122.0;
const SECTORS: usize = 36;

fn point(phase_deg: f64, radius: f64) -> (f64, f64) {
    let (sine, cosine) = phase_deg.to_radians().sin_cos();
    (SIZE.0 / 2.0 + radius * cosine, SIZE.1 / 2.0 - radius * sine)
}

fn at(phase_deg: f64, radius: f64) -> String {
    let (x, y) = point(phase_deg, radius);
    format!("{x:.1} {y:.1}")
}

/// A rose whose sectors have an area, not a length, in proportion to their pulses.
fn rose(hits: &[Hit], target_deg: f64, description: &str) -> String {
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
        label(&format!("{x:.1}"), y + 4.0, anchor, name)
    });
    let content = format!(
        "<path class=\"shade blue\" d=\"{}\"/><path class=\"grid\" d=\"{grid}\"/>\
         <path class=\"solid orange\" d=\"{petals}\"/><path class=\"line dashed ink\" d=\"M{centre}L{}\"/>{}",
        sector(0.0, 180.0, RADIUS),
        at(target_deg, RADIUS + 8.0),
        words.concat(),
    );
    let ((width, height), description) = (SIZE, escape(description));
    format!(
        "<svg class=\"rose\" viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{description}\">{content}</svg>"
    )
}

/// A polar plot for each position in a pair or train.
pub(super) fn add(page: &mut Page, positions: &[PositionPrecision], target_deg: f64) {
    if positions.is_empty() {
        page.half_section("True phase at the pulses").text("There were no pulses to aim.");
    }
    for PositionPrecision { position, hits, precision, .. } in positions {
        let subject = match positions {
            [only] if only.position == 1 => "the pulses".to_owned(),
            _ => format!("position {position}"),
        };
        let note = match position {
            1 => "True phase is that of the 0.5–2 Hz band, measured in hindsight.",
            _ => "These pulses follow the first at a fixed time, and are not aimed.",
        };
        page.half_section(&format!("True phase at {subject}"));
        page.markup(&rose(hits, target_deg, &format!("Polar plot of the true phase at {subject}")));
        page.text(&format!(
            "The dashed line is the {target_deg}° target. Of {} pulses, {:.0} % landed within 45° of it, with a bias \
             of {:+.1}° and a circular deviation of {:.1}°. {note}",
            hits.len(),
            100.0 * precision.within_45_deg,
            precision.bias_deg,
            precision.circular_sd_deg,
        ));
    }
}
