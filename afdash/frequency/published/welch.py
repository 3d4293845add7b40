"""DF as the highest peak of Welch's periodogram, the reference method of Marques et al.

Choices that the paper leaves open:
- Each segment's mean is removed, the Hann window is periodic, and a remainder shorter than a hop is left out,
  as in SciPy.
- A maximum on the first or last frequency of the band is no DF.
- The band is 3-12 Hz; the paper's 2-15 Hz is the `marques` preset, which also has its filters.
"""

from dataclasses import dataclass

import numpy as np

from afdash.frequency.band import BandParams, peak_hz, require
from afdash.frequency.estimate import Curve, Estimate, Estimator
from afdash.frequency.pooling import pool
from afdash.frequency.published import citations
from afdash.frequency.spectra import welch_psd
from afdash.params import param
from afdash.signals import AtrialSignals


@dataclass(frozen=True)
class WelchParams(BandParams):
    segment_s: float = param(
        2.7, "Segment", "Longer segments separate closer rates but average less.", unit="s", low=1, high=16, step=0.1
    )
    overlap: float = param(0.9, "Overlap", "The share of a segment that the next repeats.", low=0, high=0.95, step=0.05)
    step_hz: float = param(
        0.1, "Frequency step", "Spacing of the zero-padded spectrum.", unit="Hz", low=0.01, high=0.25, step=0.01
    )


def periodogram(signals: np.ndarray, fs_hz: float, params: WelchParams) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies of the band, and each lead's density there."""
    return welch_psd(
        signals,
        fs_hz,
        segment_s=params.segment_s,
        overlap=params.overlap,
        step_hz=params.step_hz,
        low_hz=params.low_hz,
        high_hz=params.high_hz,
    )


def estimate(atrial: AtrialSignals, params: WelchParams) -> Estimate:
    require("welch", atrial, params.high_hz, params.segment_s)
    return pool(atrial, peak_hz(*periodogram(atrial.signals_mv, atrial.fs_hz, params)), params)


def explain(atrial: AtrialSignals, lead: int, params: WelchParams) -> list[Curve]:
    require("welch", atrial, params.high_hz, params.segment_s)
    freqs_hz, psd = periodogram(atrial.signals_mv[lead], atrial.fs_hz, params)
    return [Curve("Welch periodogram", "frequency", freqs_hz, psd, "Power (mV²/Hz)")]


ESTIMATOR = Estimator(
    "welch",
    "Welch",
    "The strongest peak of each lead's averaged spectrum: the traditional dominant frequency.",
    citations.MARQUES,
    WelchParams,
    estimate,
    explain,
)
