"""A Muse over Bluetooth, and a ZMax beside it. `test_faults.py` has what goes wrong with them."""

import csv
import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import edfio
import numpy as np
import pytest
from live import PATIENCE_S, Sws, until
from muse import RATE_HZ, Athena, Classic
from scipy import signal
from wearers import as_a_muse_measures, playing
from zmax import ZmaxServer


def wear(room, muse, uv):
    return playing(lambda first, rows: room.do(muse.send(first, rows)), muse.packet_samples, uv)


def add_both(room):
    classic = room.add_muse(Classic("Muse-2A2A", "F0:00:00:00:00:2A"))
    return classic, room.add_muse(Athena("MuseS-3B3B", "F0:00:00:00:00:3B"))


def test_muselsl_takes_both_virtual_muses_for_real_ones(room, bluez):
    muses, uv = add_both(room), np.random.default_rng(1).uniform(-700, 700, (600, 4))
    command = [sys.executable, Path(__file__).with_name("muselsl_client.py"), *(it.address for it in muses)]
    with wear(room, muses[0], uv), wear(room, muses[1], uv):
        done = subprocess.run(
            command, env=os.environ | room.env, capture_output=True, text=True, timeout=2 * PATIENCE_S
        )
    assert done.returncode == 0, done.stderr
    for muse, layout, line in zip(muses, ["Muse", "Athena"], done.stdout.splitlines(), strict=True):
        heard = json.loads(line)
        first = np.abs(uv - heard["uv"][0]).max(axis=1).argmin()
        sent_uv = uv.take(range(first, first + len(heard["uv"])), axis=0, mode="wrap")
        np.testing.assert_allclose(heard["uv"], sent_uv, atol=0.51 * muse.resolution_uv, rtol=0)
        assert (heard["layout"], muse.refused) == (layout, [])
        assert '"bp":82' in heard["replies"]
        # So that a client which leaves it dark has done something.
        assert not muse.is_dark


def findings(doctor):
    """Each check's verdict and what it found."""
    rows = [line for line in doctor.stdout.splitlines() if not line.startswith(" ")]
    return {row[6:18].strip(): (row[:5].strip(), row[19:]) for row in rows}


def test_a_scan_lists_each_device_and_the_doctor_names_its_bad_electrode(room, bluez):
    (_, athena), server = add_both(room), ZmaxServer()
    room.stack.callback(server.close)
    athena.battery_percent = 12
    alpha_uv = 20 * np.sin(2 * np.pi * 10 * np.arange(RATE_HZ) / RATE_HZ)
    # TP10 is railed, and F8 is flat.
    muse_uv = np.outer(alpha_uv, [1, 1, 1, 0]) + [0, 0, 0, 5000]
    zmax_uv = np.outer(alpha_uv, [1, 0])
    with wear(room, athena, muse_uv), playing(lambda _, uv: server.send(uv), 4, zmax_uv):
        listed = room.sws("scan", "--seconds", "2", "--only", "bluetooth,zmax", "--zmax", server.address)
        sources = {line.split()[0] for line in listed.stdout.splitlines()}
        assert sources == {"muse:Muse-2A2A", "muse:MuseS-3B3B", f"zmax:{server.address}"}
        with ThreadPoolExecutor() as threads:
            names = ["muse:MuseS-3B3B", f"zmax:{server.address}"]
            of_muse, of_zmax = threads.map(
                lambda name: findings(room.sws("doctor", "--source", name, succeeds=False)), names
            )

    assert of_muse["device"] == ("ok", "Muse S Athena, 4 ch at 256 Hz")
    assert (of_muse["battery"], of_muse["loss"]) == (("warn", "12 %"), ("ok", "0.0 % of samples"))
    assert of_muse["noise TP10"] == ("FAIL", "the signal is at the converter's limit")
    assert (of_zmax["battery"], of_zmax["noise F8"]) == (("ok", "65 %"), ("FAIL", "the signal is flat"))
    for found, good in [(of_muse, "noise AF7"), (of_zmax, "noise F7")]:
        assert float(found[good][1].split(" µV of EEG")[0]) == pytest.approx(20 / np.sqrt(2), abs=0.3)
        assert {"rate", "latency"} <= set(found)


