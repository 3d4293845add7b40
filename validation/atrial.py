"""Accuracy of the rhythm check and QRST cancellation: `python -m validation.atrial`."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import wfdb

from afdash.atrial import filters
from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import Conditioned, condition, extract, find_beats
from afdash.frequency.registry import estimator
from afdash.rhythm.assess import assess_rhythm
from afdash.simulation.params import Acquisition, EpisodeParams
from afdash.simulation.propagation import propagate
from afdash.simulation.simulate import observe
from testkit.data import SHARED
from testkit.ecg import correlations

DEFAULTS = Preprocessing()
CANCELLATIONS = ("template", "svd", "bayesian")
WINDOW_S = 10
RHYTHMS = {"(N": "sinus", "(B": "sinus", "(T": "sinus", "(AFIB": "AF", "(AFL": "flutter"}
ACQUISITIONS = {
    "80 bpm": {},
    "130 bpm": {"heart_rate_bpm": 130},
    "ectopics, drift, mains, bad leads": {
        "ectopic_percent": 10,
        "drift_mv": 0.2,
        "mains_mv": 0.05,
        "bad_percent": 5,
        "white_snr_db": 20,
    },
}


def _table(path: Path) -> list[dict[str, str]]:
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def _load(record: Path, **options: object) -> Conditioned:
    read = wfdb.rdrecord(str(record), **options)
    return condition(read.p_signal.T, read.fs, [str(i) for i in range(read.n_sig)], DEFAULTS)


def _rhythm_windows(notes: wfdb.Annotation, duration_s: float) -> Iterator[tuple[str, float]]:
    """Windows that lie wholly inside one annotated rhythm."""
    changes = [(at / notes.fs, text.strip("\0")) for at, text in zip(notes.sample, notes.aux_note, strict=True)]
    changes = [(0.0, "(N"), *(change for change in changes if change[1].startswith("(")), (duration_s, "")]
    for (start_s, text), (stop_s, _) in pairwise(changes):
        if text in RHYTHMS:
            yield from ((RHYTHMS[text], first_s) for first_s in np.arange(start_s, stop_s - WINDOW_S, WINDOW_S))


def annotated(database: str) -> None:
    verdicts = defaultdict(list)
    for header in sorted((SHARED / database).glob("*.hea")):
        leads, notes = _load(header.with_suffix("")), wfdb.rdann(str(header.with_suffix("")), "atr")
        beats_s = find_beats(leads, DEFAULTS)
        for label, start_s in _rhythm_windows(notes, leads.signals_mv.shape[1] / leads.fs_hz):
            verdicts[label].append(assess_rhythm(leads, beats_s, DEFAULTS, (start_s, start_s + WINDOW_S)))
    _print_verdicts(database, verdicts)


def _print_verdicts(database: str, verdicts: dict[str, list]) -> None:
    for label, found in verdicts.items():
        right = sum(verdict.fibrillatory == (label != "sinus") for verdict in found)
        print(f"{database}: {label} right in {right} of {len(found)}")


def twelve_leads() -> None:
    verdicts = defaultdict(list)
    for row in _table(SHARED / "chapman" / "labels.csv"):
        leads = _load(SHARED / "chapman" / row["record"])
        atrial = extract(leads, find_beats(leads, DEFAULTS), DEFAULTS)
        verdicts[row["rhythm"]].append(assess_rhythm(leads, atrial.beats_s, DEFAULTS))
    _print_verdicts("chapman", verdicts)


def intracardiac() -> None:
    hits = defaultdict(list)
    for record, group in groupby(_table(SHARED / "iafdb" / "reference.csv"), lambda row: row["record"]):
        rows = list(group)
        leads = _load(SHARED / "iafdb" / record, sampto=40_000, channel_names=rows[0]["surface_leads"].split())
        beats_s = find_beats(leads, DEFAULTS)
        for cancellation in CANCELLATIONS:
            atrial = extract(leads, beats_s, Preprocessing(cancellation=cancellation))
            for row in rows:
                start_s = float(row["start_s"])
                kept = assess_rhythm(leads, atrial.beats_s, DEFAULTS, (start_s, start_s + WINDOW_S)).fibrillatory
                for method in map(estimator, ("welch", "wavelet")):
                    df_hz = method.estimate(atrial.window(start_s, WINDOW_S), method.params()).df_hz
                    hits[cancellation, method.name].append(kept and abs(df_hz - float(row["rate_hz"])) <= 1)
    for (cancellation, name), found in hits.items():
        print(f"iafdb: {cancellation} + {name} within 1 Hz in {np.mean(found):.0%} of {len(found)} windows")


def simulated() -> None:
    scores = defaultdict(list)
    for seed, (mechanism, driver_hz) in enumerate((("rotor", 7.0), ("focus", 6.0), ("flutter", 4.5))):
        episode = propagate(EpisodeParams(mechanism=mechanism, driver_hz=driver_hz, seed=seed))
        for label, options in ACQUISITIONS.items():
            for noise_seed in (10 * seed, 10 * seed + 1):
                simulation = observe(episode, Acquisition(ventricles=True, noise_seed=noise_seed, **options))
                raw = simulation.recording
                leads = condition(raw.signals_mv, raw.fs_hz, raw.lead_names, DEFAULTS)
                truth = filters.resample(simulation.atrial_mv, 1, round(raw.fs_hz / leads.fs_hz))[leads.usable]
                beats_s = find_beats(leads, DEFAULTS)
                for cancellation in CANCELLATIONS:
                    atrial = extract(leads, beats_s, Preprocessing(cancellation=cancellation))
                    scores[label, cancellation].append(np.median(correlations(atrial.signals_mv[leads.usable], truth)))
    for (label, cancellation), found in scores.items():
        print(f"simulated, {label}: {cancellation} correlation {np.mean(found):.3f} (worst of 6: {min(found):.3f})")


if __name__ == "__main__":
    simulated()
    intracardiac()
    twelve_leads()
    annotated("mitdb")
    annotated("cpsc2021")
