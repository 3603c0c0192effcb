//! The conversation with a Muse, in virtual time. `tests/bluez` has it over the virtual radio.

use std::time::{Duration, Instant};

use super::harness::gaps;
use crate::muse::Muse;
use crate::session::{Actions, Notice, Session};
use crate::{Description, Error, LinkEvent, Options, Samples};

const STEP_US: u64 = 5000;
const ATHENA: u8 = 0x13;
const CLASSIC: u8 = 0x03;
/// A real Athena gathers this many samples, and then sends them in a few notifications.
const BATCH: u64 = 32;
const SHORTEST_DELAY_US: u64 = 10_000;

/// A session, and a Muse that takes a sample every `period_us` from time 0.
struct Bench {
    session: Muse,
    origin: Instant,
    now_us: u64,
    layout: u8,
    period_us: f64,
    /// Each command's reply, if it gets one.
    reply: fn(&str) -> Option<&'static str>,
    is_streaming: bool,
    /// The next sample to be sent, and when its batch arrives.
    next: (u64, u64),
    random: u64,
    heard: Vec<(u64, String)>,
    changes: Vec<Result<Description, Error>>,
    live: Vec<Samples>,
    events: Vec<LinkEvent>,
}

fn usual_reply(command: &str) -> Option<&'static str> {
    Some(match command {
        "v1" | "v6" => "{\"fw\":\"3\x1b1\",\"rc\":0}",
        "s" => r#"{"bp":82,"rc":0}"#,
        _ => r#"{"rc":0}"#,
    })
}

impl Bench {
    fn new(layout: u8) -> Self {
        let (origin, (heard, changes, live, events)) = (Instant::now(), Default::default());
        let mut bench = Self {
            session: Muse::new(origin, Options::default()).unwrap(),
            origin,
            now_us: 0,
            layout,
            period_us: 1e6 / 256.0,
            reply: usual_reply,
            is_streaming: false,
            next: (0, 0),
            random: 1,
            heard,
            changes,
            live,
            events,
        };
        bench.connect();
        bench
    }

    fn connect(&mut self) {
        self.act(|session, now_us, out| session.connected(20, now_us, out));
        self.notify(self.layout, &[]);
    }

    fn notify(&mut self, from: u8, value: &[u8]) {
        self.act(|session, now_us, out| session.receive(&[&[from], value].concat(), now_us, out));
    }

    fn act(&mut self, action: impl FnOnce(&mut Muse, u64, &mut Actions)) {
        let mut out = Actions::default();
        action(&mut self.session, self.now_us, &mut out);
        if out.disconnect {
            self.session.disconnected(&mut out);
            self.is_streaming = false;
        }
        for notice in out.notices {
            match notice {
                Notice::Up(description) => self.changes.push(Ok(description)),
                Notice::Down(why) => self.changes.push(Err(why)),
                Notice::Event(LinkEvent::Live(samples)) => self.live.push(samples),
                Notice::Event(LinkEvent::Record(_)) => {}
                Notice::Event(event) => self.events.push(event),
            }
        }
        for bytes in out.writes {
            let command = String::from_utf8(bytes[1..bytes.len() - 1].to_vec()).unwrap();
            self.is_streaming |= command.starts_with('d');
            let reply = (self.reply)(&command).unwrap_or_default();
            self.heard.push((self.now_us, command));
            reply.as_bytes().chunks(19).for_each(|it| self.notify(0x01, &[&[it.len() as u8], it].concat()));
        }
    }

    /// An Athena's frame of so many blocks of EEG from this sample on, then a battery that reads 41 %.
    fn frame(first: u64, blocks: u64) -> Vec<u8> {
        let mut frame = [&[0; 3], &(first * 1000 / 256).to_le_bytes()[..6]].concat();
        (first / 4..first / 4 + blocks)
            .for_each(|block| frame.extend([0x11, block as u8].iter().chain(&[0; 31])));
        frame.extend([0x98, 0, 0, 0, 0, 0x00, 82].iter().chain(&[0; 18]));
        frame[0] = frame.len() as u8;
        frame
    }

    /// Sends what is due. Each batch is up to 60 ms later than the link's shortest delay.
    fn send(&mut self) {
        let (first, due_us) = self.next;
        if self.now_us < due_us {
            return;
        }
        let batch = if self.layout == ATHENA { BATCH } else { 12 };
        if self.is_streaming && self.layout == ATHENA {
            [0, BATCH / 2]
                .into_iter()
                .for_each(|at| self.notify(ATHENA, &Self::frame(first + at, BATCH / 8)));
        } else if self.is_streaming {
            let packet = [&((first / 12) as u16).to_be_bytes()[..], &[0; 18]].concat();
            (3..7).for_each(|from| self.notify(from, &packet));
        }
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let taken_us = ((first + 2 * batch - 1) as f64 * self.period_us) as u64;
        self.next = (first + batch, taken_us + SHORTEST_DELAY_US + (self.random >> 33) % 60_000);
    }

    fn run_s(&mut self, seconds: u64) {
        for _ in 0..seconds * 1_000_000 / STEP_US {
            self.now_us += STEP_US;
            self.send();
            self.act(|session, now_us, out| _ = session.tick(now_us, out));
        }
    }

