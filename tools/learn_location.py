"""Learn how far the located atria can be off, and write `data/location.json`: `python -m tools.learn_location`.

The likelihood's spread leaves out lungs, blood, misplaced electrodes and the torso's shape. This finds the floor with
which the radius holds nine in ten of the development cases in `testkit/varied.py`.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from afdash import Cache, Settings
from afdash.analysis.location import location_of
from afdash.analysis.prepare import prepare
from afdash.forward.surface import middle_mm
from afdash.locating.search import FILE
from afdash.support.learned import Manifest
from testkit import varied

HOLDS = 0.9


def floor_needed_mm(case: varied.Case) -> float:
    """Return the least floor with which this case's radius would hold; NaN if its place is not settled."""
    recording, settings, cache = case.recording(), Settings(), Cache()
    found = location_of(prepare(recording, settings, cache), settings, cache)
    if not found or found.problem:
        return np.nan
    miss_mm = np.linalg.norm(found.centre_mm - middle_mm(varied.true_anatomy(recording).atria))
    return float(np.sqrt(max(miss_mm**2 - found.spread_mm**2, 0)))


def main() -> None:
    with ProcessPoolExecutor() as pool:
        needed_mm = list(pool.map(floor_needed_mm, varied.DEVELOPMENT))
    floor_mm = round(float(np.nanquantile(needed_mm, HOLDS)), 1)
    print(f"{floor_mm} mm, from the {np.isfinite(needed_mm).sum()} of {len(needed_mm)} cases that are settled")
    simulations = f"The {len(needed_mm)} DEVELOPMENT cases of testkit/varied.py"
    FILE.write({"floor_mm": floor_mm}, Manifest("python -m tools.learn_location", varied.SEED, simulations=simulations))


if __name__ == "__main__":
    main()
