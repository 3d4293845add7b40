"""Greensite's spatiotemporal regularisation.

If the potentials' covariance is one matrix in space times one in time, the principal components of the signals in
time are independent problems, each solved by Tikhonov's method of order 0. The method leaves their lambdas open. Under
white noise the most probable solution has each in inverse proportion to its component's energy, so one lambda, that
of the strongest, sets them all and can be swept. No component is dropped: those of noise get the largest lambdas.
"""

import numpy as np

from afdash.ecgi.inverses.method import Method


def _scales(energies: np.ndarray) -> np.ndarray:
    return energies[0] / energies


METHOD = Method(
    "greensite",
    "Greensite",
    "Each principal component of the signals is solved by Tikhonov's order 0: the strongest with λ, and one with "
    "1/k of its energy with kλ.",
    lambda_scales=_scales,
)
