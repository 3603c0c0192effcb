"""Usage: muselsl_client.py ADDRESS... Prints a line of JSON with what muselsl gets from each Muse.

It uses muselsl's device classes alone, so no LSL stream is opened.
"""

import contextlib
import importlib.util
import json
import sys
import time

# The package's own module is not run, since it loads LSL, pandas and scikit-learn.
sys.modules["muselsl"] = importlib.util.module_from_spec(importlib.util.find_spec("muselsl"))
from muselsl import backends  # noqa: E402
from muselsl.devices import create_device  # noqa: E402

SAMPLES = 240
PATIENCE_S = 30


def listen(address: str) -> dict[str, object]:
    rows: list[list[float]] = []
    replies: list[str] = []
    muse = create_device(address, callback_control=replies.append)
    if not muse.connect():
        raise ConnectionError(address)
    # As `muselsl stream` does, once it has found out the layout.
    muse.callback_eeg = lambda uv, _times: rows.extend(uv[:4].T.tolist())
    muse.enable_eeg = True
    muse.refresh_subscriptions()
    layout = type(muse._impl).__name__
    if layout == "Muse":
        muse.ask_control()
    muse.start()
    deadline = time.monotonic() + PATIENCE_S
    while len(rows) < SAMPLES:
        if time.monotonic() > deadline:
            raise TimeoutError(f"{address} sends no EEG")
        backends.sleep(0.05)
    muse.stop()
    muse.disconnect()
    return {"layout": layout, "uv": rows[:SAMPLES], "replies": "".join(replies)}


if __name__ == "__main__":
    for address in sys.argv[1:]:
        with contextlib.redirect_stdout(sys.stderr):
            heard = listen(address)
        print(json.dumps(heard))
