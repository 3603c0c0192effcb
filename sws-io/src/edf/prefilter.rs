//! The filters that a signal's header names, such as `HP:0.1Hz LP:75Hz N:50Hz`.

use std::f64::consts::TAU;

/// Names of a high-pass, each with whether its bare number is a time constant.
const NAMES: [(&str, bool); 7] = [
    ("hp", false),
    ("hpf", false),
    ("highpass", false),
    ("lff", false),
    ("lowcut", false),
    ("tc", true),
    ("timeconstant", true),
];

/// The corner of the highest high-pass that is named.
pub(super) fn high_pass_hz(prefilter: &str) -> Option<f64> {
    let text = prefilter.to_lowercase().replace("high-pass", "hp").replace("high pass", "hp");
    let corners = NAMES.into_iter().flat_map(|(name, is_time)| {
        let text = &text;
        // `HP:0.1HzLP:75Hz` has no space between its filters.
        let begins_word = move |at: usize| !text[..at].trim_end_matches("hz").ends_with(char::is_alphabetic);
        let places = text.match_indices(name).map(|(at, _)| at).filter(move |&at| begins_word(at));
        places.filter_map(move |at| corner_hz(&text[at + name.len()..], is_time))
    });
    corners.max_by(f64::total_cmp)
}

/// Reads what follows a filter's name, such as `: 0,3 Hz` or `=10s`.
fn corner_hz(text: &str, is_time: bool) -> Option<f64> {
    let text = text.trim_start_matches([':', '=', ' ']);
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || ".,".contains(c));
    let value: f64 = text[..text.len() - rest.len()].trim_end_matches(',').replace(',', ".").parse().ok()?;
    let unit = rest.trim_start().split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    let is_time = ["s", "sec"].contains(&unit) || is_time && unit != "hz";
    Some(if is_time { 1.0 / (TAU * value) } else { value }).filter(|corner_hz| corner_hz.is_normal())
}

#[cfg(test)]
mod tests {
    use super::high_pass_hz;

    #[test]
    fn a_corner_is_read_in_hertz_or_from_its_time_constant() {
        for text in
            ["HP:0.5Hz LP:70Hz", "LP:70HzHP: 0,5 Hz", "hp=.5, lp=35", "HP:0.1Hz High-pass 0.5", "TC:0.318"]
        {
            assert!((high_pass_hz(text).unwrap() - 0.5).abs() < 1e-3, "{text}");
        }
        assert!((high_pass_hz("HP:10s").unwrap() - 0.0159).abs() < 1e-4);
        assert_eq!(["", "HP:DC; LP: 417 Hz", "HP:0.000Hz", "TC:0s", "NOTCH 50"].map(high_pass_hz), [None; 5]);
    }
}
