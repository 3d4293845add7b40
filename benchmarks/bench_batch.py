"""`afdash batch` on 20 and on 200 twelve-lead ECGs, as whole processes on all cores; and the time to a report."""

import shutil
import tempfile
from pathlib import Path

from afdash.simulation.demos import DEMOS
from benchmarks.harness import Row, measure_command
from testkit.data import SHARED

FEW, FACTOR = 20, 10
FLAT = 1.1  # memory counts as flat up to this growth


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for copy in range(FACTOR):
            (folder := root / "cohort" / str(copy)).mkdir(parents=True)
            for path in sorted((SHARED / "chapman").glob("JS*"))[: 2 * FEW]:
                shutil.copyfile(path, folder / path.name)
        first = min(folder.glob("*.hea"))
        measure_command(root / "warm", "termination", first)  # compiles what no run should be charged for
        few_s, few_mb, _ = measure_command(root / "few", "batch", folder)
        many_s, many_mb, many = measure_command(root / "many", "batch", root / "cohort")
        again_s, _, again = measure_command(root / "many", "batch", root / "cohort")
        if [row["status"] for row in many["rows"]] != ["analysed"] * FEW * FACTOR or again["rows"] != many["rows"]:
            raise RuntimeError("The batch did not analyse every recording alike.")
        ecg_s = measure_command(root / "ecg", "report", first, "-o", root / "report.html")[0]
        vest_s = measure_command(root / "vest", "report", DEMOS["af-qrst"].path, "-o", root / "report.html")[0]
    name, few = f"Batch of {FEW * FACTOR} ECGs", f"that of {FEW}"
    return [
        Row(f"{name}, time", many_s, 11 * few_s, f"11 x {few}", note=f"{many_s / few_s:.1f} x as long"),
        Row(f"{name}, peak memory", many_mb, FLAT * few_mb, f"{FLAT} x {few}", "MB", note=f"{few_mb:.0f} MB for {FEW}"),
        Row(f"{name}, run again", again_s, many_s, "the first run", target_ratio=5),
        Row("Report of a 12-lead ECG, whole process, empty cache", ecg_s, 5, "budget"),
        Row("Report of 128 leads with ECGI, whole process, empty cache", vest_s, 10, "budget"),
    ]
