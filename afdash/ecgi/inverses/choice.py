"""The lambdas that are tried, and the two classical ways to choose one: the L-curve and cross-validation."""

from dataclasses import replace

import numpy as np

from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import damped

STEPS_PER_DECADE = 4
_PUBLISHED_DECADES = (-12, -2)
# The constants below were chosen by hand on simulations.
_CURVE_POINTS = 400
_DECADES_BELOW, _DECADES_ABOVE, _MOST_DECADES = 3, 2, 10  # the least and most that the grid reaches from the corner
_LEAST_BEND = np.radians(20)  # a curve that turns less has no corner
# A corner lower than this share of the largest singular value squared would take a recording cleaner than any is.
_LOWEST_CORNER = 1e-9
# Numbers of components kept, which mean the same in every method. A bend above the fewest is a gap between the first
# singular values. The typical number, that of a noisy recording, stands in when there is no corner.
_FEWEST_COMPONENTS, _TYPICAL_COMPONENTS = 5, 14


def lcurve_corner(inverse: Inverse) -> tuple[float, bool]:
    """The lambda of greatest curvature in log-log axes, and whether the curve has a real corner there.

    Gaps between singular values put sharp little kinks in the curve, so only its widest bend is searched. A filter
    that cuts off has a staircase for a curve, so the corner is always that of the damped filter.
    """
    basis, squares = inverse.basis, inverse.basis.singular**2
    smooth = replace(inverse, basis=replace(basis, method=replace(basis.method, filter=damped)))
    lambdas = np.geomspace(squares[-1], squares[min(_FEWEST_COMPONENTS, len(squares) // 3) - 1], _CURVE_POINTS)
    dx, dy = np.gradient(np.log(smooth.norms(lambdas)), axis=1)
    turn = np.gradient(np.arctan2(dy, dx)) * (lambdas >= _LOWEST_CORNER * squares[0])
    bends = np.cumsum(turn <= 0)
    angles = np.bincount(bends, np.maximum(turn, 0))
    if angles.max() < _LEAST_BEND:
        return float(squares[min(_TYPICAL_COMPONENTS, len(squares) // 2) - 1]), False
    curvature = np.where(bends == angles.argmax(), turn / np.maximum(np.hypot(dx, dy), 1e-12), -np.inf)
    return float(lambdas[curvature.argmax()]), True


def gcv(inverse: Inverse, lambdas: np.ndarray) -> np.ndarray:
    """Generalised cross-validation: the squared misfit over the squared degrees of freedom that the fit leaves.

    It is NaN where less than one is left, since the ratio then tends to 0 / 0. The reference takes one from the leads.
    """
    left = len(inverse.basis.leads) - 1 - np.array([inverse.kept(lam).sum(axis=0).mean() for lam in lambdas])
    return inverse.norms(lambdas)[0] ** 2 / np.where(left >= 1, left, np.nan) ** 2


def lambda_grid(corner: float) -> np.ndarray:
    """The published 41 values from 1e-12 to 1e-2, widened if the corner is near an end or outside.

    Lambda scales with the square of the matrix, so a matrix in other units moves the corner by any number of decades.
    """
    decade = int(np.floor(np.log10(corner)))
    low = max(min(_PUBLISHED_DECADES[0], decade - _DECADES_BELOW), decade - _MOST_DECADES)
    high = min(max(_PUBLISHED_DECADES[1], decade + _DECADES_ABOVE), decade + _MOST_DECADES)
    return np.logspace(low, high, (high - low) * STEPS_PER_DECADE + 1)
