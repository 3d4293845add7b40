"""The largest recordings, uploaded and browsed in Chromium: the server's peak memory."""

import re
import tempfile
import time
from pathlib import Path

from benchmarks.bench_io import CASES
from benchmarks.harness import Row
from testkit.browser import Dashboard, Server, launch


def run() -> list[Row]:
    rows = []
    for name in ("BDF, 256 leads x 5 min at 2048 Hz", "EDF, 3 leads x 24 h at 250 Hz"):
        write, duration_s = CASES[name]
        with tempfile.TemporaryDirectory() as folder, Server(Path(folder) / "home") as server, launch() as browser:
            path, dashboard = write(Path(folder), duration_s), Dashboard(browser, server.url).open("/recordings")
            started = time.perf_counter()
            dashboard.upload(path)
            upload_s, id = time.perf_counter() - started, dashboard.page.evaluate("afdash.state.rec")
            for step in range(12):  # the files hold noise, so the rhythm check is overridden to run every stage
                view = f"rec={id}&start={step * duration_s / 12}&length={30 if step % 3 else 10}"
                dashboard.open(f"/{'lead' * (step % 2)}?{view}&preprocessing.rhythm=fibrillation")
                assert id and not dashboard.page.inner_text("#page-error") and not dashboard.problems
            dashboard.open(f"/termination?rec={id}&preprocessing.rhythm=fibrillation")
            assert not dashboard.page.inner_text("#page-error")
            peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[0]
        note = f"uploaded and previewed in {upload_s:.0f} s, then 12 windows and a termination viewed"
        rows.append(Row(f"Server's peak memory, {name}", int(peak_kb) / 1024, 2000, "budget", "MB", note=note))
    return rows
