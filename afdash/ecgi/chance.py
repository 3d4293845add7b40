"""The chance that a node's DF is within 0.5 Hz of the truth: a logistic model of what can be seen without the truth."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from afdash.ecgi.maps import Maps, Solution
from afdash.ecgi.rates import SAME_RATE_HZ
from afdash.ecgi.regions import Tissue

_NEIGHBOURHOOD_MM = 14.0
_SUREST = 0.98  # shares are kept this far from 0 and 1


def evidence(solution: Solution, maps: Maps, tissue: Tissue) -> dict[str, np.ndarray]:
    """Each term of the model at each node; NaN where there is no DF."""
    df_hz, frequencies_hz, nodes = maps.lr.df_hz, solution.frequencies_hz, np.arange(len(maps.lr.df_hz))
    same = np.abs(df_hz[:, None] - frequencies_hz) <= SAME_RATE_HZ
    own = np.abs(np.nan_to_num(df_hz)[:, None] - frequencies_hz).argmin(axis=1)
    used, column = np.unique(own, return_inverse=True)
    agreeing = same[:, used].astype(np.float32)
    mean_power = tissue.shares @ solution.power
    power, usual, fastest = np.sum(solution.power * same, axis=1), same @ mean_power, maps.lr.hdf_mask
    neighbours = _odds(tissue.smoother(_NEIGHBOURHOOD_MM)(agreeing)[nodes, column])
    terms = {
        "constant": np.ones(len(nodes)),
        "power_at_df": _odds(power),  # the share of the node's spectrum
        "power_everywhere": _odds(usual),  # the same over all of the atria
        "neighbours_agree": neighbours,
        "atria_agree": _odds((tissue.shares @ agreeing)[column]),
        "lambdas_agree": np.mean(np.abs(solution.sweep.df_hz[maps.lambda_range.span] - df_hz) <= SAME_RATE_HZ, axis=0),
        "in_hdf_region": fastest.astype(float),
        "hdf_region_neighbours_agree": fastest * neighbours,
        "hdf_region_power_at_df": fastest * _odds(power),
    }
    return {name: np.where(np.isfinite(df_hz), values, np.nan) for name, values in terms.items()}


def chance_right(terms: Mapping[str, np.ndarray], coefficients: Mapping[str, float]) -> np.ndarray:
    return expit(sum(weight * terms[name] for name, weight in coefficients.items()))


def _odds(share: np.ndarray) -> np.ndarray:
    return logit(np.clip(share, 1 - _SUREST, _SUREST))
