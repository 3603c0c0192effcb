"""A night's results after a crash, and its report on a phone."""

import csv
import subprocess

from live import METRONOME, binary


def rows(path):
    with path.open() as table:
        return list(csv.DictReader(table))


def test_a_killed_night_gets_its_tables_once_opened_and_its_restart_keeps_the_limit(run, tmp_path):
    settings = METRONOME.replace("[loop.limits]", "[loop.limits]\npulses_per_night = 30")
    with run("--speed", 4, settings=settings) as sws:
        first = sws.wait_for(lambda status: status["night"] and status["night"]["pulses"] >= 10)["night"]
    folder = tmp_path / "nights" / first["id"]
    assert not (folder / "stimuli.csv").exists()

    with run("--speed", 50, settings=settings) as sws:
        assert "cut short" in sws.call("GET", f"/nights/{first['id']}/report")
        sws.wait_for(
            lambda status: ((status["night"] or {}).get("hold") or {}).get("reason") == "night-limit"
        )
        assert "earlier pulses" in sws.said()
        _, report = sws.interrupt()
    before, after = (rows(it / "pulses.csv") for it in (folder, report.parent))
    assert before and after and len(after) <= 30 - (first["pulses"] - 1)
    assert {row["outcome"] for row in before + after} == {"muted"}
    assert {row["outcome"] for row in rows(folder / "stimuli.csv")} == {"muted", "withheld"}


def test_a_report_fits_a_phone_with_words_that_can_be_read(browser, tmp_path):
    command = [binary(), "demo", "--hours", "1", "--protocol", "pairs", "--out", tmp_path]
    subprocess.run(command, check=True, capture_output=True)
    page = browser.new_page(viewport={"width": 390, "height": 844})
    page.set_content((tmp_path / "report.html").read_text())
    scrolling = (
        "[...document.querySelectorAll('html, div')].filter(it => it.scrollWidth > it.clientWidth + 1)"
    )
    assert page.evaluate(f"{scrolling}.map(it => it.className)") == []
    boxes = page.evaluate("[...document.querySelectorAll('text')].map(it => it.getBoundingClientRect())")
    shown = [box for box in boxes if box["width"]]
    assert len(shown) > 30 and all(box["left"] >= 0 and box["right"] <= 390 for box in shown)
    assert min(box["height"] for box in shown) >= 11
    page.close()
