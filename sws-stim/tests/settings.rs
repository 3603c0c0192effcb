//! The table of settings and the list of reasons, against their serde forms.

use sws_stim::{Reason, Setting, Settings, Value};

#[test]
fn numbers_stand_for_the_same_settings_in_every_release() {
    let keys = "estimator target_phase_deg latency_ms invert volume sham protocol.open_loop protocol.pulses \
        protocol.spacing_s protocol.within_up_state protocol.rest_s protocol.block_on_s protocol.block_off_s \
        gate.epochs limits.max_level limits.pulses_per_minute limits.pulses_per_night limits.arousal_pause_s \
        limits.arousal_gain limits.fade_pulses gate.watch polarity recorder_high_pass_hz gate.stages gate.from_h \
        gate.until_h target_event";
    for (number, key) in (1..).zip(keys.split(' ')) {
        assert_eq!(Setting::with_number(number).map(Setting::key), Some(key));
    }
    for setting in Setting::ALL {
        assert!((1..128).contains(&setting.number()));
        assert_eq!(Setting::with_number(setting.number()).map(Setting::key), Some(setting.key()));
    }
}

#[test]
fn a_value_that_does_not_fit_is_refused_and_changes_nothing() {
    let misfits = [
        ("gate.epochs", Value::Count(256)),
        ("gate.watch", Value::Flag(true)),
        ("polarity", Value::Name("flip")),
        ("volume", Value::Name("0.5")),
    ];
    for (key, value) in misfits {
        let mut settings = Settings::default();
        assert_eq!(Setting::with_key(key).unwrap().set(&mut settings, value).unwrap_err().setting, key);
        assert_eq!(settings, Settings::default());
    }
}

#[test]
fn every_reason_is_found_by_its_name() {
    assert!(Reason::ALL.iter().all(|reason| reason.name().parse() == Ok(*reason)));
    assert!(
        "tired".parse::<Reason>().unwrap_err().to_string().starts_with("expected one of: paused bad-signal")
    );
}

#[cfg(feature = "serde")]
#[test]
fn the_table_has_every_setting_that_serde_has() {
    use serde_json::{Value as Json, json};

    fn leaves(json: &Json) -> usize {
        json.as_object().map_or(1, |fields| fields.values().map(leaves).sum())
    }

    let defaults = json!(Settings::default());
    assert_eq!(Setting::ALL.len(), leaves(&defaults));
    for setting in Setting::ALL {
        let (value, expected) = match setting.get(&Settings::default()) {
            Value::Flag(flag) => (Value::Flag(!flag), json!(!flag)),
            Value::Count(_) => (Value::Count(7), json!(7)),
            Value::Number(_) => (Value::Number(0.125), json!(0.125)),
            _ => setting.choices().last().map(|name| (Value::Name(name), json!(name))).unwrap(),
        };
        let mut settings = Settings::default();
        setting.set(&mut settings, value).unwrap();
        assert_eq!(setting.get(&settings), value);

        let mut changed = defaults.clone();
        *changed.pointer_mut(&format!("/{}", setting.key().replace('.', "/"))).unwrap() = expected;
        assert_eq!(json!(settings), changed);
    }
}
