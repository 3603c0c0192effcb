"""Sleep staging and phase-locked sound stimulation, with the code that runs in the headband.

Start with :func:`read`, :func:`stage`, :func:`replay` and :func:`report`; :class:`ClosedLoop` runs live,
and :class:`LiveNight` feeds a whole night.
EEG is in microvolts, electrode minus reference. Times are seconds from the first sample. Phase is 0° at
the rising zero crossing and 90° at the up-state's peak. This is not a medical device.
"""

from slowwave import dsp
from slowwave._alarm import SmartAlarm, Waking, eye_movements, replay_alarm
from slowwave._averages import (
    LockedAverage,
    SlowWaveActivity,
    locked_average,
    locked_averages,
    slow_wave_activity,
)
from slowwave._detection import Artefacts, Coupling, Detections, artefacts, coupling, slow_waves, spindles
from slowwave._eeg import Eeg
from slowwave._events import (
    REASONS,
    Arousal,
    Epoch,
    Event,
    Explanation,
    GateChange,
    Hold,
    PolarityChange,
    Pulse,
    QualityChange,
    Silence,
)
from slowwave._hypnogram import STAGES, Hypnogram, read_hypnogram
from slowwave._live import LiveNight
from slowwave._native import __version__
from slowwave._night import Replay, Report, features, replay, report, stage
from slowwave._parts import Forecast, PhaseEstimator, Stager
from slowwave._protocol import Decoder, Message
from slowwave._recording import Annotations, Channel, Recording, read
from slowwave._scoring import Phases, Polarity, check_polarity, score, true_phase
from slowwave._screening import Screening, screen
from slowwave._settings import ESTIMATORS, PROTOCOLS, STAGERS, Limits, Pattern, Settings
from slowwave._stimuli import LoggedNight, Stimuli, read_night
from slowwave._stream import ClosedLoop, Estimator, burst
from slowwave._study import PairedTest, StudyResults, paired_test, study_results
from slowwave._support import DataWarning
from slowwave._synthetic import SyntheticSleeper
from slowwave._table import Spans, Table

__all__ = [
    "ESTIMATORS",
    "PROTOCOLS",
    "REASONS",
    "STAGERS",
    "STAGES",
    "Annotations",
    "Arousal",
    "Artefacts",
    "Channel",
    "ClosedLoop",
    "Coupling",
    "DataWarning",
    "Decoder",
    "Detections",
    "Eeg",
    "Epoch",
    "Estimator",
    "Event",
    "Explanation",
    "Forecast",
    "GateChange",
    "Hold",
    "Hypnogram",
    "Limits",
    "LiveNight",
    "LockedAverage",
    "LoggedNight",
    "Message",
    "PairedTest",
    "Pattern",
    "PhaseEstimator",
    "Phases",
    "Polarity",
    "PolarityChange",
    "Pulse",
    "QualityChange",
    "Recording",
    "Replay",
    "Report",
    "Screening",
    "Settings",
    "Silence",
    "SlowWaveActivity",
    "SmartAlarm",
    "Spans",
    "Stager",
    "Stimuli",
    "StudyResults",
    "SyntheticSleeper",
    "Table",
    "Waking",
    "__version__",
    "artefacts",
    "burst",
    "check_polarity",
    "coupling",
    "dsp",
    "eye_movements",
    "features",
    "locked_average",
    "locked_averages",
    "paired_test",
    "read",
    "read_hypnogram",
    "read_night",
    "replay",
    "replay_alarm",
    "report",
    "score",
    "screen",
    "slow_wave_activity",
    "slow_waves",
    "spindles",
    "stage",
    "study_results",
    "true_phase",
]
