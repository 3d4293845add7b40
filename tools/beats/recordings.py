"""Patients' ECGs to learn from: `cpsc2021` with its annotated beats, and `cinc2017` with model-labelled ones."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from wfdb import processing

from afdash.atrial import filters

FS_HZ = 200
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
LIKE_BEATS = 0.85  # correlation with the median QRS
FEWEST_LIKE = 0.6  # share of a record's detections
QUIET = 0.3  # of the QRS's size: what is left after subtracting the median beat cannot be another beat
NO_ROOM = 1.25  # usual intervals: in sinus rhythm no beat lies between two this close


@dataclass(frozen=True, eq=False)
class Labelled:
    signals_mv: np.ndarray  # (n_leads, n_samples) at FS_HZ
    beats_s: np.ndarray
    known: np.ndarray  # (n_samples,): False where there may be a beat that `beats_s` lacks


def annotated(folder: Path) -> list[Labelled]:
    found = []
    for header in sorted(folder.glob("*.hea")):
        record, notes = wfdb.rdrecord(str(header.with_suffix(""))), wfdb.rdann(str(header.with_suffix("")), "atr")
        signals = filters.highpass(filters.resample(record.p_signal.T, FS_HZ, round(record.fs)), FS_HZ, 0.5)
        beats_s = notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / record.fs
        found.append(Labelled(signals, beats_s, np.ones(signals.shape[1], dtype=bool)))
    return found


def hand_held(folder: Path) -> list[Labelled]:
    with open(folder / "labels.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["rhythm"] != "noisy"]
    found = []
    for row in rows:
        record = wfdb.rdrecord(str(folder / row["record"]))
        lead = filters.resample(np.nan_to_num(record.p_signal[:, 0]), FS_HZ, round(record.fs))
        if labelled := _label(lead, sinus=row["rhythm"] == "normal"):
            found.append(labelled)
    return found


def _label(lead: np.ndarray, sinus: bool) -> Labelled | None:
    """XQRS's detections that look alike. Between them the truth is known only where no other beat can be."""
    band = filters.bandpass(lead, FS_HZ, 2.0, 30.0)
    qrs, shifts, beat = np.arange(-16, 17), np.arange(-10, 11), np.arange(-50, 90)
    marks = processing.xqrs_detect(lead, FS_HZ, verbose=False).astype(int)
    marks = marks[(marks > -beat[0] + shifts[-1]) & (marks < len(lead) - beat[-1] - shifts[-1])]
    if len(marks) < 8:
        return None
    marks += shifts[np.abs(band[marks[:, None] + shifts]).argmax(axis=1)] // 2
    usual = np.median(band[marks[:, None] + qrs], axis=0)
    shapes = band[np.clip(marks[:, None, None] + shifts[:, None] + qrs, 0, len(lead) - 1)]
    likeness = shapes @ usual / (np.linalg.norm(shapes, axis=-1) * np.linalg.norm(usual) + 1e-12)
    like = likeness.max(axis=1) > LIKE_BEATS
    if like.mean() < FEWEST_LIKE:
        return None
    beats = np.unique((marks + shifts[likeness.argmax(axis=1)])[like])
    around = np.clip(beats[:, None] + beat, 0, len(lead) - 1)
    rest = band.copy()
    template = np.median(band[around], axis=0)
    for samples in around:
        rest[samples] -= template
    known = np.zeros(len(lead), dtype=bool)
    known[around[:, (beat > -30) & (beat < 36)]] = True
    intervals = np.diff(beats)
    for first, interval in zip(beats, intervals, strict=False):
        quiet = np.abs(rest[first + 20 : first + interval - 20]).max(initial=0) < QUIET * np.abs(usual).max()
        known[first : first + interval] |= quiet or (sinus and interval < NO_ROOM * np.median(intervals))
    centre = usual**2 @ qrs / (usual**2).sum()
    return Labelled(lead[None], (beats + centre) / FS_HZ, known)
