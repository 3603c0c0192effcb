//! `loop_cost IMAGE [RECORDING...]`: the loop's cost on an emulated Cortex-M4, on synthetic deep sleep and on
//! each recording. Fails if it is over budget or decides anything otherwise than the host.

#[path = "../../../exchange.rs"]
mod exchange;

use std::{ffi::CStr, fs, path::Path, process::Command};

use anyhow::{Context, Result, ensure};
use sws_lab::Recording;
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_stim::{ClosedLoop, SampleRate, Settings, Stage};

const RATE_HZ: f64 = 250.0;
const SYNTHETIC_S: f64 = 900.0;

fn main() -> Result<()> {
    let mut arguments = std::env::args().skip(1);
    let image = fs::canonicalize(arguments.next().context("usage: loop_cost IMAGE [RECORDING...]")?)?;
    println!(
        "| EEG | Instructions a second | Most for one sample | RAM with stack | of which state | Flash | Identical to the host |"
    );
    println!("|---|--:|--:|--:|--:|--:|---|");
    let config = SleeperConfig::default().rate_hz(RATE_HZ).duration_s(SYNTHETIC_S).hold(Stage::N3);
    measure(&image, "synthetic", &Sleeper::new(config)?.collect::<Vec<_>>())?;
    for path in arguments {
        let name = Path::new(&path).file_stem().unwrap_or_default().display();
        measure(&image, &format!("real, {name}"), &at_250_hz(&path)?)?;
    }
    Ok(())
}

fn at_250_hz(path: &str) -> Result<Vec<f32>> {
    let eeg = Recording::open(path)?.eeg(None)?;
    let (samples, step) = (eeg.to_vec()?, eeg.rate_hz() / RATE_HZ);
    let between = |n: usize| {
        let at = n as f64 * step;
        samples[at as usize] + at.fract() as f32 * (samples[at as usize + 1] - samples[at as usize])
    };
    Ok((0..((eeg.duration_s().floor() - 1.0) * RATE_HZ) as usize).map(between).collect())
}

fn measure(image: &Path, name: &str, eeg_uv: &[f32]) -> Result<()> {
    let directory = tempfile::tempdir()?;
    let path = |file: &CStr| directory.path().join(&*file.to_string_lossy());
    fs::write(path(exchange::EEG), eeg_uv.iter().flat_map(|uv| uv.to_le_bytes()).collect::<Vec<_>>())?;
    let emulator = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../scripts/qemu-m4");
    let status = Command::new(emulator).arg(image).current_dir(&directory).status()?;
    ensure!(status.success(), "the image failed: {status}");
    let words = |file| -> Result<Vec<u32>> {
        Ok(fs::read(path(file))?.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect())
    };

    let (mut closed_loop, mut expected) =
        (ClosedLoop::new(SampleRate::HZ_250, Settings::default())?, Vec::new());
    for &uv in eeg_uv {
        closed_loop.push(uv, |event| expected.extend(exchange::record(&event)));
    }
    ensure!(
        words(exchange::DECISIONS)? == expected.as_flattened(),
        "{name}: the Cortex-M4 and the host differ"
    );
    let epochs = expected.iter().filter(|record| record[0] == exchange::EPOCH).count();
    let pulses = expected.iter().filter(|record| record[..2] == [exchange::PULSE, 1]).count();
    ensure!(pulses > 0, "{name}: no pulse was played, so this is not the cost of deep sleep");

    let [gated_samples, low, high, most, ram, flash, state] = words(exchange::COST)?[..].try_into()?;
    let instructions = (u64::from(high) << 32 | u64::from(low)) as f64;
    let per_second = (instructions * RATE_HZ / f64::from(gated_samples)) as u32;
    let kib = |bytes| format!("{:.1} KiB", f64::from(bytes) / 1024.0);
    let (ram_kib, state_kib, flash_kib) = (kib(ram), kib(state), kib(flash));
    println!(
        "| {name} | {per_second} | {most} | {ram_kib} | {state_kib} | {flash_kib} | {epochs} epochs, {pulses} pulses |"
    );
    for (what, used, budget) in [
        ("instructions a second", per_second, 720_000),
        ("instructions for one sample", most, 128_000),
        ("bytes of RAM", ram, 24 * 1024),
        ("bytes of flash", flash, 160 * 1024),
    ] {
        ensure!(used <= budget, "{name}: {used} {what} is over the budget of {budget}");
    }
    Ok(())
}
