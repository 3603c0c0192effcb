//! Every setting, reason and outcome of the loop has a form on the wire, and the specification gives it.

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::*;
use sws_stim::alarm::{AlarmSettings, Trigger};
use sws_stim::{EstimatorKind, Outcome, Pattern, Reason, Setting, Value};

use crate::specification;

/// The values that a setting is tried with. The first is its default.
fn values(setting: &Setting) -> Vec<Value<'static>> {
    let default = setting.get(&sws_stim::Settings::default());
    let others = match default {
        Value::Flag(flag) => vec![Value::Flag(!flag)],
        Value::Count(count) => vec![Value::Count(count + 1)],
        Value::Number(number) => vec![Value::Number(number + 0.125)],
        Value::Name(_) => setting.choices().map(Value::Name).filter(|name| *name != default).collect(),
        other => panic!("{other:?} has no form on the wire"),
    };
    [vec![default], others].concat()
}

fn tagged(key: &str, value: f32) -> TaggedSetting {
    TaggedSetting { number: Setting::with_key(key).unwrap().number(), value }
}

#[test]
fn every_value_of_every_setting_crosses_the_wire_alone() {
    // An off block is valid only with an on block.
    let mut base = NightSettings::default();
    base.closed_loop.protocol.block_on_s = 6.0;
    for setting in Setting::ALL {
        for value in values(setting).into_iter().skip(1) {
            let mut wanted = base;
            setting.set(&mut wanted.closed_loop, value).unwrap();
            let changes: Vec<_> = wanted.changes_from(&base).collect();
            let [change] = changes[..] else { panic!("{} gave {changes:?}", setting.key()) };
            assert_eq!(
                change.of_loop().map(|(read, value)| (read.key(), value)),
                Some((setting.key(), value))
            );
            assert_eq!(base.with(&changes), Ok(wanted));
        }
    }
}

#[test]
fn all_settings_fit_one_command_and_come_in_rising_order() {
    let all: Vec<_> = NightSettings::default().tagged().collect();
    assert_eq!(all.len(), Setting::ALL.len() + 3);
    assert!(all.len() <= MAX_TAGGED_SETTINGS && all.is_sorted_by(|a, b| a.number < b.number));
}

#[test]
fn an_impossible_setting_is_refused_by_its_position() {
    let impossible = [
        TaggedSetting { number: 0, value: 0.0 },
        TaggedSetting { number: 255, value: 0.0 },
        TaggedSetting { number: TaggedSetting::CHANNEL, value: 16.0 },
        TaggedSetting { number: TaggedSetting::CHANNEL, value: -1.0 },
        tagged("invert", 2.0),
        tagged("gate.epochs", 2.5),
        tagged("gate.epochs", 256.0),
        tagged("sham", 3.0),
        tagged("volume", f32::NAN),
        tagged("limits.pulses_per_night", f32::INFINITY),
        tagged("limits.arousal_pause_s", 4.0),
    ];
    for setting in impossible {
        let refusal = NightSettings::default().with(&[tagged("latency_ms", 40.0), setting]).unwrap_err();
        assert_eq!(refusal.setting_position(), Some(1), "{setting:?}");
    }
    let without_on_block = NightSettings::default().with(&[tagged("protocol.block_off_s", 6.0)]);
    assert_eq!(without_on_block, Err(Refusal::Invalid));
}

#[test]
fn more_settings_than_a_message_holds_come_in_pages() {
    let all = || (1..=40).map(|number| TaggedSetting { number, value: 0.0 });
    let (first, second) = (SettingsPage::new(0, all()), SettingsPage::new(33, all()));
    assert_eq!((first.more, second.more), (true, false));
    assert!(first.settings.into_iter().chain(second.settings).eq(all()));
}

#[test]
fn every_estimator_and_named_protocol_survives_a_stimulation() {
    for (&estimator, (_, protocol)) in EstimatorKind::ALL.iter().zip(Pattern::NAMED.iter().cycle()) {
        let mut wanted = NightSettings::default();
        (wanted.channel, wanted.closed_loop.estimator, wanted.closed_loop.protocol) =
            (2, estimator, *protocol);
        let stimulation = wanted.to_stimulation(&Stimulation::default());
        assert_eq!(NightSettings::from_stimulation(&stimulation), Some(wanted));
    }
}

#[test]
fn every_reason_has_a_code_and_an_outcome_that_says_withheld() {
    use PulseOutcome::*;
    let of_first_release =
        [Paused, PoorSignal, Aroused, WrongStage, Withheld, Late, Withheld, Limited, Limited, Limited];
    for (position, &reason) in Reason::ALL.iter().enumerate() {
        let code = ReasonCode::from(reason);
        assert_eq!((usize::from(code.0), code.reason()), (position, Some(reason)));
        let outcome = PulseOutcome::from(u8::from(PulseOutcome::from(Outcome::Withheld(reason))));
        match of_first_release.get(position) {
            Some(&released) => assert_eq!((outcome, outcome.reason()), (released, None)),
            None => assert_eq!(outcome.reason(), Some(code)),
        }
    }
    assert_eq!([Outcome::Played, Outcome::Sham].map(PulseOutcome::from), [Played, Sham]);
    assert_eq!(ReasonCode(Reason::ALL.len() as u8).reason(), None);
}

#[test]
fn stages_verdicts_and_alarms_come_back_as_they_went() {
    for code in 0..=5 {
        let stage = sws_stim::Stage::from(Stage::from(code));
        assert_eq!((stage.index().unwrap_or(5), u8::from(Stage::from(stage))), (code.into(), code));
    }
    for (code, name) in (0..).zip(["unsure", "normal", "inverted"]) {
        let polarity = sws_stim::Polarity::from(PolarityVerdict::from(code));
        assert_eq!((polarity.name(), u8::from(PolarityVerdict::from(polarity))), (name, code));
    }
    for trigger in [Trigger::RemEnd, Trigger::LightSleep] {
        let mut alarm = AlarmSettings::new("23:50-00:20".parse().unwrap());
        (alarm.trigger, alarm.snooze_minutes, alarm.volume) = (trigger, 4, 0.75);
        assert_eq!(AlarmWindow::new(&alarm, None).settings(), Some(alarm));
    }
}

/// This also keeps their numbers from changing.
#[test]
fn the_specification_lists_every_setting_and_reason() {
    let Some(page) = specification() else { return };
    for setting in Setting::ALL {
        let start = format!("| {} | `{}` | {} |", setting.number(), setting.key(), values(setting)[0]);
        let row = page.lines().find(|line| line.starts_with(&start));
        let row = row.unwrap_or_else(|| panic!("docs/protocol.md lacks the row {start}"));
        assert!(row.contains(&setting.choices().collect::<Vec<_>>().join(", ")), "{row}");
    }
    let reasons: Vec<_> = Reason::ALL.iter().map(|reason| reason.name()).collect();
    let row = format!("| reason | {} |", reasons.join(", "));
    assert!(page.contains(&row), "docs/protocol.md lacks the row {row}");
}
