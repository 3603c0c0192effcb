//! The checks that need the device: link, battery, electrodes and noise.

use std::path::Path;
use std::time::{Duration, Instant};

use sws_ble_proto::Status;
use sws_lab::montage::NamedDerivation;
use sws_link::{Address, Error, Link, LinkEvent};
use sws_live::Settings;

use super::{Findings, signal, source};
use crate::describe::code_name;

const LISTENING_S: f64 = 5.0;
const PATIENCE: Duration = Duration::from_secs(30);
const MAX_MEAN_LATENCY_MS: f64 = 100.0;

/// Some seconds of a device's stream.
#[derive(Default)]
struct Excerpt {
    microvolts: Vec<Vec<f32>>,
    samples: u64,
    latencies_ms: Vec<f64>,
    status: Option<Status>,
    warnings: Vec<String>,
}

pub fn check(address: &Address, settings: &Settings, findings: &mut Findings) {
    if let Address::Cyton(port) = address {
        check_latency_timer(port, findings);
    }
    let outcome = match address {
        Address::Muse(_) => source::check_muse(address, settings, findings),
        _ => check_stream(address, settings, findings),
    };
    if let Err(error) = outcome {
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

    let excerpt = listen(&mut link)?;
    check_link(&excerpt, findings);
    excerpt.warnings.iter().for_each(|warning| findings.link_warning(warning));
    excerpt.status.iter().for_each(|status| check_status(status, findings));

    link.remote().check_impedance()?;
    let kohm =
        wait(&mut link, |event| if let LinkEvent::Impedance(kohm) = event { Some(kohm) } else { None })?;
    let followed = check_derivations(settings, device.channels, findings);
    for (channel, (kohm, microvolts)) in kohm.into_iter().zip(&excerpt.microvolts).enumerate() {
        let noise = signal::judge_noise(microvolts, device.rate_hz as f32, device.full_scale_uv);
        for (check, verdict) in [("impedance", signal::judge_impedance(kohm)), ("noise", noise)] {
            findings.electrode(&format!("{check} {}", channel + 1), verdict, followed.contains(&channel));
        }
    }
    Ok(())
}

/// Fails each derivation in the settings that the device cannot give. Returns the channels of the first.
fn check_derivations(settings: &Settings, channels: usize, findings: &mut Findings) -> Vec<usize> {
    let labels: Vec<_> = (1..=channels).map(|number| format!("EEG {number}")).collect();
    let mut parse = |check: &str, text: &str| {
        let parsed = NamedDerivation::parse(text, &labels).ok();
        if parsed.is_none() {
            let found = format!("it is {text:?}, and the device sends channels 1 to {channels}");
            findings.fail(check, &found, &format!("Correct {check} or headband.channels in the settings"));
        }
        parsed
    };
    let first = parse("channel", settings.channel.as_deref().unwrap_or("1"));
    settings.fallbacks.iter().for_each(|text| _ = parse("fallbacks", text));
    first.iter().flat_map(|named| named.derivation.channels()).collect()
}

/// Reads events until `pick` has what it wants. A link that is lost meanwhile may come back.
fn wait<T>(link: &mut Link, mut pick: impl FnMut(LinkEvent) -> Option<T>) -> Result<T, Error> {
    let (began, mut trouble) = (Instant::now(), Error::NoAnswer);
    while let Some(event) = PATIENCE.checked_sub(began.elapsed()).and_then(|left| link.next(left)) {
        match event {
            LinkEvent::Failed { error, .. } => return Err(error),
            LinkEvent::Lost(why) => trouble = why,
            event => {
                if let Some(picked) = pick(event) {
                    return Ok(picked);
                }
            }
        }
    }
    Err(trouble)
}

fn listen(link: &mut Link) -> Result<Excerpt, Error> {
    let device = link.description();
    let mut excerpt = Excerpt { microvolts: vec![Vec::new(); device.channels], ..Excerpt::default() };
    wait(link, |event| {
        match event {
            LinkEvent::Warning(text) => excerpt.warnings.push(text),
            LinkEvent::Status(status) => excerpt.status = Some(status),
            LinkEvent::Live(samples) => {
                let middle = samples.first_time + samples.period * (samples.channel(0).count() as u32 / 2);
                excerpt.latencies_ms.push(middle.elapsed().as_secs_f64() * 1e3);
                excerpt.samples = samples.end_index();
                for (channel, microvolts) in excerpt.microvolts.iter_mut().enumerate() {
                    microvolts.extend(samples.channel(channel));
                }
            }
            _ => {}
        }
        (excerpt.microvolts[0].len() as f64 >= LISTENING_S * device.rate_hz).then_some(())
    })?;
    Ok(excerpt)
}

fn check_link(excerpt: &Excerpt, findings: &mut Findings) {
    let lost_percent = 100.0 * (1.0 - excerpt.microvolts[0].len() as f64 / excerpt.samples as f64);
    let latency_ms = excerpt.latencies_ms.iter().sum::<f64>() / excerpt.latencies_ms.len() as f64;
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
        Some(percent) => findings.battery(percent.into()),
        None => findings.warn("battery", "its gauge does not answer", "Charge it fully before the night"),
    }
    if let Some(fault) = status.fault {
        findings.warn(
            "fault",
            &code_name(fault),
            "Restart the headband. If this stays, its hardware needs a look",
        );
    }
}
