"""The accuracy of `auto`: `python -m validation.auto [PART ...]`, with parts as in `PARTS`."""

import csv
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.stats import spearmanr

from afdash import Cache, Settings, read_recording
from afdash.analysis.prepare import Prepared, prepare
from afdash.frequency.estimate import Estimate
from afdash.frequency.registry import ESTIMATORS
from afdash.io.geometry.electrodes import read_layout
from afdash.recording import Recording
from afdash.signals import AtrialSignals
from afdash.simulation.params import ROTOR_CASES, SITES, Acquisition, EpisodeParams
from afdash.simulation.propagation import propagate
from afdash.simulation.simulate import observe
from afdash.studies import phase_breaks
from testkit import waves
from testkit.data import SHARED


def run(atrial: AtrialSignals, method: str = "auto") -> Estimate:
    return ESTIMATORS[method].estimate(atrial, ESTIMATORS[method].params())


def prepared(recording: Recording, **settings: object) -> Prepared:
    return prepare(recording, Settings(**settings), Cache())


def table(name: str) -> list[dict[str, str]]:
    with open(SHARED / name, newline="") as file:
        return list(csv.DictReader(file))


def summary(found: Sequence[float], truth: Sequence[float]) -> str:
    error = np.abs(np.subtract(found, truth))
    return (
        f"{np.sum(error <= 1)} of {len(error)} within 1 Hz, {np.isnan(error).sum()} without an answer, "
        f"median error {np.median(np.nan_to_num(error, nan=np.inf)):.2f} Hz"
    )


def coverage(intervals: Sequence[Sequence[float] | None], truth: Sequence[float]) -> str:
    low, high, rate = np.array([(*ends, hz) for ends, hz in zip(intervals, truth, strict=True) if ends is not None]).T
    held = np.mean((low <= rate) & (rate <= high))
    return (
        f"interval holds the truth in {held:.0%} of {len(rate)}, median half-width {np.median(high - low) / 2:.2f} Hz"
    )


def by_quality(quality: Sequence[float], error: Sequence[float]) -> None:
    quality, error = np.array(quality)[np.isfinite(error)], np.abs(error)[np.isfinite(error)]
    print(f"  rank correlation of quality and error {spearmanr(quality, error).statistic:.2f}")
    for low, high in ((0, 0.25), (0.25, 0.5), (0.5, 0.75), (0.75, 1.01)):
        if len(group := error[(quality >= low) & (quality < high)]):
            spread = f"median error {np.median(group):.2f} Hz, {np.mean(group > 0.5):.0%} over 0.5 Hz"
            print(f"  quality {low:.2f}-{min(high, 1):.2f}: {len(group)} answers, {spread}")


def intracardiac() -> None:
    """Three surface leads against the rate in the right atrium, in 10 s windows."""
    windows, truth = [], []
    for name, group in groupby(table("iafdb/reference.csv"), lambda row: row["record"]):
        rows = list(group)
        recording = read_recording(SHARED / "iafdb" / f"{name}.hea")
        atrial = prepared(recording, duration_s=40, leads=rows[0]["surface_leads"].split()).atrial
        windows += [atrial.window(float(row["start_s"]), 10) for row in rows]
        truth += [float(row["rate_hz"]) for row in rows]
    for method in ("welch", "wavelet"):
        print(f"{method}: {summary([run(window, method).df_hz for window in windows], truth)}")
    found = [run(window) for window in windows]
    print(f"auto: {summary([one.df_hz for one in found], truth)}")
    print(f"  {coverage([one.df_interval_hz for one in found], truth)}")
    by_quality([one.quality for one in found], np.subtract([one.df_hz for one in found], truth))
    print(f"auto, first 5 s: {summary([run(window.window(0, 5)).df_hz for window in windows], truth)}")
    alone = [run(_leads(window, [lead])).df_hz for window in windows for lead in range(3)]
    print(f"auto, each lead alone: {summary(alone, np.repeat(truth, 3))}")


