"""`afdash df` as a whole process, and how an analysis grows with the length of the signal."""

import os
import subprocess
import sys
import tempfile
import tracemalloc

from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.settings import Settings
from benchmarks.harness import Row, best_time
from testkit.data import SHARED
from testkit.recordings import fibrillation


def _command() -> None:
    with tempfile.TemporaryDirectory() as home:
        words = [sys.executable, "-m", "afdash", "df", str(SHARED / "chapman/JS00001.hea")]
        subprocess.run(words, check=True, capture_output=True, env={**os.environ, "AFDASH_HOME": home})


def _cost(duration_s: float) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    recording = fibrillation(duration_s=duration_s, fs_hz=500, n_leads=12, beats=True)
    settings = Settings(("auto", "wavelet", "welch"))
    took_s = best_time(lambda: analyse_df(recording, settings), 3)
    tracemalloc.start()
    analyse_df(recording, settings)
    peak_mb = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return took_s, peak_mb


def run() -> list[Row]:
    (short_s, short_mb), (long_s, long_mb) = _cost(60), _cost(600)
    return [
        Row("`afdash df` on a 12-lead record, whole process, empty cache", best_time(_command), 2, "budget"),
        Row("Analysing 600 s of 12 leads: time", long_s, 10 * short_s, "10 times that of 60 s"),
        Row("Analysing 600 s of 12 leads: memory", long_mb, 10 * short_mb, "10 times that of 60 s", "MB"),
    ]
