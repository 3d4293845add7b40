"""The DF map at every lambda, and the curves by which a range of lambdas is chosen."""

from dataclasses import dataclass

import numpy as np

from afdash.ecgi.inverses.choice import gcv, lambda_grid, lcurve_corner
from afdash.ecgi.spectra import Spectra, highest_peak_hz, peaks_only
from afdash.support.progress import Progress, checkpoint, silent


@dataclass(frozen=True, eq=False)
class Sweep:
    """The results at every lambda. Each array has one entry per lambda, from the smallest to the largest."""

    lambdas: np.ndarray
    df_hz: np.ndarray  # (n_lambdas, n_nodes): the highest peak of each Welch spectrum
    correlation: np.ndarray  # of each map with the next; NaN for the last, and where a map is constant
    power_ratio: np.ndarray
    residual_norm: np.ndarray
    solution_norm: np.ndarray
    corner: int  # the lambda nearest the L-curve's corner
    clear_corner: bool
    gcv: np.ndarray  # the score of generalised cross-validation; NaN where it has none

    @property
    def least_gcv(self) -> int:
        """The lambda that cross-validation chooses; of several as good, the largest."""
        return len(self.gcv) - 1 - int(np.nan_to_num(self.gcv[::-1], nan=np.inf).argmin())

    def single(self, rule: str) -> int:
        """The one lambda that this rule chooses."""
        return self.least_gcv if rule == "gcv" else self.corner


def sweep_lambdas(spectra: Spectra, progress: Progress = silent) -> Sweep:
    corner, clear = lcurve_corner(spectra.inverse)
    lambdas = lambda_grid(corner)
    maps = []
    for index, lam in enumerate(lambdas):
        checkpoint()
        progress(index / len(lambdas), "Solving the inverse problem")
        maps.append(highest_peak_hz(peaks_only(spectra.relative_power(lam)), spectra.frequencies_hz))
    df_hz = np.array(maps)
    residual_norm, solution_norm = spectra.inverse.norms(lambdas)
    return Sweep(
        lambdas=lambdas,
        df_hz=df_hz,
        correlation=np.append(correlations(df_hz[:-1], df_hz[1:]), np.nan),
        power_ratio=spectra.power_ratio(lambdas),
        residual_norm=residual_norm,
        solution_norm=solution_norm,
        corner=int(np.abs(np.log(lambdas / corner)).argmin()),
        clear_corner=clear,
        gcv=gcv(spectra.inverse, lambdas),
    )


def correlations(maps_hz: np.ndarray, true_hz: np.ndarray) -> np.ndarray:
    """Correlate each map with one other map, or row by row, over the nodes that both have. A flat map gives NaN."""
    both = np.isfinite(maps_hz + true_hz)
    first, second = (_centred(np.broadcast_to(values, both.shape), both) for values in (maps_hz, true_hz))
    products, *squares = (np.einsum("ij,ij->i", *pair) for pair in ((first, second), (first, first), (second, second)))
    size = np.sqrt(squares[0] * squares[1])
    return np.clip(products / np.where(size > 0, size, np.nan), -1, 1)


def _centred(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Subtract each row's mean, and put 0 where a value is not known.

    One of the row's own values is subtracted first, so that a flat row becomes exactly 0.
    """
    origin = np.take_along_axis(values, known.argmax(axis=1, keepdims=True), axis=1).astype(float)
    offsets = np.where(known, values - origin, 0)
    return (offsets - offsets.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)) * known
