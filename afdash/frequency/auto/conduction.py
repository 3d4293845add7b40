"""Is a line at twice the atrial rate a harmonic, or a driver that the rest of the atria follow 2:1?

Both make the whole torso repeat at the slower rate, so no spectrum can tell them apart. The patterns can, mostly.
Tissue that fires twice per cycle adds to the even multiples only, so over it the second stands above the first. And
flutter, the usual source of strong harmonics, circles an obstacle: its pattern rotates, while that of a wave
spreading from one region swings to and fro.
"""

import numpy as np

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
_FLOOR = 0.1  # this share of a pattern's mean power is added everywhere, so that a lead on its null line proves nothing
_NOISE_MULTIPLE = 3.5  # no harmonic lies at this multiple of a rate, so its pattern has only noise
_NOISE_MARGIN = 2  # this many times the noise is added too


def multiples(signals: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Return (3, n_rows) complex patterns: at a rhythm's unwrapped phase, at twice that phase, and of noise alone."""
    angles = np.outer([1, 2, _NOISE_MULTIPLE], phase)
    return np.cos(angles) @ signals.T - 1j * (np.sin(angles) @ signals.T)


def novelty(patterns: np.ndarray) -> float:
    """Return the share, from 0 to 1, of the second multiple's pattern that is no copy of the first's."""
    first, second = patterns[:2] / np.maximum(np.linalg.norm(patterns[:2], axis=1, keepdims=True), 1e-300)
    return float(1 - abs(first.conj() @ second) ** 2)


def rotation(pattern: np.ndarray) -> float:
    """Return the short axis of a pattern's ellipse over the long one: 0 if it swings to and fro, 1 if it circles."""
    standing = min(abs(pattern @ pattern) / max(np.sum(np.abs(pattern) ** 2), 1e-300), 1)
    return float(np.sqrt((1 - standing) / (1 + standing)))


def excess(power: np.ndarray) -> float:
    """Return the log of how far the second multiple stands above the first, in the place where it does most."""
    first = power[0] + _FLOOR * power[0].mean() + _NOISE_MARGIN * power[2].mean() + 1e-300
    return float(np.log(np.max(power[1] / first) + 1e-300))


def roughness(pattern: np.ndarray, laplacian: np.ndarray) -> float:
    """Return about 0 if neighbouring leads see a source alike, as for one deep in the chest, and over 1 for noise."""
    return float(np.sum(np.abs(laplacian @ pattern) ** 2) / max(np.sum(np.abs(pattern) ** 2), 1e-300))


def surface_laplacian(positions_mm: np.ndarray | None) -> np.ndarray | None:
    """Return the matrix that subtracts from each lead its neighbours' mean, or None if most leads have no position."""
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
