"""The atria as a sphere of independent dipoles, and the inverse solution on it.

An inverse solution needs the atria's place, not their shape. The model is y ~ N(0, a (A A' + lambda I)), with A the
sphere's lead field and each lead divided by its noise. Its likelihood locates the sphere and chooses lambda.
"""

from dataclasses import dataclass

import numpy as np

# These constants were chosen by hand on simulations.
RADIUS_MM = 40.0
N_SOURCES = 96
MIN_LEADS = 24

_PATTERNS = 14  # about as many as reach the skin from the atria; the rest of a lead's power is its noise
_SHARED_NOISE = 0.5  # this share of the median noise is added to every lead's, so that no quiet lead decides alone
_LAMBDAS = np.logspace(-6, 0, 37)  # shares of the largest singular value squared
_NEGLIGIBLE = 1e-2  # a squared singular value below this share of the smallest lambda is dropped
_ROUNDS, _FIRST_NOISE, _LEAST_NOISE = 4, 0.1, 1e-4  # of the factor analysis; the noise is a share of a lead's power


def _directions() -> np.ndarray:
    """Spread unit vectors evenly, as a Fibonacci lattice."""
    heights = (2 * np.arange(N_SOURCES) + 1) / N_SOURCES - 1
    angles, widths = np.arange(N_SOURCES) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - heights**2)
    return np.column_stack([widths * np.cos(angles), widths * np.sin(angles), heights])


DIRECTIONS = _directions()  # from the centre to each source, evenly spread


def free_potentials(points_mm: np.ndarray) -> np.ndarray:
    """Return the (n_points, N_SOURCES) potentials of outward dipoles, on a sphere at the origin in an endless body."""
    points = points_mm.astype(np.float32)
    along = points @ DIRECTIONS.T.astype(np.float32)
    squared = np.maximum((points**2).sum(axis=1)[:, None] + RADIUS_MM**2 - 2 * RADIUS_MM * along, 1)
    return (along - RADIUS_MM) / (squared * np.sqrt(squared))


@dataclass(frozen=True, eq=False)
class Whitened:
    """The leads' covariance without their common reference, and with each lead divided by its noise."""

    covariance: np.ndarray
    matrix: np.ndarray  # (n_leads, n_leads): does the same to signals or to a lead field

    @classmethod
    def of(cls, covariance: np.ndarray) -> "Whitened":
        size = len(covariance)
        centring = np.eye(size) - 1 / size
        noise = _own_power(centring @ covariance @ centring)
        gain = 1 / np.sqrt(noise + _SHARED_NOISE * np.median(noise))
        matrix = (np.eye(size) - np.outer(gain, gain) / (gain @ gain)) * gain
        return cls(matrix @ covariance @ matrix.T, matrix)


def _own_power(covariance: np.ndarray) -> np.ndarray:
    """Estimate the power that each lead shares with no other, by a few rounds of factor analysis."""
    power = covariance.diagonal() + 1e-9 * covariance.diagonal().mean() + 1e-300
    own, count = _FIRST_NOISE * power, min(_PATTERNS, len(power) // 3)
    for _ in range(_ROUNDS):
        scale = np.sqrt(own)
        variances, axes = np.linalg.eigh(covariance / scale / scale[:, None])
        shared = (axes[:, -count:] * scale[:, None]) ** 2 @ (variances[-count:] - variances[:-count].mean())
        own = np.maximum(power - shared, _LEAST_NOISE * power)
    return own


@dataclass(frozen=True, eq=False)
class SphereFit:
    """How well one lead field explains one covariance, at the likeliest lambda."""

    misfit: float  # minus twice the log-likelihood of one sample, up to a constant
    lam: float
    sources: np.ndarray  # V, (N_SOURCES, rank)
    squares: np.ndarray  # s², as shares of the largest
    leads: np.ndarray  # U, (n_leads, rank), for whitened signals

    @classmethod
    def of(cls, lead_field: np.ndarray, data: Whitened) -> "SphereFit":
        field = data.matrix @ lead_field
        squares, sources = np.linalg.eigh(field.T @ field)
        kept = squares > _NEGLIGIBLE * _LAMBDAS[0] * squares[-1]
        squares, sources = squares[kept], sources[:, kept]
        leads = field @ sources / np.sqrt(squares)
        energy, squares = ((data.covariance @ leads) * leads).sum(axis=0), squares / squares[-1]
        rest, rank = max(np.trace(data.covariance) - energy.sum(), 1e-300), len(field) - 1
        variances = squares + _LAMBDAS[:, None]
        misfits = np.log(variances).sum(axis=1) + (rank - len(squares)) * np.log(_LAMBDAS)
        misfits += rank * np.log((energy / variances).sum(axis=1) + rest / _LAMBDAS)
        best = int(misfits.argmin())
        misfit = misfits[best]
        if 0 < best < len(misfits) - 1:  # a parabola keeps the misfit smooth as the sphere moves
            before, after = misfits[best - 1], misfits[best + 1]
            misfit -= (before - after) ** 2 / 8 / max(before + after - 2 * misfit, 1e-9)
        return cls(float(misfit), float(_LAMBDAS[best]), sources, squares, leads)

    def inverse(self, lam: float) -> np.ndarray:
        """Return the (N_SOURCES, n_leads) matrix that gives Tikhonov's solution from whitened signals."""
        return (self.sources * (np.sqrt(self.squares) / (self.squares + lam))) @ self.leads.T
