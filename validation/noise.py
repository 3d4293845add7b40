"""How often a method gives a rate for pure noise, without the rhythm check that comes before it."""

from collections.abc import Iterator

import numpy as np

from afdash.frequency.registry import ESTIMATORS
from afdash.signals import AtrialSignals
from testkit import waves
from testkit.evidence.intervals import share
from testkit.evidence.page import Part, Table
from testkit.evidence.records import Data

SLOPES = {"White": 0, "Pink": 1, "Brown": 2}
SHAPES = [(n_leads, duration_s) for n_leads in (1, 3, 12) for duration_s in (5, 10)] * 8


def noise(_data: Data) -> Iterator[Part]:
    rng, cases = np.random.default_rng(0), range(len(SHAPES))
    colours = [
        [AtrialSignals.from_array(waves.noise(rng, *shape, slope), waves.FS_HZ) for shape in SHAPES]
        for slope in SLOPES.values()
    ]
    rows = [
        [
            f"`{name}`",
            *(
                share([np.isfinite(method.estimate(one, method.params()).df_hz) for one in some], cases)
                for some in colours
            ),
        ]
        for name, method in ESTIMATORS.items()
    ]
    yield Table(
        ("A rate is given", *SLOPES),
        rows,
        f"{len(SHAPES)} recordings of each colour, with 1 to 12 leads of 5 or 10 s",
        "the highest peak of the spectrum, which is a rate in 100%",
        "yes. Such noise was in view when the thresholds were set",
    )
