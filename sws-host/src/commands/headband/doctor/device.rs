//! The checks that need the device: link, battery, electrodes and noise.

use std::path::Path;
use std::time::{Duration, Instant};

use sws_ble_proto::Status;
use sws_link::{Address, Error, Event, Link};
use sws_live::Settings;

use super::super::control::words;
use super::Findings;
use super::signal::{self, Problem};

const LISTENING_S: f64 = 5.0;
const PATIENCE: Duration = Duration::from_secs(30);
const LOW_BATTERY_PERCENT: u8 = 30;
const MAX_MEAN_LATENCY_MS: f64 = 100.0;

/// Some seconds of a device's stream.
#[derive(Default)]
struct Heard {
    microvolts: Vec<Vec<f32>>,
    samples: u64,
    latencies_ms: Vec<f64>,
    status: Option<Status>,
}

pub fn check(address: &Address, settings: &Settings, findings: &mut Findings) {
    if let Address::Cyton(port) = address {
        check_latency_timer(port, findings);
    }
    if let Err(error) = check_stream(address, settings, findings) {
        let check = match error {
            Error::NoBluetooth(_) | Error::NoAdapter | Error::AdapterOff => "adapter",
            Error::Permission(_) => "permissions",
            _ => "device",
        };
        findings.fail(check, &format!("{address}: {error}"), error.advice(address));
    }
}

/// Linux lets an FTDI chip hold bytes back for 16 ms unless told otherwise.
fn check_latency_timer(port: &str, findings: &mut Findings) {
    let Some(name) = std::fs::canonicalize(port).ok().and_then(|path| Some(path.file_name()?.to_owned()))
    else {
        return;
    };
    let timer = Path::new("/sys/bus/usb-serial/devices").join(name).join("latency_timer");
    if let Some(ms @ 2..) =
        std::fs::read_to_string(&timer).ok().and_then(|text| text.trim().parse::<u8>().ok())
    {
        let fix = format!("Run: echo 1 | sudo tee {}", timer.display());
        findings.warn("dongle", &format!("it holds samples back for up to {ms} ms"), &fix);
    }
}

fn check_stream(address: &Address, settings: &Settings, findings: &mut Findings) -> Result<(), Error> {
    let mut link = Link::open(address, settings.headband.options())?;
    let device = link.description();
    match address {
        Address::Bluetooth(_) => findings.pass("adapter", "Bluetooth is on, and may be used"),
        _ => findings.pass("permissions", "the port may be used"),
    }
    let found = format!(
        "{}, firmware {}, {} ch at {} Hz",
        device.model, device.firmware, device.channels, device.rate_hz
    );
    findings.pass("device", &found);

    let heard = listen(&mut link)?;
    check_link(&heard, findings);
    heard.status.iter().for_each(|status| check_status(status, findings));

    link.remote().check_impedance()?;
    let kohm = wait(&mut link, |event| if let Event::Impedance(kohm) = event { Some(kohm) } else { None })?;
    let number =
        settings.channel.as_deref().map(|name| name.trim_start_matches(|letter: char| !letter.is_numeric()));
    let followed = number.and_then(|number| number.parse().ok()).unwrap_or(1);
    for ((number, kohm), microvolts) in (1..).zip(kohm).zip(&heard.microvolts) {
        let noise = signal::judge_noise(microvolts, device.rate_hz as f32, device.full_scale_uv);
        for (check, verdict) in [("impedance", signal::judge_impedance(kohm)), ("noise", noise)] {
            let check = format!("{check} {number}");
            match verdict {
                Ok(found) => findings.pass(&check, &found),
                Err(Problem { found, fix, stops_loop: true }) if number == followed => {
                    findings.fail(&check, &found, fix)
                }
                Err(Problem { found, fix, .. }) => findings.warn(&check, &found, fix),
            }
        }
    }
    Ok(())
}

/// Reads events until `pick` has what it wants. A link that is lost meanwhile may come back.
fn wait<T>(link: &mut Link, mut pick: impl FnMut(Event) -> Option<T>) -> Result<T, Error> {
    let (began, mut trouble) = (Instant::now(), Error::NoAnswer);
    while let Some(event) = PATIENCE.checked_sub(began.elapsed()).and_then(|left| link.next(left)) {
        match event {
            Event::Failed { error, .. } => return Err(error),
            Event::Lost(why) => trouble = why,
            event => {
                if let Some(picked) = pick(event) {
                    return Ok(picked);
                }
            }
        }
    }
    Err(trouble)
}

fn listen(link: &mut Link) -> Result<Heard, Error> {
    let device = link.description();
    let mut heard = Heard { microvolts: vec![Vec::new(); device.channels], ..Heard::default() };
    wait(link, |event| {
        match event {
            Event::Status(status) => heard.status = Some(status),
            Event::Live(samples) => {
                let middle = samples.first_time + samples.period * (samples.channel(0).count() as u32 / 2);
                heard.latencies_ms.push(middle.elapsed().as_secs_f64() * 1e3);
                heard.samples = samples.end_index();
                for (channel, microvolts) in heard.microvolts.iter_mut().enumerate() {
                    microvolts.extend(samples.channel(channel));
                }
            }
            _ => {}
        }
        (heard.microvolts[0].len() as f64 >= LISTENING_S * device.rate_hz).then_some(())
    })?;
    Ok(heard)
}

fn check_link(heard: &Heard, findings: &mut Findings) {
    let lost_percent = 100.0 * (1.0 - heard.microvolts[0].len() as f64 / heard.samples as f64);
    let latency_ms = heard.latencies_ms.iter().sum::<f64>() / heard.latencies_ms.len() as f64;
    let found = format!("{lost_percent:.1} % of samples lost, latency {latency_ms:.0} ms");
    if lost_percent > 1.0 || latency_ms > MAX_MEAN_LATENCY_MS {
        findings.warn(
            "link",
            &found,
            "Bring the computer nearer, away from USB 3 devices, and send fewer channels",
        );
    } else {
        findings.pass("link", &found);
    }
}

fn check_status(status: &Status, findings: &mut Findings) {
    match status.battery.map(|battery| battery.percent) {
        Some(percent @ LOW_BATTERY_PERCENT..) => findings.pass("battery", &format!("{percent} %")),
        Some(percent) => findings.warn(
            "battery",
            &format!("{percent} %"),
            "Charge it before the night, never while it is worn",
        ),
        None => findings.warn("battery", "its gauge does not answer", "Charge it fully before the night"),
    }
    if let Some(fault) = status.fault {
        findings.warn(
            "fault",
            &words(fault),
            "Restart the headband. If this stays, its hardware needs a look",
        );
    }
}
