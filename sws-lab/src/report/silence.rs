//! Why deep sleep went without sound.

use super::{Page, duration_text, escape};
use crate::replay::LostSleep;

/// Adds a section with the minutes of deep sleep lost to each cause of silence, and what to do about it.
pub fn add_lost_sleep(page: &mut Page, lost: &LostSleep) {
    page.section("Deep sleep without sound");
    let minutes = lost.minutes();
    if minutes.is_empty() {
        page.text("No deep sleep was lost to any cause of silence.");
        return;
    }
    let rows = minutes.into_iter().map(|(reason, minutes)| {
        let (cause, advice) = (escape(reason.description()), escape(reason.advice()));
        let time = duration_text(minutes);
        format!("<tr><td>{cause}<small>{advice}</small></td><td class=\"figure\">{time}</td></tr>\n")
    });
    page.markup(&format!(
        "<table><thead><tr><th>Why the loop was silent</th><th>Deep sleep</th></tr></thead><tbody>\n{}\
         </tbody></table>",
        rows.collect::<String>()
    ));
}
