"""The simulations that several sections use."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from afdash import read_recording
from afdash.analysis.layouts import with_layout
from afdash.recording import Recording
from afdash.simulation.params import ROTOR_CASES
from afdash.simulation.propagation import Episode, propagate
from testkit.evidence.records import Data


@dataclass(frozen=True, eq=False)
class Case:
    """A map from the independent simulator."""

    recording: Recording
    driver_hz: float
    rate_hz: np.ndarray  # at each atrial node


@functools.cache
def rotors() -> Sequence[Episode]:
    """afdash's own rotors, for 10 s."""
    return [propagate(replace(case, duration_s=10)) for case in ROTOR_CASES]


def independent(data: Data, name: str) -> list[Case]:
    electrodes, cases = data.folder("simulated-af") / "electrodes.csv", []
    for path in sorted(data.folder(name).glob("*.mat")):
        truth = np.load(path.with_name(f"{path.stem}_truth.npz"))
        cases.append(Case(with_layout(read_recording(path), electrodes), float(truth["driver_hz"]), truth["rate_hz"]))
    return cases


def with_noise(recording: Recording, snr_db: float, rng: np.random.Generator) -> Recording:
    signals = recording.signals_mv
    return replace(recording, signals_mv=signals + rng.normal(0, signals.std() * 10 ** (-snr_db / 20), signals.shape))
