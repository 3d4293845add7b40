"""`afdash batch` on 20 and on 200 twelve-lead ECGs, as whole processes on all cores; and the time to a report."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from afdash.simulation.demos import DEMOS
from benchmarks.harness import Row
from testkit.data import SHARED

FEW, FACTOR = 20, 10
FLAT = 1.1  # memory counts as flat up to this growth


def _measure(home: Path, *words: object) -> tuple[float, float, dict]:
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


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for copy in range(FACTOR):
            (folder := root / "cohort" / str(copy)).mkdir(parents=True)
            for path in sorted((SHARED / "chapman").glob("JS*"))[: 2 * FEW]:
                shutil.copyfile(path, folder / path.name)
        first = min(folder.glob("*.hea"))
        _measure(root / "warm", "termination", first)  # compiles what no run should be charged for
        few_s, few_mb, _ = _measure(root / "few", "batch", folder)
        many_s, many_mb, many = _measure(root / "many", "batch", root / "cohort")
        again_s, _, again = _measure(root / "many", "batch", root / "cohort")
        if [row["status"] for row in many["rows"]] != ["analysed"] * FEW * FACTOR or again["rows"] != many["rows"]:
            raise RuntimeError("The batch did not analyse every recording alike.")
        ecg_s = _measure(root / "ecg", "report", first, "-o", root / "report.html")[0]
        vest_s = _measure(root / "vest", "report", DEMOS["af-qrst"].path, "-o", root / "report.html")[0]
    name, few = f"Batch of {FEW * FACTOR} ECGs", f"that of {FEW}"
    return [
        Row(f"{name}, time", many_s, 11 * few_s, f"11 x {few}", note=f"{many_s / few_s:.1f} x as long"),
        Row(f"{name}, peak memory", many_mb, FLAT * few_mb, f"{FLAT} x {few}", "MB", note=f"{few_mb:.0f} MB for {FEW}"),
        Row(f"{name}, run again", again_s, many_s, "the first run", target_ratio=5),
        Row("Report of a 12-lead ECG, whole process, empty cache", ecg_s, 5, "budget"),
        Row("Report of 128 leads with ECGI, whole process, empty cache", vest_s, 10, "budget"),
    ]
