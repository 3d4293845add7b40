"""Choosing the range of lambdas, which the paper leaves to an operator.

The L-curve balances noise over all frequencies, but a DF needs only one narrow peak to stand above it, and a small
fast region shows only below the corner. The range therefore runs down from the corner until noise takes over. It never
goes above the corner, where maps may agree with each other only because they are smoothed flat.
"""

from dataclasses import dataclass

import numpy as np

from afdash.ecgi.inverses.choice import STEPS_PER_DECADE
from afdash.ecgi.sweep import Sweep
from afdash.errors import InputError

# These constants were chosen by hand on simulations.
_LEAST_DECADES, _MOST_DECADES = 1.0, 2.5
_LEAST_POWER_RISE = 0.15  # the power ratio must stay this share of the way from noise alone to the corner
_LEAST_POWER_CONTRAST = 0.03  # with less, the signals were filtered too narrowly for the ratio to tell anything
_LEAST_STEADY_SHARE = 0.85  # this share of the nodes must keep their DF from one lambda to the next
_FLAT_SHARE = 0.99  # a map is flat if this share of the nodes have the same DF
_SAME_HZ = 0.3


@dataclass(frozen=True)
class LambdaRange:
    first: int  # indices into the sweep's lambdas; both belong to the range
    last: int
    reason: str

    @property
    def span(self) -> slice:
        return slice(self.first, self.last + 1)


def automatic_range(sweep: Sweep) -> LambdaRange:
    corner, least = sweep.corner, round(_LEAST_DECADES * STEPS_PER_DECADE)
    first, why = corner - round(_MOST_DECADES * STEPS_PER_DECADE), f"{_MOST_DECADES:g} decades below the corner"
    for index in range(corner - least, first, -1):
        if problem := _noise_at(sweep, index - 1):
            first, why = index, problem
            break
    flat = np.mean(np.abs(sweep.df_hz - np.nanmedian(sweep.df_hz, axis=1)[:, None]) <= _SAME_HZ, axis=1) >= _FLAT_SHARE
    last = corner
    while flat[last] and last > first + least and not flat[first:last].all():
        last -= 1
    top = "the L-curve corner" if last == corner else "below the L-curve corner, where the maps are still flat,"
    return LambdaRange(first, last, f"The range runs from {top} down to {why}.")


def _noise_at(sweep: Sweep, index: int) -> str | None:
    """Describe how noise shows at this lambda, or return None if it does not."""
    floor = sweep.power_ratio[: sweep.corner].min()
    contrast = sweep.power_ratio[sweep.corner] - floor
    if contrast >= _LEAST_POWER_CONTRAST and sweep.power_ratio[index] < floor + _LEAST_POWER_RISE * contrast:
        return f"where the power ratio falls to {sweep.power_ratio[index + 1]:.2f} (noise alone gives {floor:.2f})"
    steady = np.mean(np.abs(sweep.df_hz[index] - sweep.df_hz[index + 1]) <= _SAME_HZ)
    if steady < _LEAST_STEADY_SHARE:
        return f"where consecutive maps stop agreeing: one step lower, {1 - steady:.0%} of nodes change their DF"
    return None


def manual_range(sweep: Sweep, log_low: float, log_high: float) -> LambdaRange:
    """Return the range between the swept lambdas that are nearest to these limits."""
    logs, half_step = np.log10(sweep.lambdas), 0.5 / STEPS_PER_DECADE
    if log_high < logs[0] - half_step or log_low > logs[-1] + half_step:
        raise InputError(
            f"The lambda range {10**log_low:.3g} to {10**log_high:.3g} is outside the lambdas that suit this transfer "
            f"matrix, {sweep.lambdas[0]:.3g} to {sweep.lambdas[-1]:.3g}."
        )
    first, last = (int(np.abs(logs - limit).argmin()) for limit in (log_low, log_high))
    return LambdaRange(first, last, "The range was set by hand.")
