//! Each limit at its very edge.

use super::*;

const SECOND: u64 = 1_000_000;

fn with(change: impl FnOnce(&mut Limits)) -> Safety {
    let mut limits = Limits::default();
    change(&mut limits);
    limits.validate().unwrap();
    Safety::new(limits)
}

/// The gain, in thousandths, of a pulse at this second.
fn pulse(safety: &mut Safety, second: u64, waning: bool) -> u32 {
    safety.admit(second * SECOND).unwrap();
    (safety.next_gain(waning) * 1000.0 + 0.5) as u32
}

#[test]
fn a_limit_out_of_range_is_refused_and_the_lower_of_volume_and_ceiling_holds() {
    let too_many = Limits { pulses_per_minute: 121, ..Limits::default() };
    assert_eq!(too_many.validate().unwrap_err().setting, "limits.pulses_per_minute");
    assert_eq!([0.2, 0.9].map(|volume| with(|_| {}).ceiling(volume)), [0.2, 0.5]);
}

#[test]
fn each_hold_lasts_exactly_its_time() {
    let mut safety = with(|_| {});
    let around = |safety: &Safety, second| [safety.hold(second * SECOND - 1), safety.hold(second * SECOND)];
    assert_eq!(around(&safety, 3), [Some(Reason::BadSignal), None]);
    safety.note_bad_signal(20 * SECOND);
    assert_eq!(around(&safety, 23), [Some(Reason::BadSignal), None]);
    assert_eq!([30, 39, 49].map(|second| safety.note_arousal(second * SECOND)), [true, false, true]);
    assert_eq!(around(&safety, 59), [Some(Reason::Arousal), None]);
    safety.paused = true;
    assert_eq!(safety.hold(100 * SECOND), Some(Reason::Paused));
}

#[test]
fn a_pulse_may_begin_as_the_last_one_ends_and_no_sooner() {
    let (mut safety, end_us) = (with(|_| {}), 10 * SECOND + micros(BURST_S));
    assert_eq!(
        [10 * SECOND, end_us - 1, end_us].map(|us| safety.admit(us)),
        [Ok(()), Err(Reason::Overlap), Ok(())]
    );
}

#[test]
fn the_minutes_limit_frees_a_place_just_after_60_s() {
    let mut safety = with(|limits| limits.pulses_per_minute = 2);
    safety.admit(10 * SECOND).unwrap();
    assert_eq!(safety.limit_reached(10 * SECOND), None);
    safety.admit(20 * SECOND).unwrap();
    for now_us in [9 * SECOND, 21 * SECOND, 70 * SECOND] {
        assert_eq!(safety.limit_reached(now_us), Some(Reason::MinuteLimit));
    }
    assert_eq!(safety.admit(70 * SECOND), Err(Reason::MinuteLimit));
    assert_eq!(safety.limit_reached(70 * SECOND + 1000), None);
    assert_eq!(safety.admit(70 * SECOND + 1000), Ok(()));
    assert_eq!(safety.admit(75 * SECOND), Err(Reason::MinuteLimit));
}

#[test]
fn the_level_fades_in_and_then_out_to_the_nights_last_pulse() {
    let mut safety = with(|limits| (limits.pulses_per_night, limits.fade_pulses) = (8, 4));
    let gains = [1, 2, 3, 4, 5, 6, 7, 8].map(|second| pulse(&mut safety, second, false));
    assert_eq!(gains, [250, 500, 750, 1000, 1000, 750, 500, 250]);
    assert_eq!(safety.limit_reached(999 * SECOND), Some(Reason::NightLimit));
    assert_eq!(safety.admit(999 * SECOND), Err(Reason::NightLimit));
}

#[test]
fn waning_sleep_fades_half_way_and_over_a_minute_of_silence_fades_in_again() {
    let mut safety = with(|_| {});
    (1..=5).for_each(|second| _ = pulse(&mut safety, second, false));
    assert_eq!([6, 7, 8].map(|second| pulse(&mut safety, second, true)), [800, 600, 600]);
    assert_eq!([68, 129].map(|second| pulse(&mut safety, second, false)), [800, 200]);
}

#[test]
fn only_a_new_arousal_soon_after_a_pulse_lowers_the_level_which_then_recovers() {
    let mut safety = with(|limits| (limits.fade_pulses, limits.arousal_gain) = (1, 0.4));
    pulse(&mut safety, 1, false);
    safety.note_arousal(62 * SECOND);
    assert_eq!(pulse(&mut safety, 80, false), 1000, "it came over a minute after the pulse");

    safety.note_arousal(81 * SECOND);
    safety.note_arousal(95 * SECOND);
    assert_eq!(pulse(&mut safety, 96, false), 400, "the second followed no pulse");
    safety.note_arousal(97 * SECOND);
    assert_eq!(pulse(&mut safety, 110, false), 410, "the third was part of the second");

    safety.note_arousal(111 * SECOND);
    assert_eq!([130, 131].map(|second| pulse(&mut safety, second, false)), [250, 260]);
}
