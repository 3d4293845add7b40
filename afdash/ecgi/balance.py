"""The balanced peak rule: DF maps that allow for the blur of the inverse solution.

Each reconstructed electrogram mixes a wide area, so its highest peak belongs to whichever rate is stronger there
overall: a small fast region is drawn too small, or not at all. Blurring an edge lowers its contrast but leaves its
halfway point in place, so this rule puts the border of the fastest rate where its share of the amplitude is halfway
between the levels inside and outside. Where the place from which that rate spreads has been fitted, nearness to it
counts too: the fit does not pass through the inverse, so it errs in other ways.
"""

import numpy as np

from afdash.ecgi.rates import CLEAREST, SAME_RATE_HZ
from afdash.ecgi.regions import Tissue
from afdash.ecgi.spectra import Spectra, highest_peak_hz, peaks_only
from afdash.support.progress import Progress, checkpoint, silent

_OUTSIDE = 0.15  # the quantile of the surface that stands for the level outside
_BORDER_SHARE = (0.25, 0.55)  # a rate far weaker than the rest is never the DF, and one stronger always is
# Nearness against the share, and the border in their weighted mean. The weight is that of a logistic regression on the
# development simulations, and the border is where sensitivity and specificity summed highest there.
_NEARNESS_WEIGHT, _JOINT_BORDER = 0.6, 0.32


def balanced_maps(
    spectra: Spectra,
    lambdas: np.ndarray,
    rates_hz: tuple[float, ...],
    tissue: Tissue,
    smoothing_mm: float,
    progress: Progress = silent,
    faint: bool = False,
    nearness: np.ndarray | None = None,
) -> np.ndarray:
    """(n_lambdas, n_nodes) DFs. Each is a peak of the node's smoothed spectrum, at the fastest rate or below.

    A `faint` fastest rate is known from other evidence, so it gets its region however weak it is. `nearness` is
    each node's to that rate's source, from 0 to 1.
    """
    maps = np.full((len(lambdas), len(tissue.shares)), np.nan)
    if not rates_hz:
        return maps
    frequencies = spectra.frequencies_hz
    fast, slow = np.abs(frequencies - rates_hz[-1]) < SAME_RATE_HZ, frequencies <= rates_hz[-1] - SAME_RATE_HZ
    smooth, smooth_lightly = tissue.smoother(smoothing_mm), tissue.smoother(smoothing_mm / 2)
    for index, lam in enumerate(lambdas):
        checkpoint()
        progress(index / len(lambdas), "Balancing the rates")
        power = spectra.relative_power(lam)[:, : np.count_nonzero(fast | slow) + 1]
        bands = np.array([fast, slow])[:, : power.shape[1]]
        peaks = peaks_only(smooth_lightly(power))
        if len(rates_hz) > 1:
            amplitudes = np.sqrt(smooth(power @ bands.T.astype(power.dtype)))
            share = amplitudes[:, 0] / np.maximum(amplitudes.sum(axis=1), 1e-30)
            follows = _follows(share, tissue, faint, nearness)
            on_its_side = peaks * np.where(follows[:, None], *bands)
            if nearness is not None:  # the flank of a strong slow peak can hide the fast one altogether
                on_its_side[follows & ~on_its_side.any(axis=1), np.abs(frequencies - rates_hz[-1]).argmin()] = 1
            peaks = np.where(on_its_side.any(axis=1, keepdims=True), on_its_side, peaks)
        maps[index] = highest_peak_hz(peaks, frequencies)
    return maps


def _follows(share: np.ndarray, tissue: Tissue, faint: bool, nearness: np.ndarray | None) -> np.ndarray:
    """Which nodes are inside the fastest rate's border, given its share of the amplitude at each."""
    outside, inside = tissue.quantile(share, (_OUTSIDE, CLEAREST))
    if nearness is None:
        return share > np.clip((outside + inside) / 2, 0 if faint else _BORDER_SHARE[0], _BORDER_SHARE[1])
    level = (share - outside) / max(inside - outside, 1e-6)
    return ((1 - _NEARNESS_WEIGHT) * level + _NEARNESS_WEIGHT * nearness > _JOINT_BORDER) | (share > _BORDER_SHARE[1])
