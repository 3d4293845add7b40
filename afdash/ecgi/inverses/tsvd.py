"""The truncated singular value decomposition. Lambda sets the rank, so that a range of lambdas is a range of ranks."""

import numpy as np

from afdash.ecgi.inverses.method import Method


def _cut(squares: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """Keeps the components that Tikhonov's filter would keep at least half of, and always the first."""
    return (squares >= np.minimum(lam, squares.max())).astype(float)


METHOD = Method(
    "tsvd",
    "Truncated SVD",
    "Each singular value s of A is weighted by 1 / s if s² ≥ λ, and dropped otherwise.",
    filter=_cut,
)
