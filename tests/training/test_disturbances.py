"""Disturbances that are worked out on features, against the same done to the waveform."""

import numpy as np
import pytest
import slowwave
from scipy import signal
from slowwave.training import _staging, artefacts
from slowwave.training.staging import disturbances

EEG_UV = slowwave.SyntheticSleeper(0.2, 100, hold="N2", artefacts=False).record().samples_uv


def inputs_of(eeg_uv):
    return _staging.model_inputs(_staging.features(np.float32(eeg_uv))).reshape(-1, 17)


def assert_most_of_the_change_is_found(worked_out, changed_uv):
    true = inputs_of(changed_uv).mean(axis=0)
    change, error = true - inputs_of(EEG_UV).mean(axis=0), true - worked_out.inputs().mean(axis=0)
    assert np.abs(change).max() > 0.5
    assert np.abs(error).max() < 0.25 * np.abs(change).max()


@pytest.mark.parametrize(("kind", "size_uv"), [("eyes", 40), ("rhythm", 40), ("muscle", 5), ("heart", 10)])
def test_an_artefact_adds_to_features_as_to_the_waveform(kind, size_uv):
    added_uv = size_uv * getattr(artefacts, kind)(np.random.default_rng(0), len(EEG_UV))
    added = disturbances._measure(added_uv)
    worked_out = disturbances.Epochs.of(inputs_of(EEG_UV)).plus(added._replace(powers=3000 * added.powers))
    assert_most_of_the_change_is_found(worked_out, EEG_UV + added_uv)


@pytest.mark.parametrize(("hz", "kind"), [(20, "low"), (1.5, "high")])
def test_a_filter_acts_on_features_as_on_the_waveform(hz, kind):
    sections = signal.butter(2, hz, kind, fs=100, output="sos")
    gain = np.abs(signal.sosfreqz(sections, disturbances._HZ, fs=100)[1]) ** 2
    worked_out = disturbances._filtered(disturbances.Epochs.of(inputs_of(EEG_UV)), gain)
    assert_most_of_the_change_is_found(worked_out, signal.sosfilt(sections, EEG_UV))
