"""What every benchmark shares. A benchmark is a module `bench_*.py` with `run() -> list[Row]`."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import psutil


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


def measure_command(home: Path, *words: object) -> tuple[float, float, dict]:
    """Seconds, the peak of the memory of the command and its workers together in MB, and what it printed."""
    command = [sys.executable, "-m", "afdash", *map(str, words), "--json"]
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as printed:
        process = psutil.Popen(command, stdout=printed, env={**os.environ, "AFDASH_HOME": str(home)})
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        printed.seek(0)
        return time.perf_counter() - start, peak / 2**20, json.load(printed)
