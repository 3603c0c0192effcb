//! Derivations and their text.

use proptest::prelude::*;
use sws_dsp::montage::{Derivation, DerivationError};

const LABELS: [&str; 7] = ["F3", "F4", "M1", "M2", "C3-A2", "C4-A1", "Fp1, left"];

fn parse(text: &str) -> Result<Derivation, DerivationError<'_>> {
    Derivation::parse(text, |label| LABELS.iter().position(|own| *own == label))
}

#[test]
fn each_form_gives_its_mean_less_mean() {
    let cases = [
        ("F4", 2.0),
        ("F3-M2", -7.0),
        (" F3 , F4 \u{2212} M1,M2 ", -4.5),
        ("F3,F4", 1.5),
        ("-M1,M2", -6.0),
        ("F3-F3,F4", -0.5),
        ("C3-A2", 16.0),
        ("C3-A2-C4-A1", -16.0),
        ("C3-A2,C4-A1", 24.0),
        ("-C3-A2", -16.0),
        ("Fp1, left", 64.0),
    ];
    for (text, expected) in cases {
        assert_eq!(parse(text).unwrap().apply(|channel| (1 << channel) as f32), expected, "{text}");
    }
}

#[test]
fn each_mistake_is_named() {
    use DerivationError::*;
    let cases = [
        ("F3-M9", Unknown("M9")),
        ("F3,F7-M1,M2", Unknown("F7")),
        ("Fz-Cz", Unknown("Fz-Cz")),
        ("F3-M1-M2", Unknown("F3-M1")),
        ("", EmptyLabel),
        ("F3-", EmptyLabel),
        ("F3,,F4", EmptyLabel),
        ("F3,F3-M1", Repeated),
        ("F3-M1,M1", Repeated),
        ("F3,F4-F4,F3", Cancels),
    ];
    for (text, expected) in cases {
        assert_eq!(parse(text), Err(expected), "{text}");
    }
    assert_eq!(Derivation::new(0..9, 9..17), Err(TooMany));
    assert_eq!(parse(&"F3-".repeat(1000)), Err(TooMany));
    let chain = |label: &str| ["A", "A-B", "B-C", "C"].iter().position(|own| *own == label);
    assert_eq!(Derivation::parse("A-B-C", chain), Err(Ambiguous));
}

#[test]
fn a_missing_sample_in_any_channel_is_missing_in_the_derivation() {
    let derivation = parse("F3,F4-M1").unwrap();
    let with_missing = |missing| derivation.apply(|channel| if channel == missing { f32::NAN } else { 1.0 });
    assert_eq!([0, 1, 2, 3].map(|missing| with_missing(missing).is_nan()), [true, true, true, false]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_is_read_is_written_back_the_same(pieces in prop::collection::vec(0..9_usize, 0..7)) {
        let words = ["F3", "F4", "M1", "M2", "-", ",", " ", "\u{2013}", "µ"];
        let text: String = pieces.iter().map(|&piece| words[piece]).collect();
        if let Ok(derivation) = parse(&text) {
            let written = derivation.display(|channel| LABELS[channel]).to_string();
            prop_assert_eq!(parse(&written), Ok(derivation));
        }
    }
}
