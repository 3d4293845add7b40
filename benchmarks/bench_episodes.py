"""`afdash episodes` on a day of two leads, as a whole process, against finding one lead's beats with wfdb's XQRS."""

import tempfile
from pathlib import Path

import numpy as np
from wfdb.processing import xqrs_detect

from afdash.simulation.ecg import simulate_ecg, standard_leads
from afdash.simulation.holter import LEADS, STRETCHES
from benchmarks.harness import Row, best_time, measure_command

FS_HZ, DAY_S, FACTOR = 250, 86400, 10
COUNTS_PER_MV = 1000


def write_day(folder: Path) -> None:
    """The demo's evening again and again, with other beats and noise each time; and its first tenth as a record too."""
    with open(folder / "day.dat", "wb") as file:
        for seed in range(round(DAY_S / sum(stretch.duration_s for stretch in STRETCHES))):
            ecg = simulate_ecg(STRETCHES, leads=standard_leads(LEADS), fs_hz=FS_HZ, seed=seed)
            file.write(np.rint(ecg.signals_mv.T * COUNTS_PER_MV).astype("<i2").tobytes())
    signals = "".join(f"day.dat 16 {COUNTS_PER_MV}/mV 16 0 0 0 0 {lead}\n" for lead in LEADS)
    for name, duration_s in (("day", DAY_S), ("tenth", DAY_S // FACTOR)):
        (folder / f"{name}.hea").write_text(f"{name} 2 {FS_HZ} {duration_s * FS_HZ}\n{signals}")


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_day(folder)
        tenth_s = measure_command(folder / "first", "episodes", folder / "tenth.hea")[0]
        day_s, day_mb, found = measure_command(folder / "second", "episodes", folder / "day.hea")
        lead_mv = np.fromfile(folder / "day.dat", "<i2")[::2] / COUNTS_PER_MV
    xqrs_s = best_time(lambda: xqrs_detect(lead_mv, FS_HZ, verbose=False), 1)
    note = f"{len(found['episodes'])} episodes, {len(found['rates'])} windows measured"
    what = "`afdash episodes` on 24 h of 2 leads at 250 Hz, empty cache"
    return [
        Row(what, day_s, xqrs_s, "XQRS on one lead", target_ratio=3, note=note),
        Row("The same: peak memory", day_mb, 1000, "budget", "MB"),
        Row("The same: growth with length", day_s, FACTOR * tenth_s, f"{FACTOR} times that of 2.4 h"),
    ]
