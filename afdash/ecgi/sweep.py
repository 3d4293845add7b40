"""The DF map at every lambda, and the curves by which a range of lambdas is chosen."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from afdash.ecgi.inverses.choice import gcv, lambda_grid, lcurve_corner
from afdash.ecgi.spectra import Spectra, highest_peak_hz, peaks_only
from afdash.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Sweep:
    """Everything is per lambda, rising."""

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
        progress(index / len(lambdas), "Solving the inverse problem")
        maps.append(highest_peak_hz(peaks_only(spectra.relative_power(lam)), spectra.frequencies_hz))
    residual_norm, solution_norm = spectra.inverse.norms(lambdas)
    return Sweep(
        lambdas=lambdas,
        df_hz=np.array(maps),
        correlation=np.array([*(_pearson(*pair) for pair in pairwise(maps)), np.nan]),
        power_ratio=spectra.power_ratio(lambdas),
        residual_norm=residual_norm,
        solution_norm=solution_norm,
        corner=int(np.abs(np.log(lambdas / corner)).argmin()),
        clear_corner=clear,
        gcv=gcv(spectra.inverse, lambdas),
    )


def correlations(maps_hz: np.ndarray, true_hz: np.ndarray) -> np.ndarray:
    """Of each lambda's map with a known one, over the nodes that have both; NaN where either is constant."""
    return np.array([_pearson(df_hz, true_hz) for df_hz in maps_hz])


def _pearson(first: np.ndarray, second: np.ndarray) -> float:
    both = np.isfinite(first + second)
    if not both.any() or np.ptp(first[both]) == 0 or np.ptp(second[both]) == 0:
        return np.nan
    return float(np.corrcoef(first[both], second[both])[0, 1])
