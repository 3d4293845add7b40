"""The rhythm classifier: a few small neural networks whose answers are averaged, stored as plain numbers.

`python -m tools.learn_rhythm` fits them with scikit-learn. They are evaluated here with NumPy alone, since importing
scikit-learn would double the time of a short command.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from afdash.rhythm.features import Features
from afdash.support import resources
from afdash.support.learned import LearnedFile

# Raise the features' version when a feature of `features.py` changes its meaning or its scale.
LEARNED = LearnedFile(resources.DATA / "rhythm.json", "afdash-rhythm-model", version=2, features_version=1)
CLASSES = OTHER, FIBRILLATION, FLUTTER, NOISE = range(4)
FEATURE_LIMIT_SD = 4.0  # chosen by hand: features are clipped here, since a network cannot extrapolate


@dataclass(frozen=True, eq=False)
class RhythmClassifier:
    features: tuple[str, ...]
    centre: np.ndarray  # (n_features,); a feature that is missing in a window takes this value
    scale: np.ndarray
    networks: tuple[tuple[np.ndarray, ...], ...]  # weights and offsets of the hidden layer, then of the output
    sharpness: float = 1.0  # inverse temperature: multiplies the log odds to calibrate them on left-out patients
    shared_error: float = 0.0  # 0-1: how much of its error a window shares with its neighbours

    def inputs(self, features: Features) -> np.ndarray:
        values = np.column_stack([features[name] for name in self.features])
        return np.nan_to_num((values - self.centre) / self.scale).clip(-FEATURE_LIMIT_SD, FEATURE_LIMIT_SD)

    def log_chances(self, features: Features) -> np.ndarray:
        """Return the log probability of each of `CLASSES`, as (n_windows, 4). Each window is judged alone."""
        inputs = self.inputs(features)
        scores = [np.maximum(inputs @ w1 + b1, 0) @ w2 + b2 for w1, b1, w2, b2 in self.networks]
        return special.log_softmax(self.sharpness * np.mean(scores, axis=0), axis=1)

    def to_json(self) -> dict[str, Any]:
        def plain(values: np.ndarray) -> list[Any]:
            return np.round(values.astype(float), 4).tolist()

        return {
            "features": self.features,
            "centre": plain(self.centre),
            "scale": plain(self.scale),
            "sharpness": round(self.sharpness, 3),
            "shared_error": round(self.shared_error, 3),
            "networks": [[plain(part) for part in network] for network in self.networks],
        }

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "RhythmClassifier":
        return cls(
            tuple(document["features"]),
            np.array(document["centre"]),
            np.array(document["scale"]),
            tuple(tuple(map(np.array, network)) for network in document["networks"]),
            document["sharpness"],
            document["shared_error"],
        )


@functools.cache
def shipped() -> RhythmClassifier:
    return RhythmClassifier.from_json(LEARNED.read())
