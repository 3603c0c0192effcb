//! How usable each channel was, and when the loop moved between them.

use super::{Page, duration_text, escape};
use crate::montage::ChannelHistory;

/// Adds the section for a night that lasted `duration_s`, if it has anything to show.
pub fn add_channels(page: &mut Page, history: &ChannelHistory, duration_s: f64) {
    if history.usable.is_empty() && history.moves.is_empty() {
        return;
    }
    page.section("Channels");
    let share_row = |(label, share): &(String, f64)| {
        let in_use = match history.derivations.contains(label) {
            true => duration_text(history.time_in_use_s(label, duration_s) / 60.0),
            false => String::new(),
        };
        let (label, percent) = (escape(label), 100.0 * share);
        format!(
            "<tr><td>{label}</td><td class=\"figure\">{percent:.1} %</td><td class=\"figure\">{in_use}</td></tr>\n"
        )
    };
    add_table(page, &["Channel", "Usable", "Followed for"], history.usable.iter().map(share_row).collect());
    let move_rows = history.moves.iter().map(|(time_s, moved)| {
        let (words, time) = (escape(&moved.sentence()), duration_text(time_s / 60.0));
        format!("<tr><td>{words}</td><td class=\"figure\">{time}</td></tr>\n")
    });
    add_table(page, &["Move", "After"], move_rows.collect());
    page.text(
        "A channel is usable while it is free of faults, movement, strong muscle and the drift of sweat.",
    );
}

fn add_table(page: &mut Page, headings: &[&str], rows: String) {
    if !rows.is_empty() {
        let headings: String = headings.iter().map(|heading| format!("<th>{heading}</th>")).collect();
        page.markup(&format!("<table><thead><tr>{headings}</tr></thead><tbody>\n{rows}</tbody></table>"));
    }
}
