"""The inverse solution of one set of signals, for any method and any lambda, from one decomposition."""

from dataclasses import dataclass

import numpy as np

from afdash.ecgi.inverses.method import Decomposition
from afdash.errors import InputError

_SMOOTH_PATTERNS = 15
_FAINTEST = 1e-14  # a principal component counts as having at least this share of the strongest one's energy


@dataclass(frozen=True, eq=False)
class Inverse:
    """x = V W(lambda) U'y. W is diagonal, unless the method filters each principal component of y by itself."""

    basis: Decomposition
    components: np.ndarray | None  # (rank, n) principal components of U'y, if the method tells them apart
    scales: np.ndarray  # (n,) the factor on lambda for each component; without components, n is 1
    energy: np.ndarray  # (rank, n) of the signals, by left vector and component
    unexplained: float  # the energy that no atrial source can make

    @classmethod
    def of(cls, basis: Decomposition, signals_mv: np.ndarray) -> "Inverse":
        gram = np.cov(signals_mv, bias=True) * signals_mv.shape[1]
        inside = basis.leads.T @ gram @ basis.leads
        if not np.trace(inside) > 1e-12 * np.trace(gram):
            raise InputError("All leads carry the same signal, so there is nothing to map.")
        unexplained = max(np.trace(gram) - gram.sum() / len(gram) - np.trace(inside), 0.0)
        if basis.method.lambda_scales is None:
            return cls(basis, None, np.ones(1), np.maximum(np.diag(inside), 0)[:, None], unexplained)
        energies, components = np.linalg.eigh(inside)
        energies, components = np.maximum(energies[::-1], _FAINTEST * energies[-1]), components[:, ::-1]
        return cls(basis, components, basis.method.lambda_scales(energies), components**2 * energies, unexplained)

    def kept(self, lam: float) -> np.ndarray:
        """The (rank, n) filter factors."""
        return self.basis.method.filter(self.basis.singular[:, None] ** 2, lam * self.scales)

    def weights(self, lam: float) -> np.ndarray:
        """Return the (rank, rank) matrix W."""
        gains = self.kept(lam) / self.basis.singular[:, None]
        return np.diag(gains[:, 0]) if self.components is None else (gains * self.components) @ self.components.T

    def operator(self, lam: float) -> np.ndarray:
        """The (n_nodes, n_leads) matrix that turns leads into electrograms."""
        return self.basis.nodes @ (self.weights(lam) @ self.basis.leads.T)

    def solve(self, signals_mv: np.ndarray, lam: float) -> np.ndarray:
        """The (n_nodes, n_samples) electrograms."""
        return self.operator(lam) @ signals_mv

    def norms(self, lambdas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The misfit |Ax - y| and the penalised size of x at each lambda."""
        sizes, squares = self.energy / self.basis.singular[:, None] ** 2, []
        for kept in map(self.kept, lambdas):
            squares.append((np.vdot((1 - kept) ** 2, self.energy) + self.unexplained, np.vdot(kept**2, sizes)))
        misfit, size = np.sqrt(squares).T
        return misfit, size

    @property
    def rough_share(self) -> float:
        """The share of the energy outside the smoothest patterns, which are nearly all that atria make on a torso."""
        smooth = min(_SMOOTH_PATTERNS, max(len(self.energy) // 3, 3))
        return float(1 - self.energy[:smooth].sum() / (self.energy.sum() + self.unexplained))
