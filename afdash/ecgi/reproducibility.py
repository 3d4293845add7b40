"""How much DF maps change between consecutive windows that overlap by half."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from afdash.ecgi.maps import Maps, mean
from afdash.ecgi.params import EcgiParams
from afdash.errors import InputError

MAX_WINDOWS = 11
TWO_WINDOWS = 1.5  # two windows that overlap by half are this many times as long as one


@dataclass(frozen=True, eq=False)
class Reproducibility:
    """Mean absolute differences in Hz, one for each pair of consecutive windows. NaN where a window has no map."""

    window_s: float
    starts_s: np.ndarray  # of the windows, from the start of the recording
    lc_hz: np.ndarray
    lr_hz: np.ndarray
    confident_hz: np.ndarray  # LR, at the nodes above the probability threshold in both windows
    confident_share: np.ndarray  # of all nodes
    hdf_hz: np.ndarray  # the highest DF of each window's LR map: one for each window, not for each pair


def plan_windows(duration_s: float, params: EcgiParams) -> tuple[float, np.ndarray]:
    """Return the windows' length and starts. A signal too short for two full windows gets two shorter ones."""
    window_s = min(max(params.repeat_window_s, params.window_s), np.floor(duration_s / TWO_WINDOWS + 1e-6))
    if window_s < params.window_s:
        needed_s = TWO_WINDOWS * np.ceil(params.window_s)
        raise InputError(f"Reproducibility needs at least {needed_s:g} s of signal, not {duration_s:.3g} s.")
    count = min(int(2 * duration_s / window_s + 1e-6) - 1, MAX_WINDOWS)
    return float(window_s), np.arange(count) * window_s / 2


def compare_windows(
    windows: Sequence[Maps | None], window_s: float, starts_s: np.ndarray, min_probability: float
) -> Reproducibility:
    rows = np.full((len(windows) - 1, 4), np.nan)
    for row, (first, second) in zip(rows, pairwise(windows), strict=True):
        if first and second:
            change_hz = np.abs(first.lr.df_hz - second.lr.df_hz)
            sure = (first.probability > min_probability) & (second.probability > min_probability)
            row[:] = mean(np.abs(first.lc.df_hz - second.lc.df_hz)), mean(change_hz), mean(change_hz[sure]), sure.mean()
    lc_hz, lr_hz, confident_hz, confident_share = rows.T
    hdf_hz = np.array([maps.lr.hdf_hz if maps else np.nan for maps in windows])
    return Reproducibility(window_s, starts_s, lc_hz, lr_hz, confident_hz, confident_share, hdf_hz)
