"""The time that `auto` takes, against budgets."""

import numpy as np
from scipy.signal import resample_poly

from afdash.frequency.auto import ESTIMATOR
from afdash.signals import AtrialSignals
from benchmarks.harness import Row, best_time
from testkit import waves


def _seconds(n_rings: int, duration_s: float) -> float:
    """For a map of eight leads a ring, at 250 Hz, with a hidden driver."""
    rng, vest = np.random.default_rng(0), waves.vest(n_rings, 8)
    driver = np.outer(waves.dipole(vest, [20, 55, 30], [0, 1, 0]), np.sin(waves.phase(rng, 8.2, duration_s, 0.1)))
    signals = waves.fibrillation(rng, vest, 5, duration_s) + 0.1 * (driver + waves.noise(rng, len(vest), duration_s))
    atrial = AtrialSignals.from_array(resample_poly(signals, 2, 1, axis=1), 2 * waves.FS_HZ, vest)
    return best_time(lambda: ESTIMATOR.estimate(atrial, ESTIMATOR.params()), 3)


def run() -> list[Row]:
    return [
        Row("auto, 128 leads x 10 s", _seconds(16, 10), 0.25, "budget"),
        Row("auto, 184 leads x 60 s", _seconds(23, 60), 1.0, "budget"),
        Row("auto, 16 leads x 600 s", _seconds(2, 600), 10 * _seconds(2, 60), "10 x the time for 60 s"),
    ]
