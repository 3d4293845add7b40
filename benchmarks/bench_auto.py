"""The time that `auto` takes, and that locating the atria for it takes, against budgets."""

from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

from afdash import Cache, Settings, read_recording
from afdash.analysis.prepare import prepare
from afdash.forward.bem import transfer_matrix
from afdash.forward.surface import middle_mm
from afdash.frequency.auto import ESTIMATOR
from afdash.locating.search import Location, locate
from afdash.locating.torso import fit_torso
from afdash.signals import AtrialSignals
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.demos import DEMOS
from benchmarks.harness import Row, best_time
from testkit import waves

_BUDGET_S = 0.25


def _seconds(n_rings: int, duration_s: float) -> float:
    """For a map of eight leads a ring, at 250 Hz, with a hidden driver."""
    rng, vest = np.random.default_rng(0), waves.vest(n_rings, 8)
    driver = np.outer(waves.dipole(vest, [20, 55, 30], [0, 1, 0]), np.sin(waves.phase(rng, 8.2, duration_s, 0.1)))
    signals = waves.fibrillation(rng, vest, 5, duration_s) + 0.1 * (driver + waves.noise(rng, len(vest), duration_s))
    atrial = AtrialSignals.from_array(resample_poly(signals, 2, 1, axis=1), 2 * waves.FS_HZ, vest)
    return best_time(lambda: ESTIMATOR.estimate(atrial, ESTIMATOR.params()), 3)


def _located() -> list[Row]:
    """On the demo of 128 leads and 10 s."""
    atrial, anatomy = prepare(read_recording(DEMOS["la-rotor"].path), Settings(), Cache()).atrial, builtin_anatomy()
    electrodes_mm = np.asarray(atrial.positions_mm)

    def find() -> Location:
        body = fit_torso(anatomy.torso, middle_mm(anatomy.atria), electrodes_mm)
        return locate(atrial, body.torso, electrodes_mm, body.atria_centre_mm)

    matrix_s = best_time(lambda: transfer_matrix(anatomy.atria, anatomy.torso, electrodes_mm), 2)
    located = replace(atrial, lead_field=find().lead_field)
    auto_s = best_time(lambda: ESTIMATOR.estimate(located, ESTIMATOR.params()))
    return [
        Row("Locating the atria, 128 leads x 10 s", best_time(find, 2), 2 * matrix_s, "two transfer matrices"),
        Row("auto on located atria, 128 leads x 10 s", auto_s, 2 * _BUDGET_S, "twice the budget without them"),
    ]


def run() -> list[Row]:
    return [
        Row("auto, 128 leads x 10 s", _seconds(16, 10), _BUDGET_S, "budget"),
        *_located(),
        Row("auto, 184 leads x 60 s", _seconds(23, 60), 1.0, "budget"),
        Row("auto, 16 leads x 600 s", _seconds(2, 600), 10 * _seconds(2, 60), "10 x the time for 60 s"),
    ]
