"""How both termination methods do on the challenge's learning set, as recorded and when it is disturbed.

Run as `python -m validation.termination`. The predictor is always fitted on the undisturbed records of the
other patients.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import signal

from afdash.analysis.cache import Cache
from afdash.analysis.settings import Settings
from afdash.analysis.termination.evaluation import Measured, evaluate, measure_labelled
from afdash.analysis.termination.labels import find_labelled
from afdash.cli.output import print_table
from afdash.io.recordings.read import read_recording
from afdash.recording import Recording
from afdash.termination.params import TerminationParams
from afdash.termination.predictor import fit_predictor
from testkit.data import SHARED

Change = Callable[[Recording], Recording]


def leads(*rows: int) -> Change:
    return lambda r: Recording(r.signals_mv[list(rows)], r.fs_hz, tuple(r.lead_names[row] for row in rows))


def resampled(fs_hz: int) -> Change:
    return lambda r: Recording(
        signal.resample_poly(r.signals_mv, fs_hz, round(r.fs_hz), axis=1, padtype="edge"), fs_hz, r.lead_names
    )


def noisy(sd_mv: float) -> Change:
    rng = np.random.default_rng(0)
    return lambda r: replace(r, signals_mv=r.signals_mv + rng.normal(0, sd_mv, r.signals_mv.shape))


def hum_and_drift(recording: Recording) -> Recording:
    time_s = np.arange(recording.signals_mv.shape[1]) / recording.fs_hz
    added = 0.1 * np.sin(2 * np.pi * 50.1 * time_s) + 0.5 * np.sin(2 * np.pi * 0.25 * time_s)
    return replace(recording, signals_mv=recording.signals_mv + added)


def last(seconds: float) -> Change:
    return lambda r: replace(r, signals_mv=r.signals_mv[:, -round(seconds * r.fs_hz) :])


CHANGES: dict[str, Change] = {
    "As recorded": leads(0, 1),
    "Leads swapped": leads(1, 0),
    "First lead only": leads(0),
    "Second lead only": leads(1),
    "Resampled to 250 Hz": resampled(250),
    "Resampled to 1000 Hz": resampled(1000),
    "White noise, 20 µV": noisy(0.02),
    "White noise, 50 µV": noisy(0.05),
    "Mains 0.1 mV, drift 0.5 mV": hum_and_drift,
    "Last 30 s only": last(30),
    "Last 10 s only": last(10),
}


def measure(change: Change) -> Measured:
    files = find_labelled(SHARED / "aftdb").files
    sources = {label: lambda path=path: (change(read_recording(path)), Settings()) for label, path in files.items()}
    return measure_labelled(sources, Cache())


def disturbed_row(name: str, clean: Measured, changed: Measured) -> list[object]:
    groups, patients = clean.column("group"), clean.column("patient")
    probability = [
        fit_predictor(clean.rate_hz[others], groups[others] != "N", patients[others]).probability(rate_hz)
        for rate_hz, others in zip(changed.rate_hz, patients != changed.column("patient")[:, None], strict=True)
    ]
    right = (np.array(probability) > 0.5) == (changed.column("group") != "N")
    later = changed.column("group") == "S"
    rule = evaluate(changed, TerminationParams()).confusions["learning"]["rule"]
    return [name, int(right[~later].sum()), int(right[later].sum()), rule.right]


def main() -> None:
    measured = {name: measure(change) for name, change in CHANGES.items()}
    clean = measured["As recorded"]
    print_table(
        ("Records", "Predictor, N and T (of 20)", "Predictor, S (of 10)", "Published rule, N and T (of 20)"),
        (disturbed_row(name, clean, changed) for name, changed in measured.items()),
    )
    groups = clean.column("group")
    print(f"\nThe predictor: {evaluate(clean, TerminationParams()).verdicts['learning']}")
    for group in "NT":
        fp_hz, time, wavelet = np.median(clean.measures[groups == group], axis=0)
        print(f"Group {group}, medians: fp {fp_hz:.2f} Hz, block 1 {time:.4f}, block 2 {wavelet:.4f}")
    for name in ("Resampled to 250 Hz", "Resampled to 1000 Hz"):
        change = np.abs(measured[name].measures / clean.measures - 1)
        print(
            f"{name}: fp, block 1 and block 2 change by (median, most) %",
            np.percentile(100 * change, [50, 100], 0).T.round(1).tolist(),
        )


if __name__ == "__main__":
    main()
