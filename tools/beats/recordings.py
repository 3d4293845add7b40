"""Patients' ECGs to learn from: `cpsc2021` with its annotated beats, and `cinc2017` with model-labelled ones."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from wfdb import processing

from afdash.atrial import filters
from tools.records import read_labels

FS_HZ = 200
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
QRS, BEAT, SHIFTS = np.arange(-16, 17), np.arange(-50, 90), np.arange(-10, 11)  # samples from a mark
# The limits for labelling were chosen by hand.
AFTER_T_S = 0.38  # a detection this long after a beat cannot be its T wave
BEFORE_BEAT_S = 0.25  # a detection this long before a beat cannot be its P wave
FEWEST_DETECTIONS, FEWEST_USUAL = 8, 4  # in a record that is labelled
AROUND_BEAT = np.arange(-29, 36)  # samples from a beat in which no other beat can be
LIKE_ECTOPIC = 0.95  # correlation with two other detections
LIKE_BEATS = 0.85  # correlation with the median QRS
ECTOPIC_COPIES = 5  # records with ectopic beats are few and teach the most
FEWEST_LIKE = 0.6  # the least share of a record's detections that must look alike
QUIET = 0.3  # a rest below this share of the QRS, after subtracting the median beat, cannot be a beat
NO_ROOM = 1.25  # usual intervals: in sinus rhythm no beat lies between two this close


@dataclass(frozen=True, eq=False)
class Labelled:
    signals_mv: np.ndarray  # (n_leads, n_samples) at FS_HZ
    beats_s: np.ndarray
    known: np.ndarray  # (n_samples,): False where there may be a beat that `beats_s` lacks
    ectopic: bool = False


def annotated(folder: Path) -> list[Labelled]:
    found = []
    for header in sorted(folder.glob("*.hea")):
        record, notes = wfdb.rdrecord(str(header.with_suffix(""))), wfdb.rdann(str(header.with_suffix("")), "atr")
        signals = filters.highpass(filters.resample(record.p_signal.T, FS_HZ, round(record.fs)), FS_HZ, 0.5)
        beats_s = notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / record.fs
        found.append(Labelled(signals, beats_s, np.ones(signals.shape[1], dtype=bool)))
    return found


def readable_labels(folder: Path) -> dict[str, str]:
    """Return the rhythm of each record of `cinc2017` that is not labelled as too noisy."""
    return {name: rhythm for name, rhythm in read_labels(folder).items() if rhythm != "noisy"}


def hand_held(folder: Path) -> list[Labelled]:
    found = []
    for name, rhythm in readable_labels(folder).items():
        record = wfdb.rdrecord(str(folder / name))
        lead = filters.resample(np.nan_to_num(record.p_signal[:, 0]), FS_HZ, round(record.fs))
        if labelled := _label(lead, sinus=rhythm == "normal"):
            found += [labelled] * (ECTOPIC_COPIES if labelled.ectopic else 1)
    return found


def _correlations(band: np.ndarray, marks: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Return the correlation of the wave at each mark with each QRS shape, as (n_marks, n_shifts, n_shapes)."""
    waves = band[np.clip(marks[:, None, None] + SHIFTS[:, None] + QRS, 0, len(band) - 1)]
    return waves @ shapes.T / (np.linalg.norm(waves, axis=-1)[..., None] * np.linalg.norm(shapes, axis=1) + 1e-12)


def _steepest(band: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Return whether each mark's wave is steeper than anything just before it, which a T wave is not."""
    slope = np.abs(np.gradient(band))
    before = np.maximum(marks[:, None] + np.arange(-round(AFTER_T_S * FS_HZ), 2 * QRS[0]), 0)
    return slope[marks[:, None] + QRS].max(axis=1) > slope[before].max(axis=1)


def _ectopic(band: np.ndarray, others: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return the ectopic beats: detections of another shape that recurs, and that are too late to be a T wave."""
    since = others[:, None] - usual
    others = others[((since > AFTER_T_S * FS_HZ) | (since < -BEFORE_BEAT_S * FS_HZ)).all(axis=1)]
    if len(others) < 3:
        return others[:0]
    peers = (_correlations(band, others, band[others[:, None] + QRS]).max(axis=1) > LIKE_ECTOPIC).sum(axis=1) - 1
    others = others[(peers >= 2) & _steepest(band, others)]
    energy = np.gradient(band)[others[:, None] + QRS] ** 2
    return others + np.rint(energy @ QRS / energy.sum(axis=1)).astype(int)


def _label(lead: np.ndarray, sinus: bool) -> Labelled | None:
    """Label a record with those detections of XQRS that look alike, or return None if too few do.

    A stretch between them counts as known only if no other beat can lie in it.
    """
    band = filters.bandpass(lead, FS_HZ, 2.0, 30.0)
    marks = processing.xqrs_detect(lead, FS_HZ, verbose=False).astype(int)
    marks = marks[(marks > -BEAT[0] + 2 * SHIFTS[-1]) & (marks < len(lead) - BEAT[-1] - 2 * SHIFTS[-1])]
    if len(marks) < FEWEST_DETECTIONS:
        return None
    marks += SHIFTS[np.abs(band[marks[:, None] + SHIFTS]).argmax(axis=1)] // 2
    shape = np.median(band[marks[:, None] + QRS], axis=0)
    correlations = _correlations(band, marks, shape[None])[..., 0]
    like = correlations.max(axis=1) > LIKE_BEATS
    usual = np.unique((marks + SHIFTS[correlations.argmax(axis=1)])[like])
    ectopic = _ectopic(band, marks[~like], usual) if not sinus else usual[:0]
    if len(usual) < FEWEST_USUAL or len(usual) + len(ectopic) < FEWEST_LIKE * len(marks):
        return None
    if _steepest(band, usual).mean() < FEWEST_LIKE:
        return None
    rest, template = band.copy(), np.median(band[usual[:, None] + BEAT], axis=0)
    for sample in usual:
        rest[sample + BEAT] -= template
    for sample in ectopic:
        rest[sample - 20 : sample + round(AFTER_T_S * FS_HZ) + 10] = 0
    beats, known = np.union1d(usual, ectopic), np.zeros(len(lead), dtype=bool)
    known[beats[:, None] + AROUND_BEAT] = True
    intervals = np.diff(beats)
    for first, interval in zip(beats, intervals, strict=False):
        quiet = np.abs(rest[first + 20 : first + interval - 20]).max(initial=0) < QUIET * np.abs(shape).max()
        known[first : first + interval] |= quiet or (sinus and interval < NO_ROOM * np.median(intervals))
    centre = shape**2 @ QRS / (shape**2).sum()
    return Labelled(lead[None], np.sort(np.append(usual + centre, ectopic)) / FS_HZ, known, len(ectopic) > 0)