def _leads(atrial: AtrialSignals, rows: Sequence[int]) -> AtrialSignals:
    left_out = (None if lead in rows else "left out" for lead in range(len(atrial.lead_names)))
    return replace(atrial, lead_problems=tuple(left_out))


def _harder(atrial: AtrialSignals, rng: np.random.Generator) -> Iterator[tuple[str, AtrialSignals, float]]:
    """Copies of a map, each with the factor by which its rates have changed."""
    yield "as it is", atrial, 1.0
    yield "no positions", replace(atrial, positions_mm=None), 1.0
    for snr_db in (10, 0):
        noise = rng.normal(0, atrial.signals_mv.std() * 10 ** (-snr_db / 20), atrial.signals_mv.shape)
        yield f"noise added at {snr_db} dB", replace(atrial, signals_mv=atrial.signals_mv + noise), 1.0
    for count in (64, 32, 16):
        yield f"{count} random leads", _leads(atrial, rng.permutation(len(atrial.lead_names))[:count]), 1.0
    for duration_s in (4, 2):
        yield f"{duration_s} s", atrial.window(3, duration_s), 1.0
    for speed in (0.93, 1.25):
        yield f"played at {speed:g} times the speed", replace(atrial, fs_hz=atrial.fs_hz * speed), speed


def driver() -> None:
    """The HDF of the six reference simulations, and of harder copies."""
    layout, rng = read_layout(SHARED / "simulated-af/electrodes.csv"), np.random.default_rng(0)
    results: dict[str, list[tuple[float, float]]] = {}
    for path in sorted((SHARED / "simulated-af").glob("*.mat")):
        atrial = prepared(replace(read_recording(path), layout=layout)).atrial
        driver_hz = float(np.load(path.with_name(f"{path.stem}_truth.npz"))["driver_hz"])
        for name, copy, speed in _harder(atrial, rng):
            results.setdefault(name, []).append((run(copy).hdf_hz, driver_hz * speed))
    for name, pairs in results.items():
        print(f"{name}: {summary(*np.transpose(pairs))}")


def rotors() -> None:
    """The HDF of afdash's eleven rotors, by every method."""
    episodes = [propagate(case) for case in ROTOR_CASES]
    truth = [episode.truth.driver_hz for episode in episodes]
    for name, acquisition in {
        "64 leads": Acquisition(layout="64"),
        "64 leads, white noise at 1 dB": Acquisition(layout="64", white_snr_db=1),
        "64 leads, harmonic noise at 1 dB": Acquisition(layout="64", harmonic_snr_db=1),
        "64 leads, ventricular beats": Acquisition(layout="64", ventricles=True, white_snr_db=20),
        "16 leads": Acquisition(layout="16"),
    }.items():
        print(name)
        signals = [prepared(observe(episode, acquisition).recording).atrial for episode in episodes]
        for method in ESTIMATORS:
            found = [run(atrial, method) for atrial in signals]
            print(f"  {method}: {summary([one.hdf_hz for one in found], truth)}")
            if method == "auto":
                print(f"    {coverage([one.hdf_interval_hz for one in found], truth)}")


def harmonics() -> None:
    """Slow rhythms that all the atria follow 1:1, where any faster HDF is a harmonic."""
    rates_hz = np.linspace(3.3, 5.1, len(SITES))
    for mechanism in ("flutter", "focus"):
        cases = [
            EpisodeParams(mechanism=mechanism, site=site, driver_hz=rate_hz, duration_s=5, disorganisation=0, seed=seed)
            for seed, (site, rate_hz) in enumerate(zip(SITES, rates_hz, strict=True))
        ]
        episodes = [propagate(case) for case in cases]
        found = [run(prepared(observe(episode, Acquisition()).recording).atrial) for episode in episodes]
        truth = [episode.truth.driver_hz for episode in episodes]
        print(f"{mechanism}, atrial rate: {summary([one.df_hz for one in found], truth)}")
        print(f"{mechanism}, HDF: {summary([one.hdf_hz for one in found], truth)}")
        print(f"  {coverage([one.hdf_interval_hz for one in found], truth)}")


