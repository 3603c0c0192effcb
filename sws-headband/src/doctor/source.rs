//! The checks that any source allows: rate, loss, latency, battery and signal.

use std::time::Duration;

use sws_lab::montage::NamedDerivation;
use sws_link::{Address, Link};
use sws_live::source::{Excerpt, SourceError};
use sws_live::{Settings, Source};

use super::{Findings, signal};

const LISTENING: Duration = Duration::from_secs(5);
/// Some seconds of arrivals give the rate only roughly.
const MAX_RATE_ERROR: f64 = 0.025;
const MAX_LOST_PERCENT: f64 = 1.0;
/// The loop forecasts 300 ms, and the sound output needs some of that.
const MAX_LATENCY_MS: f64 = 250.0;
/// Of a source with more, only the channels that the loop would follow are judged.
const MOST_JUDGED_CHANNELS: usize = 8;

/// The link is opened here, where its error still tells what to advise.
pub fn check_muse(
    address: &Address,
    settings: &Settings,
    findings: &mut Findings,
) -> Result<(), sws_link::Error> {
    let (mut opened, address) = (Some(Link::open(address, settings.headband.options())?), address.clone());
    findings.pass("adapter", "Bluetooth is on, and may be used");
    let name = address.to_string();
    let connect = move |options| Ok(opened.take().map_or_else(|| Link::open(&address, options), Ok)?);
    check(Source::link(name, connect), settings, findings);
    Ok(())
}

pub fn check(source: Source, settings: &Settings, findings: &mut Findings) {
    let excerpt = match source.listen(settings, LISTENING) {
        Ok(excerpt) => excerpt,
        Err(error) => {
            let usual_fix = match error {
                SourceError::Fatal(_) => "Correct the settings, or the source's own",
                _ => "Check that it is on and sending; `sws scan` lists what is",
            };
            let text = error.to_string();
            let (found, fix) = text.rsplit_once(". ").unwrap_or((&text, usual_fix));
            return findings.fail("device", found, fix);
        }
    };
    let Excerpt { equipment, labels, rate_hz, derivation, .. } = &excerpt;
    findings.pass("device", &format!("{equipment}, {} ch at {rate_hz} Hz", labels.len()));
    findings.pass("channel", &format!("the loop follows {derivation}"));
    check_timing(&excerpt, findings);
    excerpt.warnings.iter().for_each(|warning| findings.link_warning(warning));
    excerpt.battery_percent.into_iter().for_each(|percent| findings.battery(percent));
    check_signal(&excerpt, findings);
}

fn check_timing(excerpt: &Excerpt, findings: &mut Findings) {
    let Excerpt { rate_hz, measured_rate_hz, lost_samples, latency_ms, .. } = *excerpt;
    let received = excerpt.microvolts.first().map_or(0, Vec::len);
    let lost_percent = 100.0 * lost_samples as f64 / (lost_samples as f64 + received as f64);
    let nearer = "Bring the computer nearer, and away from USB 3 devices and other radios";
    for (check, is_good, found, fix) in [
        (
            "rate",
            (measured_rate_hz / rate_hz - 1.0).abs() <= MAX_RATE_ERROR,
            format!("about {measured_rate_hz:.0} Hz by this computer's clock"),
            "Check again. If it stays, the source does not run at the rate that it states",
        ),
        ("loss", lost_percent <= MAX_LOST_PERCENT, format!("{lost_percent:.1} % of samples"), nearer),
        (
            "latency",
            latency_ms <= MAX_LATENCY_MS,
            format!("{latency_ms:.0} ms for 95 % of samples"),
            "The loop is silent past 300 ms with the sound's own. Bring the computer nearer, and close other programs",
        ),
    ] {
        if is_good { findings.pass(check, &found) } else { findings.warn(check, &found, fix) }
    }
}

fn check_signal(excerpt: &Excerpt, findings: &mut Findings) {
    let derivation = NamedDerivation::parse(&excerpt.derivation, &excerpt.labels).ok();
    let followed: Vec<usize> = derivation.iter().flat_map(|named| named.derivation.channels()).collect();
    for (channel, (label, microvolts)) in excerpt.labels.iter().zip(&excerpt.microvolts).enumerate() {
        let is_followed = followed.contains(&channel);
        if is_followed || excerpt.labels.len() <= MOST_JUDGED_CHANNELS {
            let verdict = signal::judge_noise(microvolts, excerpt.rate_hz as f32, excerpt.full_scale_uv);
            findings.electrode(&format!("noise {label}"), verdict, is_followed);
        }
    }
}
