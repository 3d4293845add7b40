"""Tikhonov regularisation of order 2, which penalises the surface Laplacian of the potentials."""

import numpy as np

from afdash.ecgi.inverses.method import Method
from afdash.ecgi.operators import integrated, masses
from afdash.geometry import Mesh


def _prior(atria: Mesh, values: np.ndarray) -> np.ndarray:
    """The squared Laplacian integrates to x'K M^-1 Kx, and that matrix has the inverse K^-1 M K^-1."""
    return integrated(atria, masses(atria)[:, None] * integrated(atria, values))


METHOD = Method(
    "tikhonov2",
    "Tikhonov, order 2",
    "x = (AᵀA + λLᵀL)⁻¹Aᵀy, where L is the surface Laplacian, scaled so that λ compares with that of order 0.",
    prior=_prior,
)
