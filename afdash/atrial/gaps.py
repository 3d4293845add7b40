"""Missing samples, which are NaN. Short gaps are bridged; nothing is ever filtered or joined across a long one.

`faults.py` turns dropouts, saturation and outliers into NaN first, so they are gaps too.
"""

import math
from collections.abc import Sequence

import numpy as np

MAX_BRIDGE_S = 0.1  # about half an atrial cycle


def runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index at which each run of True starts, and the index just after its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _long_gaps(lead: np.ndarray, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and stops of the gaps that are too long to bridge."""
    known = np.isfinite(lead)
    if known.all():
        return np.empty(0, int), np.empty(0, int)
    starts, stops = runs(~known)
    long = stops - starts > max(1, MAX_BRIDGE_S * fs_hz)
    return starts[long], stops[long]


def has_long_gap(lead: np.ndarray, fs_hz: float) -> bool:
    return len(_long_gaps(lead, fs_hz)[0]) > 0


def unbroken_stretches(lead: np.ndarray, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and stops of the stretches between a lead's long gaps. A flat lead has none."""
    if not np.fmax.reduce(lead) > np.fmin.reduce(lead):
        return np.empty(0, int), np.empty(0, int)
    gap_starts, gap_stops = _long_gaps(lead, fs_hz)
    starts, stops = np.append(0, gap_stops), np.append(gap_starts, len(lead))
    return starts[stops > starts], stops[stops > starts]


def best_stretch(leads: Sequence[np.ndarray], fs_hz: float) -> slice:
    """Choose the stretch to analyse. Only the leads that have no long gap in it can be used.

    It has the largest product of its length and the square root of the number of those leads: more leads only average
    out noise, since they all see the same heart. The stretch is empty if no lead has a signal.
    """
    if not any(has_long_gap(lead, fs_hz) for lead in leads):
        return slice(0, len(leads[0]) if len(leads) else 0)
    starts, stops = map(np.concatenate, zip(*(unbroken_stretches(lead, fs_hz) for lead in leads), strict=True))
    best, best_score = slice(0, 0), 0.0
    longest_first = np.argsort(starts - stops, kind="stable")
    for first, longest in dict.fromkeys(zip(starts[longest_first], (stops - starts)[longest_first], strict=True)):
        if longest * math.sqrt(len(leads)) <= best_score:
            break
        # The leads that have signal at `first`, from the one that keeps it longest: `k` leads last until `ends[k - 1]`.
        ends = np.sort(stops[(starts <= first) & (stops > first)])[::-1]
        scores = (ends - first) * np.sqrt(np.arange(1, len(ends) + 1))
        if scores.max() > best_score:
            best, best_score = slice(int(first), int(ends[scores.argmax()])), scores.max()
    return best


def covered(leads: Sequence[np.ndarray], fs_hz: float, edges: np.ndarray) -> np.ndarray:
    """Tell for each interval between the samples `edges` whether some lead has signal throughout it."""
    found = np.zeros(len(edges) - 1, bool)
    for lead in leads:
        for start, stop in zip(*unbroken_stretches(lead, fs_hz), strict=True):
            found[np.searchsorted(edges, start) : np.searchsorted(edges, stop, "right") - 1] = True
    return found & (np.diff(edges) > 0)


def bridge(lead: np.ndarray) -> np.ndarray:
    """Fill the missing samples with straight lines."""
    known = np.isfinite(lead)
    if known.all():
        return lead
    return np.interp(np.arange(len(lead)), np.flatnonzero(known), lead[known])
