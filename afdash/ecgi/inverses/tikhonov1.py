"""Tikhonov regularisation of order 1, which penalises the gradient of the potentials along the atria."""

from afdash.ecgi.inverses.method import Method
from afdash.ecgi.operators import integrated

METHOD = Method(
    "tikhonov1",
    "Tikhonov, order 1",
    "x = (AᵀA + λLᵀL)⁻¹Aᵀy, where L is the surface gradient, scaled so that λ compares with that of order 0.",
    prior=integrated,
)
