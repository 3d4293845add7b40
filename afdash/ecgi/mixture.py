"""A one-dimensional Gaussian mixture for every node at once, by expectation-maximisation."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from afdash.support.progress import checkpoint

_TOLERANCE = 1e-4  # in mean log-likelihood
_MAX_ITERATIONS = 100
_MODE_ITERATIONS = 40


@dataclass(frozen=True, eq=False)
class Mixtures:
    """One row per node and one column per component. An unused component has no weight; a node with no DF is NaN."""

    weights: np.ndarray
    means_hz: np.ndarray
    sigmas_hz: np.ndarray

    def density(self, node: int, frequencies_hz: np.ndarray) -> np.ndarray:
        """One node's probability density, per Hz."""
        row = slice(node, node + 1)
        terms = _log_terms(frequencies_hz[None], self.weights[row], self.means_hz[row], self.sigmas_hz[row] ** 2)
        return np.exp(terms).sum(axis=0)[0]

    def modes_hz(self) -> np.ndarray:
        """Each density's highest point, found by climbing from every component's mean."""
        modes = self.means_hz[:, 0].copy()
        rows = np.flatnonzero(np.count_nonzero(self.weights > 0, axis=1) > 1)
        # Many nodes have the same mixture, which is climbed once.
        table = np.hstack([self.weights[rows], self.means_hz[rows], self.sigmas_hz[rows] ** 2])
        different, node_rows = _different_rows(table)
        modes[rows] = _highest_points(*np.hsplit(different, 3))[node_rows]
        return modes

    def probability(self, centres_hz: np.ndarray, tolerance_hz: float) -> np.ndarray:
        """Each density's mass within `tolerance_hz` of its centre."""
        offsets = centres_hz[:, None] - self.means_hz
        mass = ndtr((offsets + tolerance_hz) / self.sigmas_hz) - ndtr((offsets - tolerance_hz) / self.sigmas_hz)
        return np.sum(self.weights * mass, axis=1)


def _highest_points(weights: np.ndarray, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    # The mixtures lie along the last axis, where NumPy is quick: (component, start, mixture).
    centres, spreads = (np.ascontiguousarray(values.T)[:, None] for values in (means, variances))
    heights = _log_heights(weights, variances).T.copy()[:, None]

    def densities(x: np.ndarray) -> np.ndarray:
        return np.exp(heights - (x - centres) ** 2 / (2 * spreads))

    x = centres[:, 0]
    for _ in range(_MODE_ITERATIONS):
        pull = densities(x) / spreads + 1e-300
        x = (pull * centres).sum(axis=0) / pull.sum(axis=0)
    return x[densities(x).sum(axis=0).argmax(axis=0), np.arange(len(means))]


def variance_floor(window_s: float) -> float:
    """The variance, in Hz^2, of a frequency known only to the resolution of a window this long."""
    return 1 / (12 * window_s**2)


def fit_mixtures(samples_hz: np.ndarray, floor: float, max_components: int) -> Mixtures:
    """Fit each row of (n_nodes, n_samples), choosing its number of components by BIC. NaN samples are left out.

    `floor` is added to every variance, as scikit-learn's `reg_covar` is: DFs lie on a grid and are often all equal.
    """
    values, counts, node_rows = _tally(samples_hz)
    weights, means, variances = (np.full((len(values), max_components), fill) for fill in (0.0, 0.0, floor))
    best_bic, n_samples = np.full(len(values), np.inf), counts.sum(axis=1)
    n_distinct = np.count_nonzero(counts, axis=1)
    # No mixture is likelier than one narrowest component per sample, which rules out many fits unseen.
    least_deviance = n_samples * np.log(2 * np.pi * floor)
    for k in range(1, max_components + 1):
        checkpoint()
        # Each component has a weight, a mean and a variance, and the weights sum to 1.
        penalty = (3 * k - 1) * np.log(np.maximum(n_samples, 1))
        rows = np.flatnonzero((n_distinct >= k) & (least_deviance + penalty < best_bic))
        if not len(rows):
            break
        *fitted, likelihood = _fit(values[rows], counts[rows], k, floor)
        bic = penalty[rows] - 2 * n_samples[rows] * likelihood
        better = bic < best_bic[rows]
        best_bic[rows[better]] = bic[better]
        for whole, part in zip((weights, means, variances), fitted, strict=True):
            whole[rows[better], :k] = part[better]
    means[n_distinct == 0] = np.nan
    return Mixtures(weights[node_rows], means[node_rows], np.sqrt(variances[node_rows]))


def _tally(samples_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct rows, each as its sorted values and their counts, and the index of each node's row."""
    ordered, node_rows = _different_rows(np.sort(np.nan_to_num(samples_hz, nan=np.inf), axis=1))
    columns = np.pad(np.cumsum(ordered[:, 1:] != ordered[:, :-1], axis=1), ((0, 0), (1, 0)))
    known = np.isfinite(ordered)
    cells = np.nonzero(known)[0], columns[known]
    values, counts = np.zeros((2, len(ordered), columns.max() + 1))
    values[cells] = ordered[known]
    np.add.at(counts, cells, 1)
    return values, counts, node_rows


def _different_rows(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows of a table, and for each of its rows the index of the equal one among them."""
    table = np.ascontiguousarray(table, dtype=float)
    _, first, which = np.unique(table.view(f"V{8 * table.shape[1]}"), return_index=True, return_inverse=True)
    return table[first], which.ravel()


def _log_heights(weights: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(weights, 1e-300) / np.sqrt(2 * np.pi * variances))


def _log_terms(x: np.ndarray, weights: np.ndarray, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return (n_components, n_rows, n_x) logarithms of each weighted component at each row's `x`."""
    return _log_heights(weights, variances).T[..., None] - (x - means.T[..., None]) ** 2 / (2 * variances.T[..., None])


def _fit(values: np.ndarray, counts: np.ndarray, k: int, floor: float) -> tuple[np.ndarray, ...]:
    """Fit `k` components, split at first at the widest gaps. Return weights, means, variances and log-likelihood."""
    gaps = np.where(counts[:, 1:] > 0, np.diff(values, axis=1), -1)
    cuts = np.argsort(-gaps, axis=1, kind="stable")[:, : k - 1]
    groups = np.sum(np.arange(values.shape[1])[:, None] > cuts[:, None], axis=2)
    shares = counts / counts.sum(axis=1, keepdims=True)
    owned = (groups == np.arange(k)[:, None, None]) * shares
    weights, means, variances = np.empty((3, len(values), k))
    likelihood, rows = np.full(len(values), -np.inf), np.arange(len(values))
    for _ in range(_MAX_ITERATIONS):
        x = values[rows]
        weight = owned.sum(axis=2) + 1e-15
        mean = np.einsum("knm,nm->kn", owned, x) / weight
        variance = np.einsum("knm,knm->kn", owned, (x - mean[..., None]) ** 2) / weight + floor
        weights[rows], means[rows], variances[rows] = weight.T, mean.T, variance.T
        terms = np.exp(np.maximum(_log_terms(x, weight.T, mean.T, variance.T), -300))
        density = terms.sum(axis=0)
        reached = np.einsum("nm,nm->n", shares[rows], np.log(density))
        moving = np.abs(reached - likelihood[rows]) >= _TOLERANCE
        likelihood[rows] = reached
        rows = rows[moving]
        if not len(rows):
            break
        owned = terms[:, moving] * (shares[rows] / density[moving])
    return weights, means, variances, likelihood
