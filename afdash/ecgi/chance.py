"""The chance that a node's DF is within 0.5 Hz of the truth: a logistic model of what can be seen without the truth."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from afdash.ecgi.driver.fit import Fit
from afdash.ecgi.maps import Maps, Solution
from afdash.ecgi.rates import SAME_RATE_HZ
from afdash.ecgi.regions import Tissue

# These constants were chosen by hand on the development simulations.
_NEIGHBOURHOOD_MM = 14.0
_PEAK_HZ = 1.5  # a peak's balance is measured this far to each side
_FOLLOWING_MM = 30.0  # about this far from a driver, tissue still follows it
_SUREST = 0.98  # shares are kept this far from 0 and 1


def evidence(solution: Solution, maps: Maps, tissue: Tissue) -> dict[str, np.ndarray]:
    """Return each term of the model at each node. It is NaN where there is no DF."""
    df_hz, frequencies_hz, nodes = maps.lr.df_hz, solution.frequencies_hz, np.arange(len(maps.lr.df_hz))
    same = np.abs(df_hz[:, None] - frequencies_hz) <= SAME_RATE_HZ
    own = np.abs(np.nan_to_num(df_hz)[:, None] - frequencies_hz).argmin(axis=1)
    used, column = np.unique(own, return_inverse=True)
    agreeing = same[:, used].astype(np.float32)
    mean_power = tissue.shares @ solution.power
    power, usual, fastest = np.sum(solution.power * same, axis=1), same @ mean_power, maps.lr.hdf_mask
    neighbours = _odds(tissue.smoother(_NEIGHBOURHOOD_MM)(agreeing)[nodes, column])
    offsets_hz = frequencies_hz - df_hz[:, None]
    peak = solution.power * (np.abs(offsets_hz) <= _PEAK_HZ)
    terms = {
        "constant": np.ones(len(nodes)),
        "power_at_df": _odds(power),  # the share of the node's spectrum
        "power_everywhere": _odds(usual),  # the same over all of the atria
        "peak_lopsided_hz": np.abs(np.sum(peak * offsets_hz, axis=1)) / np.maximum(peak.sum(axis=1), 1e-30),
        "neighbours_agree": neighbours,
        "atria_agree": _odds((tissue.shares @ agreeing)[column]),
        "lambdas_agree": np.mean(np.abs(solution.sweep.df_hz[maps.lambda_range.span] - df_hz) <= SAME_RATE_HZ, axis=0),
        "in_hdf_region": fastest.astype(float),
        "hdf_region_neighbours_agree": fastest * neighbours,
        "hdf_region_power_at_df": fastest * _odds(power),
    }
    return {name: np.where(np.isfinite(df_hz), values, np.nan) for name, values in terms.items()}


def site_evidence(fit: Fit | None, maps: Maps, points_mm: np.ndarray | None) -> dict[str, np.ndarray]:
    """Return the terms for nearness to the driver, where a fast DF is likelier to be right and a slow one less so."""
    near = np.zeros(len(maps.lr.df_hz))
    if fit and points_mm is not None:
        variance_mm2 = _FOLLOWING_MM**2 + fit.spread_mm**2
        squares_mm2 = np.sum((points_mm - points_mm[fit.node]) ** 2, axis=1)
        near = np.exp(-squares_mm2 / (2 * variance_mm2)) * _FOLLOWING_MM**2 / variance_mm2
    return {"fast_near_driver": near * maps.lr.hdf_mask, "slow_near_driver": near * ~maps.lr.hdf_mask}


def chance_right(terms: Mapping[str, np.ndarray], coefficients: Mapping[str, float]) -> np.ndarray:
    return expit(sum(weight * terms[name] for name, weight in coefficients.items()))


def _odds(share: np.ndarray) -> np.ndarray:
    return logit(np.clip(share, 1 - _SUREST, _SUREST))
