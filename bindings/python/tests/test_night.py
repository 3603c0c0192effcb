"""The one-call functions, and what their results turn into."""

import pickle
import sys
import threading
from datetime import datetime

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
import slowwave
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        (
            "--latency-ms 80 --target-phase 0 --estimator pll --protocol pairs --sham",
            {"latency_ms": 80, "target_phase_deg": 0, "estimator": "pll", "protocol": "pairs", "sham": True},
        ),
    ],
)
def test_a_replay_equals_the_commands_files(sws, night_file, eeg, tmp_path, flags, keywords):
    sws("replay", night_file, "--out", tmp_path / "command", *flags.split())
    night = slowwave.replay(eeg.samples_uv, eeg.rate_hz, out=tmp_path / "module", **keywords)
    pulses = pd.read_csv(tmp_path / "command/pulses.csv", float_precision="round_trip")
    assert len(pulses) > 20
    assert_array_equal(night.pulse_times_s, pulses["time_s"])
    assert night.stages == list(pd.read_csv(tmp_path / "command/hypnogram.csv")["stage"])
    for name in ("pulses.csv", "hypnogram.csv"):
        assert (tmp_path / "module" / name).read_text() == (tmp_path / "command" / name).read_text()


def test_a_real_night_read_by_mne_equals_the_commands_files(sws, shared, tmp_path):
    path = shared / "data/nights/ucddb018.edf"
    sws("replay", path, "--out", tmp_path)
    night = slowwave.replay(mne.io.read_raw_edf(path, verbose="error"))
    assert_allclose(night.pulse_times_s, pd.read_csv(tmp_path / "pulses.csv")["time_s"], rtol=0, atol=1e-9)
    assert night.stages == list(pd.read_csv(tmp_path / "hypnogram.csv")["stage"])


def test_paths_arrays_and_raws_are_staged_alike(night_file, eeg, night):
    raw = mne.io.read_raw_edf(night_file, verbose="error")
    for data in (night_file, str(night_file), slowwave.read(night_file), raw, eeg.to_mne()):
        assert slowwave.stage(data) == night.hypnogram
    strided = np.repeat(eeg.samples_uv.astype(">f8"), 2)[np.newaxis, ::2]
    assert slowwave.stage(strided, 250) == night.hypnogram
    assert slowwave.stage(-eeg.samples_uv, 250, invert=True) == night.hypnogram


def test_a_raws_first_good_eeg_channel_is_taken(deep_uv):
    info = mne.create_info(["EOG left", "Fp1", "Fp2"], 250, "eeg")
    info["bads"] = ["Fp1"]
    raw = mne.io.RawArray(np.outer([0, 0, 1e-6], deep_uv), info, verbose="error")
    assert "?" not in slowwave.stage(raw).stages
    assert set(slowwave.stage(raw, channel="Fp1")) == {"?"}


def test_results_convert_to_pandas_mne_and_yasa(night, eeg):
    assert len(night.to_pandas()) == len(night.pulse_times_s) + sum(night.withheld.values())
    assert list(night.hypnogram.to_pandas()["stage"]) == night.stages
    notes = eeg.to_mne().set_annotations(night.to_mne()).annotations
    assert_allclose(notes.onset[notes.description == "pulse/played"], night.pulse_times_s, atol=1e-5)
    assert notes.duration[notes.description == "Sleep stage N3"].sum() == 30 * night.stages.count("N3")
    assert slowwave.replay(eeg, hypnogram=night.to_yasa()).stages == night.stages


def test_a_plot_has_a_tick_for_each_pulse(night):
    assert len(night.plot().collections[0].get_segments()) == len(night.pulse_times_s)
    assert len(slowwave.Hypnogram([]).plot().lines) == 1
    plt.close("all")


def test_settings_and_results_pickle(night, night_file):
    settings = slowwave.Settings(protocol=slowwave.Pattern(pulses=2), limits=slowwave.Limits(max_level=0.1))
    recording = slowwave.read(night_file)
    copies = pickle.loads(pickle.dumps((settings, night, recording, recording.eeg())))
    assert copies[0] == settings
    assert copies[1].hypnogram == night.hypnogram
    assert_array_equal(copies[1].pulse_times_s, night.pulse_times_s)
    assert_array_equal(copies[2].eeg().samples_uv, copies[3].samples_uv)


