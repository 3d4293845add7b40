"""DF as a weighted average of the frequency of each cycle (`WA_cycle` of Cabasson et al.).

A cycle's weight is the inverse of the spread of its instantaneous frequency, so one with a phase break counts little.

Choices that the paper leaves open:
- SSA as described in `ssa`.
- A cycle ends where the wrapped phase falls by more than pi; that step, and the incomplete first and last cycles,
  are left out. Within a cycle the derivative is that of the unwrapped phase.
- Cycles outside the band are rejected. If that is most of them, or fewer than three remain, there is no DF.
"""

import math

import numpy as np

from afdash.frequency.band import require
from afdash.frequency.estimate import Curve, Estimate, Estimator
from afdash.frequency.pooling import OUT_OF_BAND, pool
from afdash.frequency.published import citations
from afdash.frequency.published.phase import Cycles, phase_curves, wrapped_phase
from afdash.frequency.published.ssa import SsaParams, after_ssa, ssa
from afdash.signals import AtrialSignals

_LEAST_SPREAD_HZ = 1e-6  # avoids a division by zero for a tone without noise
_FEWEST_CYCLES = 3


def _weighted_average_hz(cycles: Cycles, params: SsaParams) -> float:
    kept = (cycles.mean_hz >= params.low_hz) & (cycles.mean_hz <= params.high_hz)
    if kept.sum() < max(_FEWEST_CYCLES, len(kept) / 2):
        return math.nan
    return float(np.average(cycles.mean_hz[kept], weights=1 / np.maximum(cycles.spread_hz[kept], _LEAST_SPREAD_HZ)))


def estimate(atrial: AtrialSignals, params: SsaParams) -> Estimate:
    require("wa-cycle", atrial, params.high_hz)

    def rates_hz(signals: np.ndarray) -> np.ndarray:
        return np.array(
            [_weighted_average_hz(Cycles.of(phase, atrial.fs_hz), params) for phase in wrapped_phase(signals)]
        )

    return pool(atrial, after_ssa(rates_hz, atrial.signals_mv, atrial.fs_hz, params), params, OUT_OF_BAND)


def explain(atrial: AtrialSignals, lead: int, params: SsaParams) -> list[Curve]:
    require("wa-cycle", atrial, params.high_hz)
    return phase_curves(ssa(atrial.signals_mv[[lead]], atrial.fs_hz, params)[0], atrial.fs_hz)


ESTIMATOR = Estimator(
    "wa-cycle",
    "Cycle average",
    "Averages the rate cycle by cycle, giving little weight to cycles in which the rhythm breaks.",
    citations.CABASSON,
    SsaParams,
    estimate,
    explain,
)
