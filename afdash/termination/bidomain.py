"""The measurements of Alcaraz and Rieta (2007) on one atrial lead: the peak frequency and two sample entropies.

Choices that the paper leaves open:
- The signal is brought to 1024 Hz, whatever its rate. Only then is detail level 7 the 4-8 Hz band.
- The paper takes the band that contains the peak, yet gives one pair of thresholds, which hold for level 7 alone. So
  the level is fixed unless `band` is "peak". A peak on the border of two bands belongs to the higher.
- The transform extends the signal symmetrically. Block 2 spreads the whole coefficient vector, those of the
  extension included, evenly over the signal's samples.
- A signal shorter than the 4096-point window is one window.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import signal

from afdash.atrial.filters import resample
from afdash.termination.entropy import sample_entropy
from afdash.termination.params import TerminationParams

FS_HZ = 1024.0
PEAK_BAND_HZ = (3.0, 9.0)
WELCH_SAMPLES, FFT_SAMPLES = 4096, 8192  # as in the paper
SHOWN_HZ = 16.0  # how much of the spectrum is kept


@dataclass(frozen=True, eq=False)
class Bidomain:
    fp_hz: float
    sampen_time: float  # block 1
    sampen_wavelet: float  # block 2
    level: int  # the detail level of both blocks
    frequency_hz: np.ndarray
    power_mv2_hz: np.ndarray
    band_mv: np.ndarray  # block 1's signal: the detail level back in the time domain, at the rate it came in
    coefficients: np.ndarray  # block 2's signal before interpolation: evenly spaced from start to end


def measure_bidomain(atrial_mv: np.ndarray, fs_hz: float, params: TerminationParams) -> Bidomain:
    ratio = Fraction(FS_HZ / fs_hz).limit_denominator(1000)
    lead = resample(np.asarray(atrial_mv, dtype=float), ratio.numerator, ratio.denominator)
    frequency, power = signal.welch(lead, FS_HZ, "hamming", min(WELCH_SAMPLES, len(lead)), nfft=FFT_SAMPLES)
    searched = (frequency >= PEAK_BAND_HZ[0]) & (frequency <= PEAK_BAND_HZ[1])
    fp_hz = float(frequency[searched][power[searched].argmax()])
    level = math.ceil(math.log2(FS_HZ / fp_hz)) - 1 if params.band == "peak" else params.level
    band, coefficients = detail(lead, params.wavelet, level)
    stretched = np.interp(np.linspace(0, len(coefficients) - 1, len(lead)), np.arange(len(coefficients)), coefficients)
    return Bidomain(
        fp_hz,
        sample_entropy(band, params.m, params.r),
        sample_entropy(stretched, params.m, params.r),
        level,
        frequency[frequency <= SHOWN_HZ],
        power[frequency <= SHOWN_HZ],
        np.interp(np.arange(len(atrial_mv)) * float(ratio), np.arange(len(band)), band),
        coefficients,
    )


def level_band_hz(level: int) -> tuple[float, float]:
    return FS_HZ / 2 ** (level + 1), FS_HZ / 2**level


def detail(lead: np.ndarray, wavelet: str, level: int) -> tuple[np.ndarray, np.ndarray]:
    """Return one detail level of the discrete wavelet transform, both reconstructed on its own and as coefficients."""
    import pywt

    levels = [pywt.dwt(lead, wavelet)]
    while len(levels) < level:  # `wavedec` would warn about every short recording
        levels.append(pywt.dwt(levels[-1][0], wavelet))
    coefficients = levels[-1][1]
    finer = [np.zeros_like(details) for _, details in levels[-2::-1]]
    return pywt.waverec([np.zeros_like(coefficients), coefficients, *finer], wavelet)[: len(lead)], coefficients
