"""Tikhonov regularisation of order 0, which penalises the size of the potentials."""

from afdash.ecgi.inverses.method import Method

METHOD = Method(
    "tikhonov0",
    "Tikhonov, order 0",
    "x = (AᵀA + λI)⁻¹Aᵀy, so each singular value s is weighted by s / (s² + λ).",
)
