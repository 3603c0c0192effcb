"""What the page shows of each fault of the virtual headband."""

import re
import subprocess

import edfio
import numpy as np
import pytest
from live import binary, simulate
from playwright.sync_api import expect


def test_a_lead_that_is_off_and_a_low_battery_show_before_the_night(run, page):
    with run("--fault", "lead-off:1", "--fault", "low-battery:12", source="virtual") as sws:
        page.goto(sws.url)
        expect(page.locator("#problems")).to_contain_text("No contact at EEG 1")
        expect(page.locator("#problems")).to_contain_text("The battery is low")
        expect(page.locator("#battery")).to_have_text("12 %")
        page.get_by_role("button", name="Start the night").click()
        expect(page.locator("#activity")).to_contain_text("Silent")
        assert sws.wait_for_night(1)["night"]["hold"]["reason"] == "bad-signal"


def test_noise_silences_the_loop_and_the_page_says_why(run, page, waves):
    with run("--start", "--speed", 10, "--fault", "noise:300@20", source=f"virtual:{waves[0]}") as sws:
        page.goto(sws.url)
        hold = sws.wait_for_night(25)["night"]["hold"]
        expect(page.locator("#activity")).to_contain_text(hold["description"])
        expect(page.locator("#signal")).to_have_attribute("data-tone", "warn")
        recording, _ = sws.interrupt()
    eeg_uv = edfio.read_bdf(recording).signals[0].data
    assert eeg_uv[2500:4000].std() < 80 and eeg_uv[5250:6000].std() == pytest.approx(305, rel=0.15)


@pytest.mark.parametrize("fault", ["link-loss@2", "low-battery:0@2"])
def test_nothing_looks_live_once_the_link_or_the_battery_is_gone(run, page, fault):
    with (
        simulate("--speed", 4, "--fault", fault) as (_, port),
        run("--start", source=f"serial:{port}") as sws,
    ):
        page.goto(sws.url)
        expect(page.locator("#problems")).to_contain_text("No EEG")
        expect(page.locator("#activity")).to_have_text("Silent. See the notice above.")
        expect(page.locator("#battery")).to_have_text("–")


def test_faults_end_and_the_night_goes_on(run, page, waves):
    faults = ["--fault", "lead-off@4-8", "--fault", "link-loss@12-30"]
    with run("--start", "--speed", 5, *faults, source=f"virtual:{waves[0]}") as sws:
        page.goto(sws.url)
        sws.wait_for_night(36)
        expect(page.locator("#problems")).to_be_empty()
        expect(page.locator("#activity")).to_have_text("Aiming at slow waves.")
        recording, _ = sws.interrupt()
    notes = edfio.read_bdf(recording).annotations
    lead_s = [note.onset for note in notes if note.text.startswith("sws lead-off")]
    np.testing.assert_allclose(lead_s, [4, 8], atol=2.5)
    missed = [note for note in notes if note.text.startswith("sws missed")]
    assert any(11 < note.onset < 13 and int(note.text.split()[-1]) > 250 * 17 for note in missed)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("simulate --fault sweat", "the faults are"),
        ("simulate --cyton --fault low-battery", "does not report its battery"),
        ("run --mute --source serial:none --fault noise", "--source virtual"),
    ],
)
def test_a_fault_that_cannot_be_shown_is_refused(tmp_path, arguments, words):
    env = {"SWS_CONFIG_DIR": tmp_path, "HOME": tmp_path}
    refusal = subprocess.run([binary(), *arguments.split()], env=env, capture_output=True, text=True)
    assert refusal.returncode != 0 and words in refusal.stderr


def test_the_page_shows_each_channel_the_derivation_in_use_and_each_move(run, page):
    flags = ["--start", "--speed", 5, "--channel", "1", "--fallback", "2", "--fault", "lead-off:1@10"]
    with run(*flags, source="virtual", settings="[headband]\nchannels = 8\n") as sws:
        page.goto(sws.url)
        [move] = sws.wait_for(lambda status: status["night"] and status["night"]["moves"])["night"]["moves"]
        expect(page.locator("#moves li")).to_contain_text([move["message"]])
        expect(page.locator("#derivations li")).to_contain_text(["EEG 1in reservelead off", "EEG 2in use"])
        expect(page.locator("#eeg-note")).to_contain_text("EEG 2")
        channels = page.locator("#electrodes li")
        expect(channels).to_have_count(8)
        expect(channels.first).to_contain_text("lead off")
        expect(channels.last.locator("span").last).to_have_text(re.compile("good|sweat|muscle|movement"))