def test_what_cannot_be_reached_or_set_is_refused_with_its_cause(room, bluez):
    add_both(room)
    silent = ZmaxServer()
    room.stack.callback(silent.close)
    # A port of this test's own, on which nothing listens.
    closed = room.stack.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))
    (room.folder / "gain.toml").write_text("[headband]\ngain = 8")
    run = ["run", "--mute", "--listen", "127.0.0.1:0", "--source"]
    causes = {
        "several Muses": [*run, "muse"],
        "a choice of gain": [*run, "muse", "--settings", "gain.toml"],
        "a Muse has no nights": ["sync", "--source", "muse"],
        "Switch the ZMax on": [*run, f"zmax:{silent.address}"],
        "Start HDServer": ["scan", "--only", "zmax", "--zmax", f"127.0.0.1:{closed.getsockname()[1]}"],
        "[headband]": [*run, f"zmax:{silent.address}", "--settings", "gain.toml"],
        "HOST:PORT": [*run, "zmax:127.0.0.1:port"],
    }
    with ThreadPoolExecutor(len(causes)) as threads:
        said = threads.map(lambda arguments: room.sws(*arguments, succeeds=False).stderr, causes.values())
    for cause, text in zip(causes, said, strict=True):
        assert cause in text


async def send_all(muse, first_index, uv):
    for at in range(0, len(uv), muse.packet_samples):
        await muse.send(first_index + at, uv[at : at + muse.packet_samples])


def synthetic_sleep_uv(room):
    """Ten minutes of the synthetic sleeper at 256 Hz, from two minutes before its first deep sleep."""
    room.sws("demo", "--hours", "1", "--out", "demo")
    with (room.folder / "demo/synthetic.hypnogram.csv").open() as file:
        onset_s = next(float(row["onset_s"]) for row in csv.DictReader(file) if row["stage"] == "N3")
    eeg = edfio.read_edf(room.folder / "demo/synthetic.edf").signals[0]
    return signal.resample(eeg.get_data_slice(onset_s - 120, onset_s + 480), 600 * RATE_HZ)


def test_a_sleeper_under_a_muse_gets_pulses_on_the_up_state_and_the_polarity_check_agrees(room, bluez):
    muse = room.add_muse(Athena("MuseS-3B3B", "F0:00:00:00:00:3B"))
    uv = as_a_muse_measures(synthetic_sleep_uv(room))
    with Sws(room.folder, "run", "--source", "muse:MuseS-3B3B", "--start", env=room.env) as sws:
        until(lambda: muse.is_streaming, "the Muse's start")
        # As fast as the night takes it, with no more than some seconds on their way.
        for first in range(0, len(uv), 10 * RATE_HZ):
            room.do(send_all(muse, first, uv[first : first + 10 * RATE_HZ]))
            status = sws.wait_for_night(first / RATE_HZ)
        recording = sws.interrupt()[0]
    assert (status["source"]["channel"], status["night"]["polarity"]["verdict"]) == ("AF7-TP10", "normal")

    night = edfio.read_bdf(recording)
    pulses = [round(note.onset * RATE_HZ) for note in night.annotations if note.text == "pulse muted"]
    # TP10 is the sleeper's own wave, upside down.
    band = signal.butter(2, (0.5, 2), "bandpass", fs=RATE_HZ, output="sos")
    wave = signal.hilbert(signal.sosfiltfilt(band, -night.get_signal("TP10").data))
    phases_deg = (np.degrees(np.angle(wave[pulses])) + 90) % 360
    assert len(pulses) >= 30 and np.mean(phases_deg < 180) > 0.85, phases_deg

    # The check can tell: the same night on TP10 as it came is upside down.
    replay = room.sws("replay", recording, "--fresh", "--channel", "TP10", "--out", "raw")
    assert "inverted" in replay.stdout + replay.stderr
