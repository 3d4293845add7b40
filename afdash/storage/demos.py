"""The demo recordings that ship with afdash. Every workspace lists them."""

import functools

from afdash.io.recordings.read import read_recording
from afdash.recording import Recording
from afdash.simulation.demos import DEMOS as SIMULATED
from afdash.termination.demos import DEMOS as EPISODES

DEMOS = {f"demo-{key}": demo for key, demo in {**SIMULATED, **EPISODES}.items()}
FIRST_DEMO = next(iter(DEMOS))


@functools.cache
def demo_recording(id: str) -> Recording:
    return read_recording(DEMOS[id].path)
