"""The DF map at every lambda, and the curves by which a range of lambdas is chosen."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from afdash.ecgi.spectra import Spectra, highest_peak_hz, peaks_only
from afdash.ecgi.tikhonov import LCurve, lambda_grid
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


def sweep_lambdas(spectra: Spectra, curve: LCurve, progress: Progress = silent) -> Sweep:
    corner, clear = curve.corner()
    lambdas = lambda_grid(corner)
    maps = []
    for index, lam in enumerate(lambdas):
        progress(index / len(lambdas), "Solving the inverse problem")
        maps.append(highest_peak_hz(peaks_only(spectra.relative_power(lam)), spectra.frequencies_hz))
    residual_norm, solution_norm = curve.norms(lambdas)
    return Sweep(
        lambdas=lambdas,
        df_hz=np.array(maps),
        correlation=np.array([*(_pearson(*pair) for pair in pairwise(maps)), np.nan]),
        power_ratio=spectra.power_ratio(lambdas),
        residual_norm=residual_norm,
        solution_norm=solution_norm,
        corner=int(np.abs(np.log(lambdas / corner)).argmin()),
        clear_corner=clear,
    )


def _pearson(first: np.ndarray, second: np.ndarray) -> float:
    both = np.isfinite(first + second)
    if not both.any() or np.ptp(first[both]) == 0 or np.ptp(second[both]) == 0:
        return np.nan
    return float(np.corrcoef(first[both], second[both])[0, 1])
