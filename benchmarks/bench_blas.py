"""What the limit of `afdash/support/blas.py` saves while several users each ask for a new window."""

import itertools
import os
import time
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from afdash import Cache, Settings, analyse_df, read_recording
from afdash.simulation.demos import DEMOS
from afdash.support.blas import limit_blas_threads
from benchmarks.harness import Row

_USERS = 4
_REPEATS = 3


def run() -> list[Row]:
    recording, cache, steps = read_recording(DEMOS["af-qrst"].path), Cache(), itertools.count()

    def new_window(step: int) -> None:
        analyse_df(recording, Settings(start_s=0.05 * step, duration_s=8), cache=cache)

    def seconds() -> tuple[float, float]:
        """Return the least time on the clock, and the least CPU time."""
        times_s = []
        for _ in range(_REPEATS):
            clock_s, cpu_s = time.perf_counter(), time.process_time()
            with ThreadPoolExecutor(_USERS) as pool:
                list(pool.map(new_window, itertools.islice(steps, _USERS)))
            times_s.append((time.perf_counter() - clock_s, time.process_time() - cpu_s))
        return min(clock_s for clock_s, _ in times_s), min(cpu_s for _, cpu_s in times_s)

    new_window(next(steps))
    with limit_blas_threads():
        limited = seconds()
    with threadpool_limits(os.cpu_count(), "blas"):
        free = seconds()
    return [
        Row(f"{_USERS} windows of 128 leads at once: {what}", ours, theirs, "a BLAS thread for each core")
        for what, ours, theirs in zip(("time", "CPU time"), limited, free, strict=True)
    ]
