"""The likeliest place of the atria in a torso, and how sure it is."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from afdash.forward.bem import skin_gain
from afdash.forward.surface import project
from afdash.geometry import Mesh
from afdash.locating.sphere import MIN_LEADS, RADIUS_MM, SphereFit, Whitened, free_potentials
from afdash.locating.torso import depth_mm
from afdash.signals import AtrialSignals
from afdash.support.learned import LearnedFile
from afdash.support.resources import DATA

FILE = LearnedFile(DATA / "location.json", "afdash-location-model", version=2, features_version=1)
SETTLED_MM = 23.0  # a wider spread is little better than the first guess, and too wide for an inverse solution

# These constants, and the one above, were chosen by hand on simulations.
_BAND_HZ = (3.0, 20.0)
_ON_SKIN_MM = 15.0  # an electrode further from the torso is on a limb, or a wrong entry
_SPREAD_MM = np.array([25.0, 25.0, 40.0])  # the prior's standard deviations about the first guess
_LEAST_DEPTH_MM = RADIUS_MM + 10  # the centre must be this far below the skin
_STEP_MM = 12.0  # the step of the finite differences
_NINE_IN_TEN = 2.5  # a ball of this many standard deviations holds 90% of a Gaussian in three dimensions
# A recording counts as this many independent samples: the model's errors limit the result, and its length does not.
_SAMPLES = 6.0
_FIRST_STEP_MM = 20  # the size of the search's first simplex
_STOP = {"xatol": 1.5, "fatol": 0.05, "maxfev": 150}  # it stops within 1.5 mm and 0.05 of the log posterior


@dataclass(frozen=True, eq=False)
class Location:
    """Where the signals put the middle of the atria. If they do not settle it, that is the first guess."""

    centre_mm: np.ndarray
    shift_mm: np.ndarray  # from the first guess
    spread_mm: float  # what the likelihood leaves open; NaN if not settled
    problem: str | None = None  # why it is not settled
    lead_field: np.ndarray | None = None  # (n_leads, N_SOURCES) of the sphere there; NaN for a lead off the torso

    @property
    def radius_mm(self) -> float:
        """The radius that holds the true middle nine times in ten: the spread, plus the errors of the body's model."""
        return float(np.hypot(self.spread_mm, _floor_mm()))

    @classmethod
    def unsettled(cls, guess_mm: np.ndarray, problem: str) -> "Location":
        return cls(guess_mm, np.zeros(3), np.nan, problem)


@functools.cache
def _floor_mm() -> float:
    """Return the error that no length of signal removes. `python -m tools.learn_location` learns it."""
    return FILE.read()["floor_mm"]


def _covariance(atrial: AtrialSignals, rows: np.ndarray) -> np.ndarray:
    """Return the covariance of the clean moments. Each frequency is weighted by itself, as slow noise is strongest."""
    signals = atrial.signals_mv[rows]
    coefficients = np.fft.rfft((signals - signals.mean(axis=1, keepdims=True)) * atrial.clean_weight)
    freqs_hz = np.fft.rfftfreq(signals.shape[1], 1 / atrial.fs_hz)
    band = (freqs_hz >= _BAND_HZ[0]) & (freqs_hz <= _BAND_HZ[1])
    return ((coefficients[:, band] * freqs_hz[band]) @ coefficients[:, band].conj().T).real


def locate(atrial: AtrialSignals, torso: Mesh, electrodes_mm: np.ndarray, guess_mm: np.ndarray) -> Location:
    """Search for the middle of the atria. `electrodes_mm` has a row for each lead, NaN where it has no position."""
    from scipy.optimize import minimize

    on_skin = np.isfinite(electrodes_mm).all(axis=1)
    on_skin[on_skin] = project(torso, electrodes_mm[on_skin])[1] <= _ON_SKIN_MM
    used = on_skin & atrial.usable & (np.ptp(atrial.signals_mv, axis=1) > 0)
    if used.sum() < MIN_LEADS:
        return Location.unsettled(
            guess_mm, f"only {used.sum()} usable leads lie on the torso, and it takes {MIN_LEADS}"
        )
    gain = np.full((len(used), len(torso.vertices_mm)), np.nan, np.float32)
    gain[on_skin] = skin_gain(torso, electrodes_mm[on_skin])
    data, used_gain, nodes_mm = Whitened.of(_covariance(atrial, used)), gain[used], torso.vertices_mm - guess_mm

    def cost(shift_mm: np.ndarray) -> float:
        """Return the negative log posterior of this shift."""
        misfit = SphereFit.of(used_gain @ free_potentials(nodes_mm - shift_mm), data).misfit
        return float(_SAMPLES * misfit + np.sum((shift_mm / _SPREAD_MM) ** 2)) / 2

    options = {"initial_simplex": np.vstack([np.zeros(3), _FIRST_STEP_MM * np.eye(3)]), **_STOP}
    shift_mm = minimize(cost, np.zeros(3), method="Nelder-Mead", options=options).x
    precisions = np.maximum(np.linalg.eigvalsh(_curvature(cost, shift_mm)), _SPREAD_MM.max() ** -2)
    spread_mm = _NINE_IN_TEN * float(np.sqrt(np.mean(1 / precisions)))
    if spread_mm > SETTLED_MM:
        return Location.unsettled(guess_mm, "the signals fit many places about equally well")
    if depth_mm(torso, (guess_mm + shift_mm)[None])[0] < _LEAST_DEPTH_MM:
        return Location.unsettled(guess_mm, "the signals point to a source just under the skin")
    lead_field = gain @ free_potentials(nodes_mm - shift_mm)
    return Location(guess_mm + shift_mm, shift_mm, spread_mm, None, lead_field)


def _curvature(function: Callable[[np.ndarray], float], at_mm: np.ndarray) -> np.ndarray:
    """Return the Hessian, by central differences."""
    steps, middle = _STEP_MM * np.eye(3), function(at_mm)

    def along(step: np.ndarray) -> float:
        return (function(at_mm + step) + function(at_mm - step) - 2 * middle) / _STEP_MM**2

    hessian = np.diag([along(step) for step in steps])
    for i, j in itertools.combinations(range(3), 2):
        hessian[i, j] = hessian[j, i] = along((steps[i] + steps[j]) / np.sqrt(2)) - (hessian[i, i] + hessian[j, j]) / 2
    return hessian
