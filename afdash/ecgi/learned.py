"""What `python -m tools.calibrate_ecgi` learned from the development simulations."""

from dataclasses import dataclass
from functools import cache

from afdash.support.learned import LearnedFile
from afdash.support.resources import DATA

FILE = LearnedFile(DATA / "ecgi" / "model.json", "afdash-ecgi-calibration", version=2, features_version=1)


@dataclass(frozen=True)
class Calibration:
    """The coefficients for one kind of anatomy: the patient's own, or the built-in one in its place."""

    chance: dict[str, float]  # logistic coefficients, by the names in `chance.evidence`
    radius_mm: float  # of a sharp fit
    radius_per_spread: float  # see `vagueness_mm`
    focal_offset: float
    focal_slope: float
    focal_per_steadiness: float


@dataclass(frozen=True)
class FalseRotors:
    """Counts the simulations with a focal driver in which the phase map showed a lasting singularity."""

    cases: int
    with_any: int
    median_places: float


@dataclass(frozen=True)
class Calibrations:
    """All that was learned: for the patient's own meshes, for the built-in ones, and for a matrix alone."""

    own: Calibration
    builtin: Calibration
    chance_without_mesh: dict[str, float]
    false_rotors: FalseRotors


@cache
def model() -> Calibrations:
    stored = FILE.read()
    own, builtin = Calibration(**stored["own"]), Calibration(**stored["builtin"])
    return Calibrations(own, builtin, stored["chance_without_mesh"], FalseRotors(**stored["false_rotors"]))
