"""What is measured in a minute of AF beside the published rule's entropies. Only the atrial rate is predictive."""

import math
from dataclasses import dataclass

import numpy as np

from afdash.frequency.band import HIGH_HZ, LOW_HZ
from afdash.frequency.spectra import PEAK_HALF_WIDTH_HZ, welch_psd
from afdash.signals import AtrialSignals

FEATURES = ("atrial_rate_hz", "final_rate_hz", "heart_rate_bpm")
FINAL_S = 10.0
_OVERLAP = 0.75  # of Welch's segments
_SEGMENT_S = 2.0  # short enough for a wandering rate to make one peak
_TOP_HZ = 16.0  # a lead whose highest peak lies above the atrial band is noisy
_TINY = 1e-60  # in mV²: keeps a silent lead from dividing by zero


@dataclass(frozen=True)
class Features:
    """The rates are `auto`'s, as on every other page, and NaN where it has none."""

    atrial_rate_hz: float
    final_rate_hz: float  # over the last `FINAL_S`
    heart_rate_bpm: float  # NaN for a recording without beats
    clarity: float  # 0-1: the share of the best lead's atrial band that lies at its peak; 0.17 for a flat spectrum
    rate_interval_hz: tuple[float, float] = (math.nan, math.nan)  # 95%, of `atrial_rate_hz`

    @property
    def values(self) -> np.ndarray:
        return np.array([getattr(self, name) for name in FEATURES])


def heart_rate_bpm(atrial: AtrialSignals) -> float:
    return float(60 / np.diff(atrial.beats_s).mean()) if len(atrial.beats_s) > 1 else math.nan


def lead_quality(atrial: AtrialSignals, rate_hz: float = math.nan) -> np.ndarray:
    """Rate each lead from 0 to 1, by the share of its atrial band that lies at `rate_hz`.

    Without a rate, the lead's own peak is used.

    If another peak is higher, the share is multiplied by the ratio of the two heights, because the published rule
    would take that other peak as its peak frequency.
    """
    segment_s = min(_SEGMENT_S, atrial.duration_s)
    frequency, power = welch_psd(
        atrial.signals_mv, atrial.fs_hz, segment_s=segment_s, overlap=_OVERLAP, low_hz=LOW_HZ, high_hz=_TOP_HZ
    )
    in_band = power * (frequency <= HIGH_HZ)
    centre_hz = frequency[in_band.argmax(axis=1), None] if math.isnan(rate_hz) else rate_hz
    at_rate = in_band * (np.abs(frequency - centre_hz) <= PEAK_HALF_WIDTH_HZ)
    return at_rate.sum(axis=1) / (in_band.sum(axis=1) + _TINY) * at_rate.max(axis=1) / (power.max(axis=1) + _TINY)
