"""Reading the largest files that users bring: time against length, and peak memory. Each read is a new process."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness import Row

MEMORY_BUDGET_MB = 1200
_READ = """
import re, sys, time
import numpy
start = time.process_time()
from afdash.io.recordings.read import read_recording
recording = read_recording(sys.argv[1])
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time() - start, int(peak_kb) / 1024, recording.duration_s)
"""


def _measure(code: str, path: Path) -> list[float]:
    return [float(word) for word in subprocess.check_output([sys.executable, "-c", code, path], text=True).split()]


def _write_seconds(path: Path, header: bytes, second: bytes, duration_s: int) -> Path:
    with path.open("wb") as file:
        file.write(header)
        for _ in range(duration_s):
            file.write(second)
    return path


def write_edf(folder: Path, duration_s: int, n_leads: int = 3, fs_hz: int = 250, bits: int = 16) -> Path:
    top = 2 ** (bits - 1) - 1
    fixed = f"{'':160}01.01.0000.00.00{256 * (n_leads + 1):<52}{duration_s:<8}{1:<8}{n_leads:<4}"
    labels = "".join(f"E{lead:<15}" for lead in range(n_leads))
    fields = (" " * 80, "mV", -2, 2, -top, top, " " * 80, fs_hz, " " * 32)
    header = (b"\xffBIOSEMI" if bits == 24 else b"0       ") + (
        fixed + labels + "".join(f"{field:<8}" * n_leads for field in fields)
    ).encode()
    second = np.random.default_rng(0).bytes(n_leads * fs_hz * bits // 8)
    return _write_seconds(folder / "r.edf", header, second, duration_s)


def write_wfdb(folder: Path, duration_s: int) -> Path:
    _write_seconds(folder / "r.dat", b"", np.random.default_rng(0).bytes(3 * 250 * 12 // 8), duration_s)
    lines = "".join(f"r.dat 212 1000/mV 12 0 0 0 0 V{lead}\n" for lead in (1, 3, 5))
    (folder / "r.hea").write_text(f"r 3 250 {250 * duration_s}\n{lines}")
    return folder / "r.hea"


def write_csv(folder: Path, duration_s: int) -> Path:
    leads = np.random.default_rng(0).normal(0, 0.3, (250, 3))
    second = "".join(f"@.{4 * n:03},{a:.3f},{b:.3f},{c:.3f}\n" for n, (a, b, c) in enumerate(leads))
    with (folder / "r.csv").open("w") as file:
        file.write("time (s),V1,V3,V5\n")
        file.writelines(second.replace("@", str(time)) for time in range(duration_s))
    return folder / "r.csv"


CASES: dict[str, tuple[Callable[[Path, int], Path], int]] = {
    "BDF, 256 leads x 5 min at 2048 Hz": (lambda folder, duration_s: write_edf(folder, duration_s, 256, 2048, 24), 300),
    "EDF, 3 leads x 24 h at 250 Hz": (write_edf, 86_400),
    "WFDB 212, 3 leads x 24 h at 250 Hz": (write_wfdb, 86_400),
    "CSV, 3 leads x 24 h at 250 Hz": (write_csv, 86_400),
}


def run() -> list[Row]:
    rows = []
    for name, (write, duration_s) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            tenth_s, _, _ = _measure(_READ, write(Path(folder), duration_s // 10))
            whole_s, peak_mb, read_s = _measure(_READ, write(Path(folder), duration_s))
        note = f"{read_s:g} s of signal read"
        rows.append(Row(f"Read {name}", whole_s, 10 * tenth_s, "10 x a tenth of it", target_ratio=0.8, note=note))
        rows.append(Row(f"Peak memory, {name}", peak_mb, MEMORY_BUDGET_MB, "budget", unit="MB"))
    return rows
