"""Work done in the background at start, so that no first click waits for a compiler or for a demo's results.

Compiling holds Python's global lock, so it runs in a process of low priority, which leaves its results on disk.
"""

import contextlib
import importlib
import logging
import os
import subprocess
import sys
import threading

from filelock import FileLock

from afdash.analysis.cache import Cache
from afdash.analysis.cohort.run import Cohort
from afdash.analysis.cohort.sources import workspace_sources
from afdash.analysis.df.maps import method_map
from afdash.analysis.df.torso_shape import torso_shape
from afdash.analysis.ecgi.analyse import analyse_ecgi
from afdash.analysis.episodes.analyse import analyse_episodes
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.analysis.termination.analyse import analyse_termination
from afdash.errors import InputError
from afdash.storage.demos import DEMOS, FIRST_DEMO, HOLTER, demo_recording
from afdash.storage.workspace import Workspace
from afdash.support.home import state_folder
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.tour.page import STEPS
from afdash.web.services import DEFAULT_METHODS

_log = logging.getLogger(__name__)
_KERNELS = ("termination.entropy_kernel", "frequency.published.lms_kernel", "simulation.kernel")


def start(cache: Cache) -> None:
    threading.Thread(target=_in_server, args=(cache,), name="afdash-warm-up", daemon=True).start()


def _in_server(cache: Cache) -> None:
    try:
        _maps(FIRST_DEMO, cache)
        with subprocess.Popen([sys.executable, "-m", __name__], stdin=subprocess.PIPE) as process:
            if process.wait():
                raise subprocess.CalledProcessError(process.returncode, process.args)
        _load_kernels()
    except Exception as error:
        _log.warning("Warming up failed, so first clicks will be slower: %s", error)


def _load_kernels() -> None:
    for kernel in _KERNELS:
        importlib.import_module(f"afdash.{kernel}").warm_up()


def _maps(demo: str, cache: Cache) -> None:
    prepared = prepare(demo_recording(demo), Settings(), cache)
    results = [method_map(prepared, method, Settings(), cache) for method in DEFAULT_METHODS]
    if results[0].map and prepared.recording.layout:
        torso_shape(prepared.recording.layout.positions_mm, None, cache)


def _end_with_the_server() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the server's end of the pipe closes, however the server ended
    os._exit(0)


def _in_own_process() -> None:
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(15)
    cache = Cache.default()
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # a read-only or full disk takes no lock
            # Several workers start at once, and the first does the work.
            held.enter_context(FileLock(state_folder() / "servers" / "warming"))
        _load_kernels()
        for step in STEPS:
            step.make(cache, LIGHT)
        analyse_episodes(demo_recording(HOLTER), cache=cache)
        for demo in [id for id in DEMOS if id != HOLTER]:
            _maps(demo, cache)
            for analyse in (analyse_ecgi, analyse_termination):
                with contextlib.suppress(InputError):  # too few leads for ECGI
                    analyse(demo_recording(demo), cache=cache)
        Cohort(workspace_sources(Workspace(None)), Settings(DEFAULT_METHODS), cache=cache).run(workers=0)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        _in_own_process()
