"""Turns body-surface signals into two DF maps: at the L-curve corner (LC), and over a range of lambdas (LR)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from afdash.ecgi.balance import balanced_maps
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.lambda_range import LambdaRange, automatic_range, manual_range
from afdash.ecgi.mixture import Mixtures, fit_mixtures, variance_floor
from afdash.ecgi.params import EcgiParams
from afdash.ecgi.rates import SAME_RATE_HZ, Rates, find_rates
from afdash.ecgi.regions import WHOLE_SHARE, Tissue, hdf_region
from afdash.ecgi.spectra import Spectra
from afdash.ecgi.sweep import Sweep, sweep_lambdas
from afdash.support.progress import Progress, part, silent

SOLUTION_PARAMETERS = ("inverse", "window_s", "low_hz", "high_hz", "peak_rule", "smoothing_mm")  # all that it needs


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of the slow part of ECGI, which does not depend on the chosen range."""

    sweep: Sweep
    automatic: LambdaRange
    rates: Rates
    df_hz: np.ndarray  # (n_lambdas, n_nodes) under the peak rule: what the mixtures are fitted to
    rough_share: float  # see `Inverse`
    frequencies_hz: np.ndarray
    power: np.ndarray  # (n_nodes, n_frequencies) spectra in the middle of the automatic range; each sums to 1


@dataclass(frozen=True, eq=False)
class DfMap:
    """One value per atrial node. "No DF" is NaN."""

    df_hz: np.ndarray
    hdf_mask: np.ndarray
    hdf_hz: float


@dataclass(frozen=True, eq=False)
class Maps:
    lambda_range: LambdaRange
    lc: DfMap  # at one lambda, and always from the highest peak, as published
    lr: DfMap
    probability: np.ndarray  # of each node's LR estimate
    mixtures: Mixtures


@dataclass(frozen=True)
class Score:
    """A map against the truth, counted in nodes. The true HDF region is within 0.5 Hz of the driver."""

    sensitivity: float  # NaN if the whole atria follow the driver, so that there is no region to find
    specificity: float
    mean_error_hz: float
    hdf_error_hz: float


def solve(
    basis: Decomposition,
    signals_mv: np.ndarray,
    fs_hz: float,
    tissue: Tissue,
    params: EcgiParams,
    progress: Progress = silent,
    fastest_hz: float | None = None,
    at_least: bool = False,
    nearness: Callable[[float], np.ndarray] | None = None,
) -> Solution:
    """`fastest_hz`, if known, replaces the search for the fastest rate; with `at_least`, a faster one may be found.

    `nearness` says how near each node is to the source of a rate.
    """
    inverse = Inverse.of(basis, signals_mv)
    spectra = Spectra.of(inverse, signals_mv, fs_hz, params)
    sweep = sweep_lambdas(spectra, part(progress, 0, 0.4))
    automatic = automatic_range(sweep)
    seen = find_rates(spectra, sweep.lambdas[automatic.span], tissue, params.smoothing_mm / 2)
    rates, df_hz = seen, sweep.df_hz
    if fastest_hz is not None and not (at_least and max(seen.hz, default=0) > fastest_hz):
        rates = seen.up_to(fastest_hz)
    if params.peak_rule == "balanced":
        step, faint = part(progress, 0.5, 1), not set(rates.hz) <= set(seen.hz)
        near = nearness(rates.hz[-1]) if nearness and len(rates.hz) > 1 else None
        df_hz = balanced_maps(spectra, sweep.lambdas, rates.hz, tissue, params.smoothing_mm, step, faint, near)
    power = spectra.relative_power(sweep.lambdas[(automatic.first + automatic.last) // 2])
    power /= np.maximum(power.sum(axis=1, keepdims=True), 1e-30)
    return Solution(sweep, automatic, rates, df_hz, inverse.rough_share, spectra.frequencies_hz, power)


def make_maps(solution: Solution, tissue: Tissue, params: EcgiParams) -> Maps:
    sweep, chosen = solution.sweep, solution.automatic
    if params.range_rule == "manual":
        chosen = manual_range(sweep, params.log_lambda_low, params.log_lambda_high)
    mixtures = fit_mixtures(solution.df_hz[chosen.span].T, variance_floor(params.window_s), params.max_components)
    modes_hz = mixtures.modes_hz()
    single_hz = sweep.df_hz[sweep.single(params.single_lambda)]
    lc, lr = (DfMap(df_hz, *hdf_region(df_hz, tissue, params)) for df_hz in (single_hz, modes_hz))
    return Maps(chosen, lc, lr, mixtures.probability(modes_hz, params.tolerance_hz), mixtures)


def true_map(rate_hz: np.ndarray, driver_hz: float) -> DfMap:
    """Make a map from counted activation rates. Tissue that never activates has no DF."""
    active, fast = rate_hz > 0, np.abs(rate_hz - driver_hz) <= SAME_RATE_HZ
    stands_out = fast[active].mean() <= WHOLE_SHARE
    return DfMap(np.where(active, rate_hz, np.nan), fast & stands_out, float(driver_hz))


def score(found: DfMap, truth: DfMap) -> Score:
    """Score a map. Nodes with no true rate are left out, and a node with no estimate errs by its whole rate."""
    active = np.isfinite(truth.df_hz)
    return Score(
        sensitivity=mean(found.hdf_mask[truth.hdf_mask]),
        specificity=mean(~found.hdf_mask[active & ~truth.hdf_mask]),
        mean_error_hz=mean(np.abs(np.nan_to_num(found.df_hz) - truth.df_hz)),
        hdf_error_hz=abs(found.hdf_hz - truth.hdf_hz),
    )


def mean(values: np.ndarray) -> float:
    """The mean of the values that exist, or NaN."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan
