"""afdash's own estimator, and the default."""

from dataclasses import dataclass

import numpy as np

from afdash.frequency.estimate import Estimate, Estimator
from afdash.params import Params
from afdash.signals import AtrialSignals


@dataclass(frozen=True)
class AutoParams(Params):
    """Settings of `auto`."""


def estimate(atrial: AtrialSignals, params: AutoParams) -> Estimate:
    signals = atrial.signals_mv * atrial.clean_weight
    hz = np.fft.rfftfreq(signals.shape[1], 1 / atrial.fs_hz)
    band = (hz >= 3.5) & (hz <= 12)
    power = np.abs(np.fft.rfft(signals)[:, band]) ** 2 + 1e-30
    power /= power.sum(axis=1, keepdims=True)
    lead_df = np.where(atrial.usable, hz[band][power.argmax(axis=1)], np.nan)
    quality = np.where(atrial.usable, power.max(axis=1), 0.0)
    df = float(hz[band][power.sum(axis=0).argmax()])
    near = np.abs(lead_df - df) < 0.5
    return Estimate(lead_df, quality, atrial.usable, atrial.lead_problems, df, df, near, float(quality.max()))


ESTIMATOR = Estimator("auto", "Auto", "Pools the leads by quality.", "afdash", AutoParams, estimate)
