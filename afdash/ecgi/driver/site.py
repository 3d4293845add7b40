"""The driver as it is reported: its site, the uncertainty of that site, and its mechanism.

The driver is the source that keeps the fibrillation going. It is a focus, which sends out rings, or a rotor, which is
a spiral wave. A `Fit` estimates its site. The fit's spread is the expected distance from that site to the true one.
The radius and the mechanism are computed from the fit, with coefficients that were learned on simulations.
"""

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
# In the same simulations, the site's error did not grow with the spread up to this value. The model's errors set it.
_SHARP_MM = 15.0
SURE = 0.8  # a mechanism is named only if its probability is at least this


@dataclass(frozen=True, eq=False)
class Driver:
    node: int  # a vertex of the atrial mesh
    xyz_mm: np.ndarray  # (3,) on the atria
    radius_mm: float  # the true site should be this near, in a straight line and not along the wall
    hz: float  # the driver's rate
    focal_probability: float  # of a focus and not a rotor, assuming that both are equally common
    region: str | None = None  # None unless the anatomy has named regions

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
        if self.focal_probability >= SURE:
            return "focal"
        return "rotor" if self.focal_probability <= 1 - SURE else "unknown"


def vagueness_mm(fit: Fit) -> float:
    """Return the part of the spread that widens the radius."""
    return max(fit.spread_mm - _SHARP_MM, 0.0)


def mechanism_terms(fit: Fit) -> tuple[float, float]:
    """Return the two inputs of the logistic regression that tells a focus from a rotor.

    The first is the log odds of a focus. `arcsinh` compresses large values, which mostly come from errors of the model.
    The second is the steadiness, which is high when the leads repeat one spatial pattern, as they do for a focus.
    """
    return float(np.arcsinh(fit.focal_log_odds)), fit.steadiness
