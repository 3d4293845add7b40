"""The published rule that combines the two entropy blocks, and the refitting of its three thresholds."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from afdash.termination.params import TerminationParams

# The published measurements, in the order in which the functions here take them.
MEASURES = ("fp_hz", "sampen_time", "sampen_wavelet")


@dataclass(frozen=True)
class RulePath:
    """What each block says (true: terminating) and which of them decides."""

    time_block: bool
    wavelet_block: bool
    decided_by: Literal["both", "time", "wavelet"]

    @property
    def terminating(self) -> bool:
        return self.wavelet_block if self.decided_by == "wavelet" else self.time_block


def apply_rule(fp_hz: float, sampen_time: float, sampen_wavelet: float, params: TerminationParams) -> RulePath | None:
    """Apply the published rule, or return None if a measurement is missing.

    A value equal to its block's threshold counts as non-terminating.
    """
    if math.isnan(fp_hz + sampen_time + sampen_wavelet):
        return None
    time_block, wavelet_block = sampen_time < params.time_threshold, sampen_wavelet > params.wavelet_threshold
    decider: Literal["time", "wavelet"] = "time" if fp_hz < params.fp_threshold_hz else "wavelet"
    return RulePath(bool(time_block), bool(wavelet_block), "both" if time_block == wavelet_block else decider)


def refit_thresholds(measures: np.ndarray, terminating: np.ndarray, params: TerminationParams) -> TerminationParams:
    """Find the three thresholds as the paper does, from (n_records, 3) values of `MEASURES`.

    Each block gets the best point of its ROC curve. The frequency threshold then parts the records on which only
    block 1 is right from those on which only block 2 is. A threshold that the records cannot place stays as it is.
    """
    fp_hz, time, wavelet = measures.T
    time_cut = best_cut(time, terminating, params.time_threshold)
    wavelet_cut = best_cut(wavelet, ~terminating, params.wavelet_threshold)
    disagree = (time < time_cut) != (wavelet > wavelet_cut)
    time_right = (time < time_cut) == terminating
    fp_cut = best_cut(fp_hz[disagree], time_right[disagree], params.fp_threshold_hz)
    highest = params.specs()["time_threshold"].high
    return replace(
        params,
        time_threshold=round(min(time_cut, highest), 5),
        wavelet_threshold=round(min(wavelet_cut, highest), 5),
        fp_threshold_hz=round(fp_cut, 4),
    )


def best_cut(values: np.ndarray, belongs_below: np.ndarray, fallback: float) -> float:
    """Return the cut with the highest sensitivity plus specificity.

    It lies midway between two neighbouring values. Of equally good cuts, the one in the widest gap is taken.
    """
    distinct = np.unique(values)
    if len(distinct) < 2 or belongs_below.all() or not belongs_below.any():
        return fallback
    cuts = (distinct[1:] + distinct[:-1]) / 2
    below = values < cuts[:, None]
    youden = below[:, belongs_below].mean(axis=1) - below[:, ~belongs_below].mean(axis=1)
    return float(cuts[np.lexsort((np.diff(distinct), youden.round(12)))[-1]])
