import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]

INPUTS: int
BUILT_IN_MODEL: bytes

def features(eeg_uv: _Floats) -> _Floats: ...
def judge(model: bytes, eeg_uv: _Floats) -> _Floats: ...
