//! Why the night is silent, as the log, the API and the terminal tell it.

use sws_stim::{Polarity, PolarityAction, Reason};

use super::*;

fn hold(harness: &Harness) -> Option<Reason> {
    harness.status().night.unwrap().hold.map(|hold| hold.reason)
}

#[test]
fn each_cause_is_in_the_status_the_events_the_terminal_and_the_log() {
    let mut harness = Harness::with(|settings, _| settings.closed_loop.limits.pulses_per_night = 3);
    harness.send(SourceMessage::LeadOff(vec![0]));
    let mut notices = harness.engine.publisher.notices.subscribe();
    let mut events = String::new();
    let mut run_s = |harness: &mut Harness, seconds| {
        for _ in 0..seconds {
            harness.run_s(1);
            events.extend(std::iter::from_fn(|| notices.try_recv().ok()).map(|text| text.to_string()));
        }
        hold(harness)
    };
    assert_eq!(run_s(&mut harness, 6), Some(Reason::BadSignal));
    harness.send(SourceMessage::LeadOff(Vec::new()));
    assert_eq!(run_s(&mut harness, 60), Some(Reason::NightLimit));
    let cancellations = lock(&harness.speaker).cancellations;
    harness.ask(Request::Pause(true)).unwrap();
    assert!(lock(&harness.speaker).cancellations > cancellations);
    assert_eq!(run_s(&mut harness, 1), Some(Reason::Paused));

    let log = harness.stop().1;
    for reason in [Reason::BadSignal, Reason::NightLimit, Reason::Paused] {
        assert!(events.contains(&format!(r#","hold":{{"reason":"{reason}""#)), "{reason}");
        assert_eq!(harness.said(&format!("{}. {}", reason.description(), reason.advice())), 1, "{reason}");
        assert!(count(&log, &Entry::Hold(Some(reason))) >= 1, "{reason}");
    }
    assert!(count(&log, &Entry::Hold(None)) >= 1 && harness.said("Free to play") >= 1);
    assert!(log.entries().contains(&(66.0, Entry::Hold(Some(Reason::Paused)))));
}

#[test]
fn a_pause_for_a_fault_does_not_tell_the_user_to_resume() {
    let mut harness = Harness::new();
    lock(&harness.speaker).unplugged = true;
    harness.run_s(6);
    let hold = harness.status().night.unwrap().hold.unwrap();
    assert!(hold.reason == Reason::Paused && hold.description.contains("fault"));
    assert_eq!((harness.said(hold.advice), harness.said(Reason::Paused.advice())), (1, 0));
}

#[test]
fn an_upside_down_signal_is_named_and_held_or_turned_over() {
    for (action, turned_over) in [(PolarityAction::Hold, false), (PolarityAction::TurnOver, true)] {
        let mut harness = Harness::with(|settings, _| settings.closed_loop.polarity = action);
        harness.eeg = Box::new(deep_sleep().map(|uv| -uv));
        for _ in 0..5 * 30 * 60 {
            let block = harness.take(50);
            harness.deliver(block, 0.0);
            if harness.said("looks upside down") > 0 {
                break;
            }
        }
        let polarity = harness.status().night.unwrap().polarity;
        assert_eq!((polarity.verdict, polarity.turned_over), (Polarity::Inverted, turned_over));
        assert_eq!(hold(&harness) == Some(Reason::Inverted), !turned_over);
        assert!(harness.said(Reason::Inverted.advice()) > 0);
        assert_eq!(
            count(&harness.stop().1, &Entry::Polarity { verdict: Polarity::Inverted, turned_over }),
            1
        );
    }
}
