"""The driver as it is reported: a fit, with its radius and mechanism calibrated on simulations."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from afdash.ecgi.driver.fit import Fit
from afdash.ecgi.learned import Calibration
from afdash.geometry import Anatomy

COVERAGE = 0.9  # the share of true sites that the radius is learned to hold
# In the development simulations, most fits with more spread than this were made at a rate that was not the driver's.
VAGUEST_MM = 25.0
_SHARP_MM = 15.0  # up to this spread their misses were all alike, as the model's errors set them
SURE = 0.8  # a mechanism is named from this probability up


@dataclass(frozen=True, eq=False)
class Driver:
    node: int
    xyz_mm: np.ndarray  # (3,) on the atria
    radius_mm: float  # in a straight line
    hz: float
    focal_probability: float  # against a rotor, if both are as common
    region: str | None = None  # where the anatomy has named regions

    @classmethod
    def of(
        cls, fit: Fit, points_mm: np.ndarray, calibration: Calibration, named: Anatomy | None = None
    ) -> "Driver | None":
        """Calibrate a fit. Return None if its site is too vague to be of use."""
        if fit.spread_mm > VAGUEST_MM:
            return None
        radius_mm = calibration.radius_mm + calibration.radius_per_spread * vagueness_mm(fit)
        slopes = calibration.focal_slope, calibration.focal_per_steadiness
        focal = expit(calibration.focal_offset + np.dot(slopes, mechanism_terms(fit)))
        region = named.region_names[named.regions[fit.node]] if named and named.regions is not None else None
        return cls(fit.node, points_mm[fit.node], radius_mm, fit.hz, float(focal), region)

    @property
    def mechanism(self) -> Literal["rotor", "focal", "unknown"]:
        return (
            "focal" if self.focal_probability >= SURE else "rotor" if self.focal_probability <= 1 - SURE else "unknown"
        )


def vagueness_mm(fit: Fit) -> float:
    """The part of the spread that widens the radius."""
    return max(fit.spread_mm - _SHARP_MM, 0.0)


def mechanism_terms(fit: Fit) -> tuple[float, float]:
    """Return the inputs of the mechanism's regression. Large odds are compressed, as they mostly show model errors."""
    return float(np.arcsinh(fit.focal_log_odds)), fit.steadiness
