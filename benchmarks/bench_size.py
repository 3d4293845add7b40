"""The largest recordings, uploaded and browsed in Chromium: the server's peak memory."""

import re
import tempfile
import time
from pathlib import Path

import numpy as np

from afdash.simulation.ecg import simulate_ecg, standard_leads
from afdash.simulation.holter import STRETCHES
from benchmarks.bench_io import CASES
from benchmarks.harness import Row
from testkit.browser import Dashboard, Server, launch

FORTNIGHT_S, FS_HZ, LEADS = 14 * 86_400, 250, ("II", "V1", "V5")
BUDGET_MB = 2000
LONGEST_WAIT_MS = 3_600_000  # after an upload, the dashboard goes through the whole recording


def write_fortnight(folder: Path) -> Path:
    """Write 14 days as EDF. They repeat the 90 minutes of the demo Holter, and a count is 1 microvolt."""
    signals_mv = simulate_ecg(STRETCHES, leads=standard_leads(LEADS), fs_hz=FS_HZ, seed=3).signals_mv
    records = np.rint(1000 * signals_mv).astype("<i2").reshape(len(LEADS), -1, FS_HZ).swapaxes(0, 1)
    fixed = f"{0:<168}01.01.8521.00.00{256 * (len(LEADS) + 1):<52}{FORTNIGHT_S:<8}{1:<8}{len(LEADS):<4}"
    labels = "".join(f"{lead:<16}" for lead in LEADS)
    fields = (" " * 80, "uV", -32768, 32767, -32768, 32767, " " * 80, FS_HZ, " " * 32)
    with (folder / "fortnight.edf").open("wb") as file:
        file.write((fixed + labels + "".join(f"{field:<8}" * len(LEADS) for field in fields)).encode())
        for done in range(0, FORTNIGHT_S, len(records)):
            file.write(records[: FORTNIGHT_S - done].tobytes())
    return folder / "fortnight.edf"


def _peak_mb(server: Server) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[0]) / 1024


def run() -> list[Row]:
    rows = []
    cases = {name: CASES[name] for name in ("BDF, 256 leads x 5 min at 2048 Hz", "EDF, 3 leads x 24 h at 250 Hz")}
    cases["EDF, 3 leads x 14 days at 250 Hz"] = (lambda folder, _: write_fortnight(folder), FORTNIGHT_S)
    for name, (write, duration_s) in cases.items():
        with tempfile.TemporaryDirectory() as folder, Server(Path(folder) / "home") as server, launch() as browser:
            path, dashboard = write(Path(folder), duration_s), Dashboard(browser, server.url).open("/recordings")
            dashboard.page.set_default_timeout(LONGEST_WAIT_MS)
            started = time.perf_counter()
            dashboard.upload(path)
            upload_s, id = time.perf_counter() - started, dashboard.page.evaluate("afdash.state.rec")
            for step in range(12):  # some files hold noise, so the rhythm check is overridden to run every stage
                view = f"rec={id}&start={step * duration_s / 12}&length={30 if step % 3 else 10}"
                dashboard.open(f"/{'lead' * (step % 2)}?{view}&preprocessing.rhythm=fibrillation")
                assert id and not dashboard.page.inner_text("#page-error") and not dashboard.problems
            dashboard.open(f"/termination?rec={id}&preprocessing.rhythm=fibrillation")
            assert not dashboard.page.inner_text("#page-error")
            peak_mb = _peak_mb(server)
        note = f"uploaded and previewed in {upload_s:.0f} s, then 12 windows and a termination viewed"
        rows.append(Row(f"Server's peak memory, {name}", peak_mb, BUDGET_MB, "budget", "MB", note=note))
    return rows