def breaks() -> None:
    """The simulation of Cabasson et al. with its largest phase breaks, 60 trials."""
    trials = phase_breaks.broken_tones(60, 0.5, np.random.default_rng(0))
    for method in ("auto", "wa-cycle", "median-ssa", "fft-raw"):
        found = [run(AtrialSignals.from_array(trial, phase_breaks.FS_HZ), method).lead_df_hz[0] for trial in trials]
        low, high = np.nanpercentile(found, [2.5, 97.5])
        print(f"{method}: 95% of the trials in {low:.2f}-{high:.2f} Hz, {np.isnan(found).sum()} without an answer")


def calibration() -> None:
    """Three leads of wandering f-waves in coloured noise, from clear to buried, 4 to 30 s long."""
    rng, found, truth = np.random.default_rng(0), [], []
    for _ in range(300):
        rate_hz, duration_s = rng.uniform(3.5, 10), rng.choice([4, 10, 30])
        signals = waves.f_waves(rng, 3, rate_hz, duration_s, rng.uniform(0, 1))
        signals += 10 ** rng.uniform(-0.5, 0.7) * waves.noise(rng, 3, duration_s, rng.uniform(0, 2))
        found.append(run(AtrialSignals.from_array(signals, waves.FS_HZ)))
        truth.append(rate_hz)
    print(f"recording: {summary([one.df_hz for one in found], truth)}")
    print(f"  {coverage([one.df_interval_hz for one in found], truth)}")
    by_quality([one.quality for one in found], np.subtract([one.df_hz for one in found], truth))
    print(f"HDF: {summary([one.hdf_hz for one in found], truth)}")
    print(f"  {coverage([one.hdf_interval_hz for one in found], truth)}")
    leads = [(one, lead, hz) for one, hz in zip(found, truth, strict=True) for lead in np.flatnonzero(one.lead_trusted)]
    lead_truth = [hz for _, _, hz in leads]
    lead_hz = [one.lead_df_hz[lead] for one, lead, _ in leads]
    print(f"trusted leads: {summary(lead_hz, lead_truth)}")
    print(f"  {coverage([one.lead_interval_hz[lead] for one, lead, _ in leads], lead_truth)}")
    by_quality([one.lead_quality[lead] for one, lead, _ in leads], np.subtract(lead_hz, lead_truth))


def abstention() -> None:
    """How often `auto` answers by itself, without the rhythm check that comes before every method."""
    rng = np.random.default_rng(0)
    shapes = [(n_leads, duration_s) for n_leads in (1, 3, 12, 64) for duration_s in (2, 10, 30)] * 8
    for name, slope in (("white", 0), ("pink", 1), ("brown", 2)):
        found = [run(AtrialSignals.from_array(waves.noise(rng, *shape, slope), waves.FS_HZ)).df_hz for shape in shapes]
        print(f"{name} noise: an answer in {np.isfinite(found).sum()} of {len(found)}")
    rows = sorted(table("chapman/labels.csv"), key=lambda row: row["rhythm"])
    for rhythm, group in groupby(rows, lambda row: row["rhythm"]):
        found = [run(prepared(read_recording(SHARED / "chapman" / f"{row['record']}.hea")).atrial) for row in group]
        gaps_hz = np.array([one.hdf_hz - one.df_hz for one in found])
        answers, gap_hz = np.isfinite(gaps_hz).sum(), np.nanmax([0, *gaps_hz])
        print(f"12-lead {rhythm}: an answer in {answers} of {len(found)}, HDF at most {gap_hz:.1f} Hz above the rate")


PARTS = {part.__name__: part for part in (intracardiac, driver, rotors, harmonics, breaks, calibration, abstention)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown part {unknown.pop()!r}; there are: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()
