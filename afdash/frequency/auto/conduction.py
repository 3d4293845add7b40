"""Is a line at twice the atrial rate a harmonic, or a driver that the rest of the atria follow 2:1?

Both make the whole torso repeat at the slower rate, so no spectrum can tell them apart. The patterns can, mostly.
Tissue that fires twice per cycle adds to the even multiples only, so over it the second stands above the first and
third. And flutter, the usual source of strong harmonics, circles an obstacle: its pattern rotates, while that of a
wave spreading from one region swings to and fro.
"""

import math

import numpy as np

# The exchange rate between the two clues is from a logistic fit to monodomain simulations of 2:1 conduction, flutter
# and focal tachycardia. The offset favours the driver, as focal tachycardia above 190 a minute is the rarest of them.
_ROTATION_DB = 13.0
_OFFSET_DB = 3.0
_SHARP_DB = -16.0  # a third harmonic above this, as in patients' flutter, marks a waveform rich in harmonics anyway
DOUBT_DB = 3.0  # evidence this close to zero comes from drivers and from harmonics alike

_MIN_NOVELTY = 0.005  # the share of the second multiple's pattern that is no copy of the first's
_FLOOR = 0.1  # of a pattern's mean power, so that a lead on its null line proves nothing
_MAX_ROUGHNESS = 0.8  # independent values have just over 1


def two_to_one_db(signals: np.ndarray, phase: np.ndarray, laplacian: np.ndarray | None) -> float:
    """The evidence for a driver, positive, or a harmonic, negative. `phase` is that of the slower rhythm, unwrapped."""
    patterns = np.exp(-1j * np.outer([1, 2, 3, 3.5], phase)) @ signals.T  # the last has only noise
    first, second = patterns[:2] / np.maximum(np.linalg.norm(patterns[:2], axis=1, keepdims=True), 1e-300)
    if 1 - abs(first.conj() @ second) ** 2 < _MIN_NOVELTY:
        return -math.inf
    standing = min(abs(first @ first), 1)
    rotation = math.sqrt((1 - standing) / (1 + standing))  # the short axis of the pattern's ellipse over the long

    power = np.abs(patterns if laplacian is None else patterns @ laplacian.T) ** 2
    odd = power[[0, 2]] + _FLOOR * power[[0, 2]].mean(axis=1, keepdims=True) + 2 * power[3].mean()
    excess_db = 10 * math.log10(np.max(power[1] / np.sqrt(odd).prod(axis=0)))
    third_db = 10 * math.log10(np.sum(np.abs(patterns[2]) ** 2) / np.sum(np.abs(patterns[0]) ** 2))
    return excess_db - _ROTATION_DB * rotation - max(third_db - _SHARP_DB, 0) + _OFFSET_DB


def is_smooth(pattern: np.ndarray, laplacian: np.ndarray | None) -> bool:
    """Whether neighbouring leads see a source alike, as they do anything deep in the chest; true if unknown."""
    if laplacian is None:
        return True
    return bool(np.sum(np.abs(laplacian @ pattern) ** 2) <= _MAX_ROUGHNESS * np.sum(np.abs(pattern) ** 2))


def surface_laplacian(positions_mm: np.ndarray | None) -> np.ndarray | None:
    """The matrix that takes from each lead its neighbours' mean, and so favours what lies just beneath it."""
    if positions_mm is None:
        return None
    placed = np.isfinite(positions_mm).all(axis=1)
    if placed.sum() < max(len(placed) / 2, 2):
        return None
    distance = np.linalg.norm(positions_mm[placed, None] - positions_mm[placed], axis=2)
    np.fill_diagonal(distance, np.inf)
    nearest = distance.min(axis=1, keepdims=True)
    weight = np.exp(-0.5 * (distance**2 - nearest**2) / max(np.median(nearest), 1e-6) ** 2)
    laplacian = np.zeros((len(weight), len(placed)))
    laplacian[:, placed] = np.eye(len(weight)) - weight / weight.sum(axis=1, keepdims=True)
    return laplacian
