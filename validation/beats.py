"""Beat detection on annotated Holters, on simulated rhythms and on atria alone, beside wfdb's XQRS."""

import time
from collections.abc import Iterator

import numpy as np
import wfdb
from wfdb import processing

from afdash import read_recording
from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import find_beats
from afdash.simulation.ecg import Heart, Stretch, random_leads, simulate_ecg
from testkit.ecg import beat_errors, conditioned
from testkit.evidence.intervals import Figure, share
from testkit.evidence.page import Headline, Part, Table, counted
from testkit.evidence.records import MITDB, Data

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
N_HEARTS = 18
CONDUCTIONS = ("narrow", "narrow", "left block", "narrow", "narrow", "right block")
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


def _own(signals_mv: np.ndarray, fs_hz: float) -> tuple[np.ndarray, float]:
    """The beats, and the CPU time that finding them in the filtered leads took."""
    leads, started = conditioned(signals_mv, fs_hz), time.process_time()
    return find_beats(leads, Preprocessing()), time.process_time() - started


def _xqrs(signals_mv: np.ndarray, fs_hz: float) -> tuple[np.ndarray, float]:
    started = time.process_time()
    return processing.xqrs_detect(
        signals_mv[0].astype(float), fs_hz, verbose=False
    ) / fs_hz, time.process_time() - started


def _counts(truth_s: np.ndarray, found_s: np.ndarray) -> tuple[int, int, int]:
    return len(truth_s), *beat_errors(truth_s, found_s)


def _f1(counts: list[tuple[int, int, int]], patients: list[str], digits: int) -> Figure:
    n_beats, missed, false = np.transpose(counts)
    return share(2 * (n_beats - missed), patients, 2 * n_beats - missed + false, digits)


def holters(data: Data) -> Iterator[Part]:
    detectors = {"afdash, both leads": (_own, 2), "afdash, first lead": (_own, 1), "XQRS, first lead": (_xqrs, 1)}
    records = data.records("mitdb", MITDB)
    counts, seconds = {name: [] for name in detectors}, dict.fromkeys(detectors, 0.0)
    for record in records:
        recording, notes = read_recording(record.header), wfdb.rdann(str(record.header.with_suffix("")), "atr")
        truth_s = notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / recording.fs_hz
        for name, (detector, n_leads) in detectors.items():
            found_s, spent_s = detector(recording.signals_mv[:n_leads], recording.fs_hz)
            counts[name].append(_counts(truth_s, found_s))
            seconds[name] += spent_s
    patients = [record.patient for record in records]
    f1 = {name: _f1(counts[name], patients, 2) for name in detectors}
    both, _, xqrs = detectors
    rows = [[name, f1[name], *np.sum(counts[name], axis=0)[1:], f"{seconds[name] / seconds[xqrs]:.2f}"] for name in f1]
    shaped = "partly. Nothing was learned from them, but their error counts led to more ectopic beats in learning"
    cases = counted(int(np.sum(counts[both], axis=0)[0]), "beats", patients)
    yield Table(("Detector", "F1", "Missed", "False", "CPU time against XQRS"), rows, cases, "XQRS", shaped)
    yield Headline("Beat detection on MIT-BIH Holters, F1", f1[both], f1[xqrs], "wfdb's XQRS", "partly")


def simulated(data: Data) -> Iterator[Part]:
    rows = []
    for label, stretch in RHYTHMS.items():
        counts = {_own: [], _xqrs: []}
        for seed in range(N_HEARTS):
            rng = np.random.default_rng(seed)
            heart = Heart.random(rng, CONDUCTIONS[seed % len(CONDUCTIONS)])
            ecg = simulate_ecg([stretch], heart, random_leads(1, rng), seed=seed)
            for detector, found in counts.items():
                found.append(_counts(ecg.beats_s, detector(ecg.signals_mv, ecg.fs_hz)[0]))
        rows.append([label, *(_f1(found, list(map(str, range(N_HEARTS))), 1) for found in counts.values())])
    cases = f"{N_HEARTS} hearts of the light ECG model, for 20 s in one lead of random direction"
    yield Table(
        ("Rhythm", "afdash, F1", "XQRS, F1"), rows, cases, "XQRS", "yes. The network learned on other such hearts"
    )

    rng, invented = np.random.default_rng(0), {}
    paths = [path for name in ("simulated-af", "simulated-rotors") for path in sorted(data.folder(name).glob("*.mat"))]
    for recording in map(read_recording, paths):
        signals, fs_hz = recording.signals_mv, recording.fs_hz
        parts = [("The whole map", signals)]
        for _ in range(3):
            leads = signals[rng.choice(len(signals), 2, replace=False)]
            parts += [("One lead", leads[:1]), ("Two leads for 3 s", leads[:, : round(3 * fs_hz)])]
        for label, part in parts:
            invented.setdefault(label, []).append([len(detector(part, fs_hz)[0]) > 0 for detector in (_own, _xqrs)])
    rows = [[label, *(f"{n} of {len(found)}" for n in np.sum(found, axis=0))] for label, found in invented.items()]
    cases = f"{len(paths)} maps of `simulated-af` and `simulated-rotors`"
    yield Table(("Atria alone", "afdash finds beats in", "XQRS finds beats in"), rows, cases, "XQRS", "no")
