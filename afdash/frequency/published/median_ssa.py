"""DF as the median instantaneous frequency (`Median_ssa` of Cabasson et al.).

Choices that the paper leaves open:
- SSA as described in `ssa`.
- The derivative is the difference between consecutive samples, and every sample counts.
- A median outside the band is no DF.
"""

import numpy as np

from afdash.frequency.band import inside, require
from afdash.frequency.estimate import Curve, Estimate, Estimator
from afdash.frequency.pooling import OUT_OF_BAND, pool
from afdash.frequency.published import citations
from afdash.frequency.published.phase import instantaneous_hz, phase_curves, wrapped_phase
from afdash.frequency.published.ssa import SsaParams, after_ssa, ssa
from afdash.signals import AtrialSignals


def estimate(atrial: AtrialSignals, params: SsaParams) -> Estimate:
    require("median-ssa", atrial, params.high_hz)

    def medians_hz(signals: np.ndarray) -> np.ndarray:
        return np.median(instantaneous_hz(wrapped_phase(signals), atrial.fs_hz), axis=1)

    df_hz = after_ssa(medians_hz, atrial.signals_mv, atrial.fs_hz, params)
    return pool(atrial, inside(df_hz, params), params, OUT_OF_BAND)


def explain(atrial: AtrialSignals, lead: int, params: SsaParams) -> list[Curve]:
    require("median-ssa", atrial, params.high_hz)
    return phase_curves(ssa(atrial.signals_mv[[lead]], atrial.fs_hz, params)[0], atrial.fs_hz)


ESTIMATOR = Estimator(
    "median-ssa",
    "Median phase rate",
    "The median speed at which the main oscillation turns, which brief breaks in the rhythm hardly move.",
    citations.CABASSON,
    SsaParams,
    estimate,
    explain,
)
