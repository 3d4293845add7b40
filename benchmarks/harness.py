"""What every benchmark shares. A benchmark is a module `bench_*.py` with `run() -> list[Row]`."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measurement beside its baseline: a plain implementation, or else a budget. Lower values are better."""

    name: str
    value: float
    baseline: float
    baseline_name: str
    unit: str = "s"
    target_ratio: float = 1.0  # baseline / value must reach this
    note: str = ""  # for example, how well the two results agree


def best_time(function: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)
