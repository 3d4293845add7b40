"""How well the simulator keeps its promises."""

from collections.abc import Iterator

import numpy as np

from afdash.simulation.params import ROTOR_CASES, Acquisition
from afdash.simulation.simulate import observe
from testkit.evidence.page import Part, markdown_table
from testkit.evidence.records import Data
from validation.simulated import rotors

_V1 = 6


def simulator(_data: Data) -> Iterator[Part]:
    figures: dict[str, list[float]] = {}
    for case, episode in zip(ROTOR_CASES, rotors(), strict=True):
        truth = episode.truth
        active_hz = truth.rate_hz[truth.rate_hz > 0]
        measured = {
            "Driver's counted rate, less the rate asked for (Hz)": truth.driver_hz - case.driver_hz,
            "Fastest node's rate, less the driver's (Hz)": active_hz.max() - truth.driver_hz,
            "Share of the atria within 0.25 Hz of the driver": np.mean(active_hz > truth.driver_hz - 0.25),
            "f-waves at V1, RMS (mV)": observe(episode, Acquisition(layout="12-lead")).atrial_mv[_V1].std(),
        }
        for name, value in measured.items():
            figures.setdefault(name, []).append(value)
    rows = [(name, *(f"{x:.3f}" for x in np.percentile(values, [50, 0, 100]))) for name, values in figures.items()]
    yield markdown_table((f"{len(ROTOR_CASES)} rotors of 10 s", "Median", "Lowest", "Highest"), rows)
