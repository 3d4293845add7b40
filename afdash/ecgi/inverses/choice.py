"""The lambdas that are tried, and the two classical ways to choose one: the L-curve and cross-validation.

Lambda is the regularisation parameter. The L-curve plots the size of the solution against its misfit, for all lambdas.
A decade is a factor of ten.
"""

from dataclasses import replace

import numpy as np

from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import damped

STEPS_PER_DECADE = 4
_PUBLISHED_DECADES = (-12, -2)  # Fambuena-Santos et al. try lambdas from 1e-12 to 1e-2
# The constants below were chosen by hand on simulations.
_CURVE_POINTS = 400
# The grid reaches at least 3 decades below the corner and 2 above it, and at most 10 on each side.
_DECADES_BELOW, _DECADES_ABOVE, _MOST_DECADES = 3, 2, 10
_LEAST_BEND = np.radians(20)  # a curve that turns less has no corner
# No corner is sought below this share of the largest squared singular value. No real recording has so little noise.
_LOWEST_CORNER = 1e-9
# A lambda equal to the k-th squared singular value keeps about k components, in every method. A bend that keeps fewer
# than the first number is only a gap between the largest singular values. The second number is typical of a noisy
# recording, and is used when there is no corner. A small matrix lowers them to a third and a half of its rank.
_FEWEST_COMPONENTS, _TYPICAL_COMPONENTS = 5, 14


def lcurve_corner(inverse: Inverse) -> tuple[float, bool]:
    """Return the lambda of greatest curvature in log-log axes, and whether the curve has a real corner there.

    Gaps between singular values put sharp little kinks in the curve, so only the bend that turns through the largest
    angle is searched. A filter that truncates the singular values gives a curve of steps, so the corner is always
    found with Tikhonov's filter, `damped`.
    """
    basis, squares = inverse.basis, inverse.basis.singular**2
    smooth = replace(inverse, basis=replace(basis, method=replace(basis.method, filter=damped)))
    lambdas = np.geomspace(squares[-1], squares[min(_FEWEST_COMPONENTS, len(squares) // 3) - 1], _CURVE_POINTS)
    dx, dy = np.gradient(np.log(smooth.norms(lambdas)), axis=1)
    # `turn` is the change of direction at each point, in radians. It is positive where the curve turns like an L.
    turn = np.gradient(np.arctan2(dy, dx)) * (lambdas >= _LOWEST_CORNER * squares[0])
    # A bend is a run of positive turns. `bends` gives each run a number, and `angles` holds the total turn of each.
    bends = np.cumsum(turn <= 0)
    angles = np.bincount(bends, np.maximum(turn, 0))
    if angles.max() < _LEAST_BEND:
        return float(squares[min(_TYPICAL_COMPONENTS, len(squares) // 2) - 1]), False
    # Curvature is the turn per length of curve. The 1e-12 only prevents a division by zero.
    curvature = np.where(bends == angles.argmax(), turn / np.maximum(np.hypot(dx, dy), 1e-12), -np.inf)
    return float(lambdas[curvature.argmax()]), True


def gcv(inverse: Inverse, lambdas: np.ndarray) -> np.ndarray:
    """Return the score of generalised cross-validation (GCV) at each lambda. Lower is better.

    The score is the squared misfit divided by the square of the degrees of freedom that the fit leaves. Each lead gives
    one degree of freedom, and subtracting the average of the leads removes one. The score is NaN where less than one
    is left, because the ratio then tends to 0 / 0.
    """
    left = len(inverse.basis.leads) - 1 - np.array([inverse.kept(lam).sum(axis=0).mean() for lam in lambdas])
    return inverse.norms(lambdas)[0] ** 2 / np.where(left >= 1, left, np.nan) ** 2


def lambda_grid(corner: float) -> np.ndarray:
    """Return the published 41 lambdas from 1e-12 to 1e-2. The range changes if the corner is near an end or outside.

    Lambda scales with the square of the matrix, so a matrix in other units moves the corner by any number of decades.
    """
    decade = int(np.floor(np.log10(corner)))
    low = max(min(_PUBLISHED_DECADES[0], decade - _DECADES_BELOW), decade - _MOST_DECADES)
    high = min(max(_PUBLISHED_DECADES[1], decade + _DECADES_ABOVE), decade + _MOST_DECADES)
    return np.logspace(low, high, (high - low) * STEPS_PER_DECADE + 1)