    fn commands(&self) -> String {
        self.heard.iter().map(|(_, command)| command.as_str()).collect::<Vec<_>>().join(" ")
    }

    fn batteries(&self) -> Vec<f32> {
        self.events
            .iter()
            .filter_map(|it| if let LinkEvent::Battery(it) = it { Some(*it) } else { None })
            .collect()
    }

    fn warnings(&self) -> Vec<&String> {
        self.events
            .iter()
            .filter_map(|it| if let LinkEvent::Warning(it) = it { Some(it) } else { None })
            .collect()
    }
}

#[test]
fn each_layout_is_set_up_dark_kept_alive_and_halted() {
    for (layout, model, commands) in [
        (CLASSIC, "Muse", "v1 s h p21 L0 d k k k k k k h"),
        (ATHENA, "Muse S Athena", "v6 s h p21 L0 dc001 dc001 k k k k k k s h"),
    ] {
        let mut bench = Bench::new(layout);
        bench.run_s(65);
        bench.act(|session, now_us, out| assert!(session.prepare_to_close(now_us, out)));
        assert_eq!(bench.commands(), commands);
        assert!(bench.heard[..6].windows(2).all(|pair| pair[1].0 - pair[0].0 >= 200_000));
        let [Ok(device)] = &bench.changes[..] else { panic!("{:?}", bench.changes) };
        assert_eq!((&*device.model, &*device.firmware), (model, "3 1"));
        assert!(bench.batteries().iter().all(|percent| *percent == 82.0) && !bench.batteries().is_empty());
        assert!(bench.warnings().is_empty() && gaps(&bench.live).is_empty());
    }
}

#[test]
fn a_muse_that_answers_nothing_still_streams_and_its_packets_give_the_battery() {
    let mut bench = Bench::new(ATHENA);
    bench.reply = |_| None;
    bench.run_s(8);
    assert!(matches!(bench.changes[..], [Ok(_)]));
    assert_eq!(bench.batteries().last(), Some(&41.0));
}

#[test]
fn a_muse_that_will_not_go_dark_is_refused_or_named() {
    let mut bench = Bench::new(ATHENA);
    bench.reply = |command| if command == "p21" { Some(r#"{"rc":7}"#) } else { usual_reply(command) };
    bench.run_s(3);
    assert!(matches!(&bench.changes[..], [Err(why)] if why.to_string().contains("p21, with code 7")));
    assert!(bench.live.is_empty());

    let mut bench = Bench::new(ATHENA);
    bench.reply = |command| if command == "L0" { Some(r#"{"rc":7}"#) } else { usual_reply(command) };
    bench.run_s(3);
    let mut optics = [Bench::frame(bench.next.0, 0), vec![0x35; 45]].concat();
    optics[0] = optics.len() as u8;
    (0..2).for_each(|_| bench.notify(ATHENA, &optics));
    bench.run_s(1);
    assert!(
        matches!(bench.warnings()[..], [light, optics] if light.contains("indicator") && optics.contains("optical"))
    );
}

#[test]
fn silence_is_a_loss_and_the_gap_is_as_long_as_the_outage() {
    for layout in [CLASSIC, ATHENA] {
        let mut bench = Bench::new(layout);
        bench.run_s(10);
        let (sent, index) = (bench.next.0, bench.live.last().unwrap().end_index());
        bench.is_streaming = false;
        bench.run_s(300);
        bench.connect();
        bench.run_s(10);
        assert!(matches!(bench.changes[..], [Ok(_), Err(Error::NoAnswer), Ok(_)]));
        assert_eq!(gaps(&bench.live).len(), 1);
        let slip = (bench.live.last().unwrap().end_index() - index).abs_diff(bench.next.0 - sent);
        assert!(slip <= BATCH, "{slip} samples");
    }
}

#[test]
fn a_muse_that_never_starts_is_given_up() {
    let mut bench = Bench::new(CLASSIC);
    bench.next.1 = u64::MAX;
    bench.run_s(10);
    assert_eq!(bench.changes, [Err(Error::NoSamples)]);
}

#[test]
fn times_follow_a_clock_that_drifts_through_batches_and_jitter() {
    for (layout, pace) in [(ATHENA, 1.0), (ATHENA, 0.995), (CLASSIC, 1.005)] {
        let mut bench = Bench::new(layout);
        bench.period_us /= pace;
        bench.run_s(200);
        let skipped = bench.next.0 - bench.live.last().unwrap().end_index();
        for samples in bench.live.iter().filter(|samples| samples.first_index > 30 * 256) {
            let taken_us = (samples.first_index + skipped) as f64 * bench.period_us;
            let expected = bench.origin + Duration::from_micros(taken_us as u64 + SHORTEST_DELAY_US);
            let error = expected.max(samples.first_time) - expected.min(samples.first_time);
            assert!(error < Duration::from_millis(10), "{error:?} at {} and {pace}", samples.first_index);
        }
    }
}

#[test]
fn what_is_fixed_in_a_muse_cannot_be_set() {
    let open = |options| Muse::new(Instant::now(), options).err();
    let usual = Options::default();
    assert_eq!(open(usual.channels(4).rate_hz(256)), None);
    for options in [usual.channels(2), usual.rate_hz(250), usual.gain(24), usual.without_samples()] {
        assert!(matches!(open(options), Some(Error::Unsupported(_))), "{options:?}");
    }
}
