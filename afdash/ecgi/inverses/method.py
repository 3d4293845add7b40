"""What makes an inverse method: a decomposition of the transfer matrix, and a filter on its singular values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Mesh

_SMALLEST_SINGULAR = 1e-10  # singular values below this share of the largest are rounding error
_LEAST_RANK = 3

Filter = Callable[[np.ndarray, np.ndarray], np.ndarray]
Prior = Callable[[Mesh, np.ndarray], np.ndarray]


def damped(squares: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """Tikhonov's filter."""
    return squares / (squares + lam)


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    formula: str  # what lambda means, in a sentence
    # The share of a singular component that is kept, from its squared singular value and lambda.
    filter: Filter = damped
    # Multiplies (n_nodes, n) values by the inverse of the penalty's matrix. Without one the penalty is |x|^2.
    prior: Prior | None = None
    # What lambda is multiplied by for each principal component of the signals, from their falling energies.
    lambda_scales: Callable[[np.ndarray], np.ndarray] | None = None


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The singular value decomposition of a transfer matrix A in the average reference, generalised to the penalty.

    A V = U diag(s), and V is orthonormal under the penalty. The columns of U sum to zero, so any reference common to
    the leads (Wilson's, the average, one electrode) drops out of the signals too.
    """

    method: Method
    leads: np.ndarray  # U, (n_leads, rank)
    singular: np.ndarray  # s, (rank,) falling
    nodes: np.ndarray  # V, (n_nodes, rank)

    @classmethod
    def of(cls, transfer: np.ndarray, method: Method, atria: Mesh | None = None) -> "Decomposition":
        matrix = np.asarray(transfer, dtype=float)
        if not np.isfinite(matrix).all():
            raise InputError("The transfer matrix has missing or infinite values.")
        nodes, singular, leads = np.linalg.svd((matrix - matrix.mean(axis=0)).T, full_matrices=False)
        keep = singular > _SMALLEST_SINGULAR * max(singular[0], np.abs(matrix).max())
        if keep.sum() < _LEAST_RANK:
            raise InputError(f"The transfer matrix has rank {keep.sum()}: its rows barely differ, so it maps nothing.")
        plain = cls(method, leads[keep].T, singular[keep], nodes[:, keep])
        if method.prior is None:
            return plain
        if atria is None:
            raise InputError(f"{method.label} needs the mesh of the atria. Add it, or choose the inverse tikhonov0.")
        return plain._under(method.prior(atria, plain.nodes))

    def _under(self, spread: np.ndarray) -> "Decomposition":
        """The decomposition under a penalty R, from `spread` = R^-1 V.

        R is scaled to leave the largest singular value as it is, so that lambda has one scale in every method and
        does not depend on the mesh's units. Working from the root of V'R^-1 V keeps the small singular values exact.
        """
        root = np.linalg.cholesky(self.nodes.T @ spread)
        turn, singular, back = np.linalg.svd(self.singular[:, None] * root)
        scale = self.singular[0] / singular[0]
        keep = singular > _SMALLEST_SINGULAR * singular[0]
        nodes = scale * spread @ np.linalg.solve(root.T, back[keep].T)
        return Decomposition(self.method, self.leads @ turn[:, keep], scale * singular[keep], nodes)