def test_spindle_pulses_fall_inside_the_spindles_that_hindsight_finds(eeg, stages):
    night = slowwave.replay(eeg, hypnogram=stages, gate_stages=("N2", "N3"), target_event="spindle")
    spindles = slowwave.spindles(eeg, hypnogram=stages)
    # In N3 the slow waves hide most spindles from the detector that judges.
    in_n2 = np.array(stages.stages)[(night.pulse_times_s // 30).astype(int)] == "N2"
    times_s = night.pulse_times_s[in_n2, np.newaxis]
    within = (spindles["start_s"] <= times_s) & (times_s <= spindles["end_s"])
    assert len(times_s) > 20 and within.any(axis=1).mean() > 0.7


def test_the_gil_is_released(eeg):
    """With no forced switches, this thread runs during the call only if the call lets go."""
    native = slowwave._native
    checked, parts, under_way = slowwave._eeg.checked(eeg), slowwave._parts.choose(), []

    def work():
        under_way.append(True)
        native.replay(checked, "{}", parts, None)
        under_way.append(False)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(600)
    try:
        thread = threading.Thread(target=work)
        thread.start()
        seen = list(under_way)
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert (seen, under_way) == ([True], [True, False])


def test_a_report_keeps_its_title_as_text_and_shows_clock_times(deep_uv, tmp_path):
    eeg = slowwave.Eeg(deep_uv, 250, "Fpz", datetime(2025, 3, 1, 23, 58))
    page = slowwave.report(eeg, title="<b>Ana</b>", path=tmp_path / "report.html")
    assert "&lt;b&gt;Ana" in page.html and "<b>Ana" not in page.html
    assert "00:01" in page.html
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page.html
    assert "<svg" not in page._repr_html_()


def test_a_score_is_that_of_the_true_phases(eeg, stages):
    night = slowwave.replay(eeg, hypnogram=stages)
    figures = slowwave.score(night, eeg, expert=stages)
    in_n3 = [time_s for time_s in night.pulse_times_s if stages[int(time_s // 30)] == "N3"]
    errors_deg = (slowwave.true_phase(eeg, times_s=in_n3)["phase_deg"] - 45 + 180) % 360 - 180
    assert figures["mean_abs_error_deg"] == pytest.approx(np.abs(errors_deg).mean(), abs=0.01)
    assert figures["mean_abs_error_deg"] < 45
    assert slowwave.score(stages, eeg, expert=stages)["kappa"] == 1


def test_an_upside_down_night_is_noticed(eeg, stages):
    assert slowwave.check_polarity(eeg).verdict == "normal"
    assert slowwave.check_polarity(-eeg.samples_uv, 250, hypnogram=stages).verdict == "inverted"
    assert slowwave.check_polarity(eeg.samples_uv[:7500], 250).verdict == "unsure"
    with pytest.warns(slowwave.DataWarning, match="looks inverted"):
        slowwave.replay(-eeg.samples_uv, 250, hypnogram=stages)


def test_every_public_name_is_documented():
    public = [getattr(module, name) for module in (slowwave, slowwave.dsp) for name in module.__all__]
    classes = [it for it in public if isinstance(it, type)]
    members = [member for it in classes for name, member in vars(it).items() if not name.startswith("_")]
    callables = [it for it in public + members if callable(it) or isinstance(it, property)]
    assert [it for it in callables if not it.__doc__ and it is not slowwave.Stager] == []


def test_a_replay_keeps_an_experts_file_unless_told(deep_uv, tmp_path):
    slowwave.Hypnogram(["N2"]).save(tmp_path / "hypnogram.csv")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        slowwave.replay(deep_uv, 250, out=tmp_path)
    assert slowwave.read_hypnogram(tmp_path / "hypnogram.csv").stages == ["N2"]
    night = slowwave.replay(deep_uv, 250, out=tmp_path, overwrite=True)
    assert slowwave.read_hypnogram(tmp_path / "hypnogram.csv") == night.hypnogram
