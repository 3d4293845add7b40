"""afdash's own parsers beside the libraries that they stand in for. Each read is a new process."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.io

from benchmarks.bench_io import write_edf, write_wfdb
from benchmarks.harness import Row
from testkit.devices import write_ishne

N_DAMAGED = 300
_AFDASH = "from afdash.io.recordings.read import read_recording as read"
# Each defines `read(path)`, which gives every sample in physical units.
READERS = {
    "WFDB": (_AFDASH, "wfdb", "import wfdb; read = lambda path: wfdb.rdrecord(path[:-4], return_res=32)"),
    "EDF": (
        _AFDASH,
        "edfio",
        "import edfio; read = lambda path: [s.data.astype('f4') for s in edfio.read_edf(path).signals]",
    ),
    "MAT": (
        "from afdash.io.containers.matlab import load; read = lambda path: load(Path(path))",
        "scipy.io",
        "from scipy.io import loadmat as read",
    ),
}
_ECGDATAKIT = "from ecgdatakit import FileParser; read = lambda path: FileParser().parse(path)"
READERS["ISHNE"] = (_AFDASH, "ecgdatakit", _ECGDATAKIT)
_MEASURE = """
import re, sys, time, numpy
from pathlib import Path
start = time.process_time()
{}
read(sys.argv[1])
print(time.process_time() - start, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024)
"""
# Each damaged copy is read in a forked child with 2 GB and 5 s, so that a crash is counted and ends nothing else.
_DAMAGE = """
import json, os, random, resource, signal, sys, warnings
from pathlib import Path
{}
warnings.simplefilter("ignore")
path, outcomes = Path(sys.argv[1]), []
intact = path.read_bytes()
read(str(path))
for seed in range(int(sys.argv[2])):
    rng, data = random.Random(seed), bytearray(intact)
    for _ in range(3):
        data[rng.randrange(min(len(data), 1024))] = rng.choice([*b"0123456789 -", 0, 127, 255])
    path.write_bytes(data)
    if not os.fork():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.alarm(5)
        try:
            read(str(path))
        except BaseException as error:
            os._exit(3 if isinstance(error.__cause__ or error, MemoryError) else 1)
        os._exit(0)
    code = os.waitstatus_to_exitcode(os.wait()[1])
    outcomes.append({{0: "read", 1: "refused", 3: "out of memory"}}.get(code, "crashed or hung"))
path.write_bytes(intact)
print(json.dumps(outcomes))
"""


def write_mat(folder: Path, duration_s: int) -> Path:
    signals = np.random.default_rng(0).normal(0, 0.3, (3, 250 * duration_s)).astype(np.float32)
    labels = np.array(["V1", "V3", "V5"], dtype=object)
    scipy.io.savemat(folder / "r.mat", {"ts": {"fs": 250, "unit": "mV", "labels": labels, "potvals": signals}})
    return folder / "r.mat"


def write_holter(folder: Path, duration_s: int) -> Path:
    return write_ishne(folder, np.random.default_rng(0).integers(-900, 900, (3, 250 * duration_s), np.int16))


def _python(code: str, *arguments: object) -> str:
    return subprocess.check_output([sys.executable, "-c", code, *map(str, arguments)], text=True)


def _cost(reader: str, path: Path, repeats: int) -> np.ndarray:
    """CPU seconds and peak megabytes."""
    return np.min([list(map(float, _python(_MEASURE.format(reader), path).split())) for _ in range(repeats)], axis=0)


def run() -> list[Row]:
    rows = []
    for name, write in (("WFDB", write_wfdb), ("EDF", write_edf), ("MAT", write_mat), ("ISHNE", write_holter)):
        ours, library, theirs = READERS[name]
        with tempfile.TemporaryDirectory() as folder:
            path = write(Path(folder), 10)
            short = [_cost(reader, path, 3)[0] for reader in (ours, theirs)]
            damage = [Counter(json.loads(_python(_DAMAGE.format(one), path, N_DAMAGED))) for one in (ours, theirs)]
            path = write(Path(folder), 86_400)
            day_s, day_mb = np.transpose([_cost(reader, path, 1) for reader in (ours, theirs)])
        note = f"{N_DAMAGED} damaged headers: afdash {dict(damage[0])}, {library} {dict(damage[1])}"
        rows.append(Row(f"{name}: import and read 10 s", *short, library, target_ratio=0, note=note))
        rows.append(Row(f"{name}: read 24 h of 3 leads", *day_s, library, target_ratio=0))
        rows.append(Row(f"{name}: peak memory for that", *day_mb, library, unit="MB", target_ratio=0))
    return rows
