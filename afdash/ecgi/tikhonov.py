"""Zero-order Tikhonov regularisation, x = (A'A + lambda I)^-1 A'y, for any lambda from one SVD."""

from dataclasses import dataclass

import numpy as np

from afdash.errors import InputError

STEPS_PER_DECADE = 4
_PUBLISHED_DECADES = (-12, -2)
_SMALLEST_SINGULAR = 1e-10  # of the largest; below this they are rounding error
_LEAST_BEND = np.radians(20)  # a curve that turns less has no corner
# Shares of the largest singular value squared. The typical corner, that of a 20 dB recording, stands in when there is
# none; one below the lowest would take a recording cleaner than any that is made.
_TYPICAL_CORNER, _LOWEST_CORNER = 1e-4, 1e-8
_SMOOTH_PATTERNS = 15


@dataclass(frozen=True, eq=False)
class Inverse:
    """The SVD of a transfer matrix in the average reference.

    Its left vectors sum to zero, so any reference common to the leads (Wilson's, the average, one electrode) drops
    out of the signals too.
    """

    leads: np.ndarray  # U, (n_leads, rank)
    singular: np.ndarray  # s, (rank,) falling
    nodes: np.ndarray  # V, (n_nodes, rank)

    @classmethod
    def of(cls, transfer: np.ndarray) -> "Inverse":
        matrix = np.asarray(transfer, dtype=float)
        if not np.isfinite(matrix).all():
            raise InputError("The transfer matrix has missing or infinite values.")
        nodes, singular, leads = np.linalg.svd((matrix - matrix.mean(axis=0)).T, full_matrices=False)
        keep = singular > _SMALLEST_SINGULAR * max(singular[0], np.abs(matrix).max())
        if keep.sum() < 3:
            raise InputError(f"The transfer matrix has rank {keep.sum()}: its rows barely differ, so it maps nothing.")
        return cls(leads[keep].T, singular[keep], nodes[:, keep])

    def gains(self, lam: float | np.ndarray) -> np.ndarray:
        return self.singular / (self.singular**2 + lam)

    def solve(self, signals_mv: np.ndarray, lam: float) -> np.ndarray:
        """The (n_nodes, n_samples) electrograms."""
        return (self.nodes * self.gains(lam)) @ self.leads.T @ signals_mv


@dataclass(frozen=True, eq=False)
class LCurve:
    """How the misfit |Ax - y| and the size |x| trade off, given the energy of the signals along each left vector."""

    singular: np.ndarray
    energy: np.ndarray
    unexplained: float  # the energy that no atrial source can make

    @classmethod
    def of(cls, inverse: Inverse, signals_mv: np.ndarray) -> "LCurve":
        gram = np.cov(signals_mv, bias=True) * signals_mv.shape[1]
        energy = np.maximum(np.sum(inverse.leads * (gram @ inverse.leads), axis=0), 0)
        total = np.trace(gram) - gram.sum() / len(gram)
        if not energy.sum() > 1e-12 * np.trace(gram):
            raise InputError("All leads carry the same signal, so there is nothing to map.")
        return cls(inverse.singular, energy, max(total - energy.sum(), 0.0))

    def norms(self, lambdas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residual norm and the solution norm at each lambda."""
        weights = self.energy / (self.singular**2 + lambdas[:, None]) ** 2
        return np.sqrt(lambdas**2 * weights.sum(axis=1) + self.unexplained), np.sqrt(weights @ self.singular**2)

    def corner(self) -> tuple[float, bool]:
        """The lambda of greatest curvature in log-log axes, and whether the curve has a real corner there.

        Gaps between singular values put sharp little kinks in the curve, so only its widest bend is searched.
        """
        lambdas = np.geomspace(self.singular[-1] ** 2, self.singular[0] ** 2, 400)
        dx, dy = np.gradient(np.log(self.norms(lambdas)), axis=1)
        turn = np.gradient(np.arctan2(dy, dx)) * (lambdas >= _LOWEST_CORNER * self.singular[0] ** 2)
        bends = np.cumsum(turn <= 0)
        angles = np.bincount(bends, np.maximum(turn, 0))
        if angles.max() < _LEAST_BEND:
            return _TYPICAL_CORNER * float(self.singular[0]) ** 2, False
        curvature = np.where(bends == angles.argmax(), turn / np.maximum(np.hypot(dx, dy), 1e-12), -np.inf)
        return float(lambdas[curvature.argmax()]), True

    @property
    def rough_share(self) -> float:
        """The share of the energy outside the smoothest patterns, which are nearly all that atria make on a torso."""
        smooth = min(_SMOOTH_PATTERNS, max(len(self.energy) // 3, 3))
        return float(1 - self.energy[:smooth].sum() / (self.energy.sum() + self.unexplained))


def lambda_grid(corner: float) -> np.ndarray:
    """The published 41 values from 1e-12 to 1e-2, widened if the corner is near an end or outside.

    Lambda scales with the square of the matrix, so a matrix in other units moves the corner by any number of decades.
    """
    decade = int(np.floor(np.log10(corner)))
    low = max(min(_PUBLISHED_DECADES[0], decade - 3), decade - 10)
    high = min(max(_PUBLISHED_DECADES[1], decade + 2), decade + 10)
    return np.logspace(low, high, (high - low) * STEPS_PER_DECADE + 1)
