from dataclasses import fields, replace

import numpy as np
import pytest

from afdash.io.recordings.read import read_recording
from afdash.simulation import demos
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.simulate import simulate
from afdash.termination import demos as termination_demos

DEMOS = demos.DEMOS | termination_demos.DEMOS
LONGEST_S = 10  # of a minute, only the start is simulated again


@pytest.mark.parametrize("key", DEMOS)
def test_a_stored_truth_is_what_the_simulator_says(key):
    """On another processor, rounding may change the waves far from the driver, so only those near it are compared."""
    params, stored = DEMOS[key].params, read_recording(DEMOS[key].path).truth
    whole = params.duration_s <= LONGEST_S
    fresh = simulate(replace(params, layout="16", duration_s=min(params.duration_s, LONGEST_S))).truth
    near = np.linalg.norm(builtin_anatomy().atria.vertices_mm - fresh.driver_xyz_mm, axis=1) < 20
    assert stored.driver_hz == pytest.approx(fresh.driver_hz, rel=0.002 if whole else 0.01)
    assert stored.rate_hz[near] == pytest.approx(fresh.rate_hz[near], abs=0.2)
    skipped = {"driver_hz", "rate_hz", "wave"} if whole else {"driver_hz", "rate_hz", "wave", "wave_fs_hz", "beats_s"}
    for name in {field.name for field in fields(fresh)} - skipped:
        expected = getattr(fresh, name)
        assert getattr(stored, name) == (expected if isinstance(expected, str) else pytest.approx(expected)), name
