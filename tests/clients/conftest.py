"""Starts `sws simulate` for clients that we did not write."""

import subprocess

import edfio
import numpy as np
import pytest
from live import binary

SWS = binary()


@pytest.fixture
def recording(tmp_path):
    """A file and its microvolts: 20 s of lopsided waves on an offset, so that a wrong sign shows."""
    turns = 2 * np.pi * np.arange(5000) / 250
    wave = 15 + 80 * np.sin(turns) + 30 * np.cos(2 * turns) + np.random.default_rng(1).normal(0, 5, 5000)
    signal = edfio.EdfSignal(wave, 250, label="EEG Fpz", physical_dimension="uV", physical_range=(-500, 500))
    edfio.Edf([signal]).write(tmp_path / "waves.edf")
    return tmp_path / "waves.edf", signal.data


@pytest.fixture
def simulate():
    """Starts a virtual headband, and gives the path of its serial port."""
    processes = []

    def start(*arguments):
        process = subprocess.Popen([SWS, "simulate", *arguments], stdout=subprocess.PIPE, text=True)
        processes.append(process)
        terminal = process.stdout.readline().strip()
        assert terminal, "sws simulate did not start"
        return terminal

    yield start
    for process in processes:
        process.terminate()
        process.communicate()
