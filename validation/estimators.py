"""The published estimators on patients and on noise: `python -m validation.estimators`."""

import csv
from itertools import groupby

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.frequency.registry import ESTIMATORS
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording
from afdash.signals import AtrialSignals
from testkit.data import SHARED


def _rows(name: str) -> list[dict[str, str]]:
    with open(SHARED / name, newline="") as file:
        return list(csv.DictReader(file))


def _atrial(name: str, settings: Settings) -> AtrialSignals:
    return prepare(read_recording(SHARED / f"{name}.hea", ReadOptions()), settings, Cache()).atrial


def main() -> None:
    windows, truth_hz = [], []
    for record, group in groupby(_rows("iafdb/reference.csv"), lambda row: row["record"]):
        rows = list(group)
        atrial = _atrial(f"iafdb/{record}", Settings(duration_s=40, leads=tuple(rows[0]["surface_leads"].split())))
        windows += [atrial.window(float(row["start_s"]), 10) for row in rows]
        truth_hz += [float(row["rate_hz"]) for row in rows]
    fibrillation = [row["record"] for row in _rows("chapman/labels.csv") if row["rhythm"] == "AF"]
    ecgs = [_atrial(f"chapman/{record}", Settings()) for record in fibrillation]
    noises = [AtrialSignals.from_array(x, 128) for x in np.random.default_rng(0).normal(size=(100, 12, 1280))]

    print(
        f"| Method | Of {len(windows)} windows: within 1 Hz | Wrong | No answer "
        f"| Rate given in {len(ecgs)} AF ECGs | Rate given in {len(noises)} of noise |\n|---|---|---|---|---|---|"
    )
    for name, method in ESTIMATORS.items():
        if name != "auto":
            in_windows, in_ecgs, in_noise = (
                np.array([method.estimate(atrial, method.params()).df_hz for atrial in group])
                for group in (windows, ecgs, noises)
            )
            error = np.abs(in_windows - truth_hz)
            counts = error <= 1, error > 1, np.isnan(error), np.isfinite(in_ecgs), np.isfinite(in_noise)
            print(f"| `{name}` | {' | '.join(str(count.sum()) for count in counts)} |", flush=True)


if __name__ == "__main__":
    main()
