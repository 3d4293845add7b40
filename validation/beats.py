"""Accuracy and speed of beat detection: `python -m validation.beats`. The detector learned from none of these data."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb
from wfdb import processing

import afdash
from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import find_beats
from afdash.simulation.ecg import Heart, Stretch, random_leads, simulate_ecg
from testkit.data import SHARED
from testkit.ecg import beat_errors, conditioned

DEFAULTS = Preprocessing()
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
RHYTHMS = {
    "AF at 40": Stretch("fibrillation", 20, 40, atrial_mv=0.06),
    "AF at 180": Stretch("fibrillation", 20, 180),
    "regular at 220": Stretch("junctional", 20, 220),
    "2:1 flutter": Stretch("flutter", 20, 150, atrial_hz=5, atrial_mv=0.1),
    "paced": Stretch("sinus", 20, 70, pacing="dual", ventricular_ectopy=0.1),
    "bigeminy": Stretch("sinus", 20, 75, ventricular_ectopy=0.5, ectopy_every=2),
    "AV block": Stretch("sinus", 20, 70, block_every=3),
    "noise": Stretch("sinus", 20, 80, muscle_mv=0.08, motion_mv=0.12),
}


def _figure(counts: np.ndarray) -> str:
    n_beats, missed, false = counts
    return (
        f"F1 {1 - (missed + false) / (2 * n_beats - missed + false):.4f} ({missed} of {n_beats} missed, {false} false)"
    )


def _counts(truth_s: np.ndarray, found_s: np.ndarray) -> np.ndarray:
    return np.array([len(truth_s), *beat_errors(truth_s, found_s)])


def annotated(name: str, headers: list[Path], extension: str) -> None:
    """Beside wfdb's XQRS, which takes one lead."""
    counts, seconds = np.zeros((3, 3), dtype=int), np.zeros(3)
    for header in headers:
        record, notes = wfdb.rdrecord(str(header.with_suffix(""))), wfdb.rdann(str(header.with_suffix("")), extension)
        truth_s = notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / record.fs
        every, first = (conditioned(record.p_signal.T[:n_leads], record.fs) for n_leads in (None, 1))
        for row, leads in enumerate((every, first, None)):
            start = time.process_time()
            if leads:
                found_s = find_beats(leads, DEFAULTS)
            else:
                found_s = processing.xqrs_detect(record.p_signal[:, 0], record.fs, verbose=False) / record.fs
            seconds[row] += time.process_time() - start
            counts[row] += _counts(truth_s, found_s)
    for label, row, spent in zip(("both leads", "first lead", "XQRS, first lead"), counts, seconds, strict=True):
        print(f"{name}, {label}: {_figure(row)}, {spent / seconds[-1]:.3f} of XQRS's CPU time")


def _parts(signals_mv: np.ndarray, fs_hz: float, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    yield "whole maps", signals_mv
    for _ in range(5):
        yield "single leads", signals_mv[rng.choice(len(signals_mv), 1)]
        yield "3 s of two leads", signals_mv[rng.choice(len(signals_mv), 2, replace=False), : round(3 * fs_hz)]


def atria_alone() -> None:
    rng, found = np.random.default_rng(0), {}
    for path in sorted(SHARED.glob("simulated-*/*.mat")):
        recording = afdash.read_recording(path)
        for label, part in _parts(recording.signals_mv, recording.fs_hz, rng):
            found.setdefault(label, []).append(len(find_beats(conditioned(part, recording.fs_hz), DEFAULTS)))
    for label, counts in found.items():
        print(f"simulated-af and simulated-rotors, {label}: beats in {np.count_nonzero(counts)} of {len(counts)}")


def light_model(n_hearts: int = 24) -> None:
    """One or two leads of random direction; every third heart has a bundle-branch block."""
    for label, stretch in RHYTHMS.items():
        counts = np.zeros(3, dtype=int)
        for seed in range(n_hearts):
            rng = np.random.default_rng(seed)
            heart = Heart.random(rng, ("narrow", "narrow", "left block", "narrow", "narrow", "right block")[seed % 6])
            ecg = simulate_ecg([stretch], heart, random_leads(1 + seed // 6 % 2, rng), seed=seed)
            counts += _counts(ecg.beats_s, find_beats(conditioned(ecg.signals_mv, ecg.fs_hz), DEFAULTS))
        print(f"light ECG model, {label}: {_figure(counts)}")


if __name__ == "__main__":
    light_model()
    atria_alone()
    annotated("aftdb", sorted(SHARED.glob("aftdb/*.hea")), "qrs")
    annotated("MIT-BIH", sorted([*SHARED.glob("mitdb/*.hea"), *SHARED.glob("episodes/[0-9]*.hea")]), "atr")
