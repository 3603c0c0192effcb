"""What MNE's annotations mark as bad is left out, in a Raw and in the files that MNE writes."""

import mne
import numpy as np
import pytest
import slowwave
from slowwave._eeg import as_eeg


@pytest.fixture
def raw(deep_uv):
    raw = mne.io.RawArray(np.tile(deep_uv * 1e-6, (2, 1)), mne.create_info(["C3", "C4"], 250, "eeg"))
    marks = mne.Annotations(
        [60, 150, 200], [30, 2, 9], ["BAD_sweat", "bad pop", "N3"], ch_names=[[], ["C4"], []]
    )
    return raw.set_annotations(marks)


@pytest.mark.parametrize("meas_date", [None, 1_700_000_000])
def test_a_cropped_raw_loses_the_samples_that_mne_rejects(raw, meas_date):
    raw.set_meas_date(meas_date).crop(70)
    with pytest.warns(slowwave.DataWarning, match=r"22\.0 s \(9\.6 %\) of channel 'C4', in 2 span"):
        eeg = as_eeg(raw, None, "C4")
    assert (np.isnan(eeg.samples_uv) == np.isnan(raw.get_data("C4", reject_by_annotation="NaN")[0])).all()
    assert np.isfinite(raw.get_data()).all()


@pytest.mark.filterwarnings("ignore::slowwave.DataWarning")
def test_a_raw_and_its_export_are_staged_and_analysed_without_their_marks(raw, tmp_path):
    raw.export(tmp_path / "marked.edf")
    for source in (raw, tmp_path / "marked.edf"):
        missing = [np.isnan(as_eeg(source, None, label).samples_uv).sum() for label in ("C3", "C4")]
        assert missing == [30 * 250, 32 * 250]
        assert slowwave.stage(source)[2] == "?"
        troughs_s = slowwave.slow_waves(source)["trough_s"]
        assert len(troughs_s) > 20 and not ((troughs_s > 60) & (troughs_s < 90)).any()


def test_gaps_stay_gaps_in_a_saved_file_and_in_mne(deep_uv, tmp_path):
    samples_uv = deep_uv[:2600].copy()
    samples_uv[500:750] = samples_uv[1000:2000:3] = np.nan
    eeg = slowwave.Eeg(samples_uv, 250)
    eeg.save(tmp_path / "gaps.bdf")
    with pytest.warns(slowwave.DataWarning, match="marked BAD"):
        np.testing.assert_allclose(
            slowwave.read(tmp_path / "gaps.bdf").eeg().samples_uv, samples_uv, atol=1e-3
        )
    assert eeg.to_mne().get_data(reject_by_annotation="omit").size == np.isfinite(samples_uv).sum()
