"""Missing samples. Short gaps are bridged; nothing is ever filtered or joined across a long one."""

import numpy as np

MAX_BRIDGE_S = 0.1  # about half an atrial cycle


def runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of True starts, and where it stops (exclusive)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _unbroken(missing: np.ndarray, fs_hz: float) -> slice:
    starts, stops = runs(missing)
    long = stops - starts > max(1, MAX_BRIDGE_S * fs_hz)
    firsts, lasts = np.append(0, stops[long]), np.append(starts[long], len(missing))
    best = np.argmax(lasts - firsts)
    return slice(int(firsts[best]), int(lasts[best]))


def has_long_gap(lead: np.ndarray, fs_hz: float) -> bool:
    return _unbroken(~np.isfinite(lead), fs_hz) != slice(0, len(lead))


def longest_stretch(signals_mv: np.ndarray, fs_hz: float) -> slice:
    """The longest stretch that some lead covers without a long gap; empty if there are no samples at all."""
    best = slice(0, 0)
    for lead in signals_mv:
        stretch = _unbroken(~np.isfinite(lead), fs_hz)
        if stretch.stop - stretch.start > best.stop - best.start:
            best = stretch
        if best == slice(0, len(lead)):
            break
    return best


def bridge(lead: np.ndarray) -> np.ndarray:
    """Fill the missing samples with straight lines."""
    known = np.isfinite(lead)
    if known.all():
        return lead
    return np.interp(np.arange(len(lead)), np.flatnonzero(known), lead[known])
