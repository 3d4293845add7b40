"""Is a line at twice the atrial rate a harmonic, or a driver that the rest of the atria follow 2:1?

Both make the whole torso repeat at the slower rate, so no spectrum can tell them apart. The patterns can. Tissue that
fires twice per cycle adds to the even multiples only, so over it the second stands above the first and third. And
flutter, the usual source of strong harmonics, circles an obstacle: its pattern rotates, while the pattern of a wave
that spreads from one region swings to and fro.
"""

from dataclasses import dataclass

import numpy as np

_MIN_EXCESS_DB = 2.0
_MAX_ROTATION = 0.55
_MIN_NOVELTY = 0.005
_FLOOR = 0.1  # of a pattern's mean power, so that a lead on its null line proves nothing


@dataclass(frozen=True)
class Doubling:
    excess_db: float  # the most by which the second multiple tops the geometric mean of the first and third
    rotation: float  # 0 for a standing pattern at the slower rate, 1 for a circling one
    novelty: float  # the share of the second multiple's pattern that is not a copy of the first's

    @classmethod
    def of(cls, signals: np.ndarray, cycle: np.ndarray, positions_mm: np.ndarray | None) -> "Doubling":
        """`cycle` is exp(i phase) of the slower rhythm."""
        patterns = np.array([signals @ cycle.conj() ** order for order in (1, 2, 3)])
        first, second = patterns[:2] / np.linalg.norm(patterns[:2], axis=1, keepdims=True)
        standing = abs(first @ first)
        views = [patterns] if positions_mm is None else [patterns, _sharpened(patterns, positions_mm)]
        return cls(
            max(_excess_db(view) for view in views if view.size),
            float(np.sqrt(max(1 - standing, 0) / (1 + standing))),
            1 - abs(first.conj() @ second) ** 2,
        )

    @property
    def is_driver(self) -> bool:
        return self.excess_db >= _MIN_EXCESS_DB and self.rotation <= _MAX_ROTATION and self.novelty >= _MIN_NOVELTY


def _excess_db(patterns: np.ndarray) -> float:
    power = np.abs(patterns) ** 2
    odd = power[::2] + _FLOOR * power[::2].mean(axis=1, keepdims=True) + 1e-300
    return float(10 * np.log10(np.max(power[1] / np.sqrt(odd[0]) / np.sqrt(odd[1])) + 1e-300))


def _sharpened(patterns: np.ndarray, positions_mm: np.ndarray) -> np.ndarray:
    """Each placed lead minus its neighbours: a surface Laplacian, which favours what lies just beneath."""
    placed = np.isfinite(positions_mm).all(axis=1)
    if placed.sum() < len(placed) / 2:
        return patterns[:, :0]
    distance = np.linalg.norm(positions_mm[placed, None] - positions_mm[placed], axis=2)
    np.fill_diagonal(distance, np.inf)
    nearest = distance.min(axis=1, keepdims=True)
    weight = np.exp(-0.5 * (distance**2 - nearest**2) / max(np.median(nearest), 1e-6) ** 2)
    return patterns[:, placed] - patterns[:, placed] @ (weight / weight.sum(axis=1, keepdims=True)).T
