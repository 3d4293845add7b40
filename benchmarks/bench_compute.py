"""What each function of `afdash/compute/` saves a user, against the SciPy call that it replaces.

A row is the CPU time of a new window of the dashboard, from the raw leads to `auto`'s rate. Its baseline adds what the
library takes longer on the calls of that same window, which is steadier than timing the whole window twice. A function
earns its place by saving 5% of a window. If it no longer does, delete it.
"""

import contextlib
import itertools
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from unittest import mock

import numpy as np
from scipy import signal

from afdash import Cache, Settings, analyse_df, read_recording
from afdash.compute import banded, recursive
from afdash.simulation.demos import DEMOS
from afdash.support.blas import limit_blas_threads
from benchmarks.harness import Row

WORTHWHILE_RATIO = 1.05
_REPEATS = 9
_WINDOW_S = 8.0


def _sosfiltfilt(sos: np.ndarray, signals: np.ndarray, pad: int) -> np.ndarray:
    return signal.sosfiltfilt(sos, signals, padtype="even", padlen=pad)


def _resample_poly(signals: np.ndarray, factor: int, reach: int) -> np.ndarray:
    return signal.resample_poly(signals, 1, factor, -1, banded.antialiasing_taps(factor, reach), "edge")


def _cpu_ms(function: Callable[[], object]) -> float:
    times_s = []
    for _ in range(_REPEATS):
        start = time.process_time()
        function()
        times_s.append(time.process_time() - start)
    return 1000 * min(times_s)


def _calls_to(own: Callable, work: Callable[[], object]) -> list:
    """Return the arguments of each call that `work` makes to `own`, from any module of afdash."""
    spy = mock.Mock(wraps=own)
    with contextlib.ExitStack() as patches:
        for name, module in list(sys.modules.items()):
            if name.startswith("afdash.") and vars(module).get(own.__name__) is own:
                patches.enter_context(mock.patch.object(module, own.__name__, spy))
        work()
    return spy.call_args_list


def _replay_ms(function: Callable, calls: list) -> float:
    return sum(_cpu_ms(lambda call=call: function(*call.args, **call.kwargs)) for call in calls)


def _row(own: Callable, library: Callable, upsampling: int) -> Row:
    recording, cache, steps = read_recording(DEMOS["af-qrst"].path), Cache(), itertools.count()
    signals_mv = signal.resample_poly(recording.signals_mv, upsampling, 1, axis=1).astype(np.float32)
    recording = replace(recording, signals_mv=signals_mv, fs_hz=upsampling * recording.fs_hz)

    def new_window() -> None:
        analyse_df(recording, Settings(start_s=0.05 * next(steps), duration_s=_WINDOW_S), cache=cache)

    window_ms, calls = _cpu_ms(new_window), _calls_to(own, new_window)
    own_ms, library_ms = _replay_ms(own, calls), _replay_ms(library, calls)
    return Row(
        f"A window of {recording.n_leads} leads x {_WINDOW_S:g} s at {recording.fs_hz:g} Hz, with `{own.__name__}`",
        window_ms,
        window_ms + library_ms - own_ms,
        f"with `{library.__name__.lstrip('_')}`",
        "ms",
        WORTHWHILE_RATIO,
        f"its {len(calls)} calls take {own_ms:.1f} ms, against {library_ms:.1f} ms",
    )


def run() -> list[Row]:
    with limit_blas_threads():  # as in the dashboard
        return [_row(recursive.filter_both_ways, _sosfiltfilt, 1), _row(banded.decimate, _resample_poly, 4)]
