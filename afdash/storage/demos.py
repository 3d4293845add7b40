"""The demo recordings. Every workspace lists them."""

import functools
import threading
from dataclasses import dataclass
from pathlib import Path

from afdash.io.recordings.read import read_recording
from afdash.recording import Recording
from afdash.simulation import holter
from afdash.simulation.demos import DEMOS as SIMULATED
from afdash.storage import fixed
from afdash.storage.files import describe_file
from afdash.termination.demos import DEMOS as MINUTES


@dataclass(frozen=True)
class DemoCase:
    title: str
    caption: str
    path: Path | None  # the Holter has no file: making it takes a second, so that is done on first use


HOLTER = "demo-holter"
DEMOS = {f"demo-{key}": DemoCase(demo.title, demo.caption, demo.path) for key, demo in (SIMULATED | MINUTES).items()}
DEMOS[HOLTER] = DemoCase(holter.TITLE, holter.CAPTION, None)
FIRST_DEMO = next(iter(DEMOS))
TWELVE_LEADS, AF_MINUTE = "demo-twelve-lead", "demo-terminating"
_making = {id: threading.Lock() for id in DEMOS}  # many requests ask for a demo at once; only one should make it


def demo_recording(id: str) -> Recording:
    with _making[id]:
        return _made(id)


@functools.cache
def _made(id: str) -> Recording:
    path = DEMOS[id].path
    recording = read_recording(path) if path else holter.simulate_holter()
    fixed.fix(recording.signals_mv, id)
    return recording


def demo_files(id: str) -> list[dict[str, str]]:
    return [describe_file(path) for path in [DEMOS[id].path] if path]
