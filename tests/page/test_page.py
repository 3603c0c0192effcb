import re
import signal
import subprocess
from datetime import UTC, datetime, timedelta

from live import METRONOME, Sws, binary, simulate, until
from playwright.sync_api import expect

COUNT_COLOURS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return new Set(new Uint32Array(data.buffer)).size;
}"""
# What sticks out of its card or the window, or is too narrow for its own text.
FIND_MISFITS = """() => [...document.querySelectorAll("body *")].filter((part) => {
  const box = part.getBoundingClientRect();
  const room = part.parentElement.closest(".card, dialog, html").getBoundingClientRect();
  const isCut = part.matches("button, dd, h2") && part.scrollWidth > part.clientWidth + 1;
  return box.width > 0 && (box.left < room.left || box.right > room.right || isCut);
}).map((part) => part.id || part.outerHTML)"""


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_night_from_bedtime_to_the_report(run, page, tmp_path):
    with run("--speed", 8) as sws:
        page.goto(sws.url)
        expect(page.locator("#state")).to_have_text("Recording")
        expect(page.locator("#volume-text")).to_contain_text("uncalibrated")
        page.locator("#volume").fill("-25")
        sws.wait_for(lambda status: status["sound"]["level_db"] == -25)
        click(page, "Pulse")
        click(page, "Pause")
        expect(page.locator("#state")).to_have_text("Sound paused")
        click(page, "Resume")
        page.get_by_label("Marker", exact=True).fill("<b>lights</b> off")
        click(page, "Mark")
        expect(page.locator("#toast")).to_have_text("Marked")

        expect(page.locator("#evoked-note")).to_contain_text("pulses")
        sws.wait_for_night(31)
        for chart in ["eeg", "overview", "evoked"]:
            page.wait_for_function(f"() => ({COUNT_COLOURS})(document.getElementById('{chart}')) > 200")
        assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]

        click(page, "Stop")
        click(page, "End the night")
        page.get_by_label("Sleep quality").select_option("4")
        page.get_by_label("Notes").fill("<script>slept</script> well")
        click(page, "Save diary")
        expect(page.locator("[data-field=quality]")).to_have_text("4 of 5")
        recording, _ = sws.interrupt()
        assert b"marker: <b>lights</b> off" in recording.read_bytes()
        expect(page.locator("#state")).to_have_text("Offline")

    with Sws(tmp_path, "nights", "--out", "nights") as sws:
        page.goto(sws.url)
        click(page, "Diary")
        expect(page.get_by_label("Notes")).to_have_value("<script>slept</script> well")
        click(page, "Later")
        with page.context.expect_page() as report:
            page.get_by_role("link", name="Report").click()
        expect(report.value.locator("svg").first).to_be_visible()


def test_the_page_says_why_it_is_silent_and_what_to_do(run, page):
    activity, advice = page.locator("#activity"), page.locator("#advice")
    with run(settings="") as sws:
        page.goto(sws.url)
        expect(activity).to_have_text("Silent: Deep sleep is not established.")
        expect(advice).to_have_text("Sound starts by itself in deep sleep.")
    with run(settings=METRONOME + "pulses_per_night = 40\n") as sws:
        page.goto(sws.url)
        expect(activity).to_have_text("Aiming at slow waves.")
        click(page, "Pause")
        expect(activity).to_have_text("Silent: Stimulation is paused.")
    with run("--speed", 5, settings=METRONOME + "pulses_per_night = 2\n") as sws:
        page.goto(sws.url)
        expect(activity).to_have_text("Silent: The night has had all its pulses.")
        expect(advice).to_contain_text("limits.pulses_per_night")
        sws.wait_for_line("Silent: The night has had all its pulses.")


def test_the_page_says_that_the_signal_is_upside_down(run, page, tmp_path):
    subprocess.run([binary(), "demo", "--hours", "1.5", "--out", tmp_path], check=True, capture_output=True)
    with run("--speed", 150, "--invert", source=tmp_path / "synthetic.edf", settings="") as sws:
        page.goto(sws.url)
        expect(page.locator("#problems")).to_contain_text("upside down. Swap the electrode and its reference")
        expect(page.locator("#polarity")).to_have_text("upside down")
        sws.wait_for_line("The signal looks upside down")


def test_the_electrodes_are_checked_before_the_night_starts(run, page):
    with run(source="virtual") as sws:
        page.goto(sws.url)
        click(page, "Check electrodes")
        expect(page.locator("#electrodes")).to_contain_text("kΩ, good")
        expect(page.locator("#battery")).to_contain_text("%")
        expect(page.locator("#firmware")).to_contain_text(".")
        expect(page.locator("#link-latency")).to_contain_text("ms")
        click(page, "Start the night")
        expect(page.locator("#state")).to_have_text("Recording")


def test_nothing_looks_live_once_the_source_or_sws_has_frozen(run, page):
    def expect_live(is_live):
        for name in ["#stage", "#battery"]:
            check = expect(page.locator(name))
            (check.not_to_have_text if is_live else check.to_have_text)("–")
        expect(page.locator("#signal")).to_have_text(re.compile("signal: ." if is_live else "^$"))

    with simulate("--speed", "8") as (headband, port), run("--start", source=f"serial:{port}") as sws:
        page.goto(sws.url)
        for process in [headband, sws.process]:
            expect_live(True)
            process.send_signal(signal.SIGSTOP)
            expect_live(False)
            expect(page.locator("#state")).to_have_text("Recording" if process is headband else "Offline")
            process.send_signal(signal.SIGCONT)
        expect_live(True)


def test_the_slider_keeps_key_presses_while_an_answer_is_awaited(run, page):
    with run() as sws:
        page.goto(sws.url)
        expect(page.locator("#volume")).to_have_value("-12")
        held = []
        page.route("**/api/v1/volume", lambda route: held.append((route, route.fetch())))
        for _ in range(3):
            page.locator("#volume").press("ArrowLeft")
        # Statuses now come with the first press's level, until this one.
        until(lambda: page.evaluate("1") and held, "the first request")
        sws.call("POST", "/night/pause")
        expect(page.locator("#state")).to_have_text("Sound paused")
        expect(page.locator("#volume")).to_have_value("-15")
        route, response = held.pop()
        route.fulfill(response=response)
        until(lambda: page.evaluate("1") and held, "the second request")
        assert sws.call("GET", "/status")["sound"]["level_db"] == -15
        route, response = held.pop()
        route.fulfill(response=response)


def test_a_double_click_does_not_act_on_the_button_that_takes_the_first_ones_place(run, page):
    with run() as sws:
        page.goto(sws.url)
        asked = []
        page.on("request", lambda request: request.method == "POST" and asked.append(request.url))
        click(page, "Pause")
        expect(page.locator("#pause")).to_have_text("Resume")
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)
        click(page, "Mark")
        expect(page.locator("#toast")).to_have_text("Marked")
        assert [url.split("/")[-1] for url in asked] == ["pause", "marker"]


def test_the_alarm_is_set_on_the_page_and_rings_after_a_restart(run, page):
    now = datetime.now(UTC)
    with run(env={"TZ": "UTC0"}, settings='[page]\ntoken = "a-token-for-the-test"\n') as sws:
        page.goto(sws.url)
        expect(page.locator("#alarm-state")).to_have_text("off")
        assert "token" not in page.url
        page.get_by_label("From").fill(f"{now + timedelta(minutes=20):%H:%M}")
        page.get_by_label("At the latest").fill(f"{now + timedelta(minutes=50):%H:%M}")
        click(page, "Set alarm")
        expect(page.locator("#toast")).to_have_text("Alarm set")
        expect(page.locator("#alarm-state")).to_contain_text("but no sound")

    # The next time zone is past the window's end.
    with run(env={"TZ": "<+01>-1"}) as sws:
        page.goto(sws.url)
        expect(page.locator("#ringing-text")).to_have_text("Good morning")
        assert sws.request("POST", "/pulse")[0] == 409
        click(page, "Snooze")
        expect(page.locator("#ringing-text")).to_have_text("Snoozing")
        click(page, "Stop alarm")
        expect(page.locator("#ringing")).to_be_hidden()


def test_the_alarms_test_asks_for_the_loudness_that_is_shown_and_stores_nothing(tmp_path, page):
    with Sws(tmp_path, "run", "--source", "virtual", "--out", "nights", "--device", "headband") as sws:
        page.goto(sws.url)
        expect(page.locator("#state")).to_have_text("Ready")
        page.get_by_label("Loudness").fill("0.2")
        with page.expect_response("**/alarm/test") as answer:
            click(page, "Test")
        assert answer.value.ok and answer.value.request.post_data_json == {"volume": 0.2}
        assert (
            sws.wait_for(lambda status: status["alarm"]["state"] == "ringing")["alarm"]["settings"]["volume"]
            == 0.5
        )
        expect(page.get_by_label("Loudness")).to_have_value("0.2")
        assert sws.request("POST", "/alarm/test", {"volume": 2})[0] == 400


def test_everything_fits_a_phone(run, page):
    with run("--start", "--alarm", "10:30-11:00", "--fault", "low-battery", source="virtual") as sws:
        page.goto(sws.url)
        expect(page.locator("#alarm-off")).to_be_visible()
        sws.wait_for_night(1)
        for width in [360, 390, 1280]:
            page.set_viewport_size({"width": width, "height": 844})
            assert page.evaluate(FIND_MISFITS) == []
            # A browser cuts a time short without a sign, such as its AM or PM.
            natural = (
                "field => (field.style.width = 'max-content', [field.offsetWidth, field.style.width = ''][0])"
            )
            for field in page.locator("[type=time]").all():
                assert field.evaluate(natural) <= field.bounding_box()["width"] + 1
        page.set_viewport_size({"width": 390, "height": 844})
        click(page, "Stop")
        click(page, "End the night")
        expect(page.get_by_label("Sleep quality")).to_be_visible()
        expect(page.locator("#night-list")).to_contain_text("Recorded")
        assert page.evaluate(FIND_MISFITS) == []


def test_a_page_that_opens_late_shows_the_earlier_epochs_and_those_that_come_while_it_asks(run, page):
    overview = page.locator("#overview")
    with run("--speed", 30) as sws:
        sws.wait_for_night(61)
        held = []
        page.route("**/api/v1/history", lambda route: held.append((route, route.fetch())))
        page.goto(sws.url)
        until(lambda: page.evaluate("1") and held, "the request")
        [(route, response)] = held
        earlier = len(response.json()["epochs"])
        expect(overview).to_have_attribute("aria-label", re.compile(r"epochs? up to"))
        sws.wait_for_night(30 * earlier + 31)
        route.fulfill(response=response)

        # The chart names how many epochs it has and its last, so one that is missing shows.
        def is_whole():
            count, last = map(int, re.findall(r"\d+", overview.get_attribute("aria-label")))
            return count == last > earlier >= 2

        until(is_whole, "every epoch")
