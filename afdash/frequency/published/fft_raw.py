"""DF as the highest peak of one FFT of the whole signal (`FFT_raw` of Cabasson et al.).

Choices that the paper leaves open:
- The mean is removed and there is no taper.
- The signal is zero-padded if its own frequency step is coarser than `step_hz`.
- A peak within 1 / duration of the band's edge may be a side lobe of something outside it, and is no DF.
"""

import math
from dataclasses import dataclass

import numpy as np

from afdash.frequency.band import BandParams, peak_hz, require
from afdash.frequency.blocks import by_blocks, centred
from afdash.frequency.estimate import Curve, Estimate, Estimator
from afdash.frequency.pooling import pool
from afdash.frequency.published import citations
from afdash.params import param
from afdash.signals import AtrialSignals


@dataclass(frozen=True)
class GridParams(BandParams):
    """A band searched in even steps."""

    step_hz: float = param(
        0.02, "Frequency step", "Spacing of the frequencies that are tried.", unit="Hz", low=0.01, high=0.25, step=0.01
    )


def amplitude_spectrum(signals: np.ndarray, fs_hz: float, params: GridParams) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies of the band, and each lead's amplitude there."""
    from scipy import fft

    size = fft.next_fast_len(max(signals.shape[1], math.ceil(fs_hz / params.step_hz)), real=True)
    freqs_hz = np.arange(size // 2 + 1) * fs_hz / size
    band = (freqs_hz >= params.low_hz) & (freqs_hz <= params.high_hz)
    amplitude = by_blocks(lambda leads: np.abs(fft.rfft(centred(leads), size)[:, band]), signals, size)
    return freqs_hz[band], amplitude * (2 / signals.shape[1])


def fft_peak_hz(signals: np.ndarray, fs_hz: float, params: GridParams) -> np.ndarray:
    return peak_hz(*amplitude_spectrum(signals, fs_hz, params), margin_hz=fs_hz / signals.shape[1])


def estimate(atrial: AtrialSignals, params: GridParams) -> Estimate:
    require("fft-raw", atrial, params.high_hz)
    return pool(atrial, by_blocks(lambda leads: fft_peak_hz(leads, atrial.fs_hz, params), atrial.signals_mv), params)


def explain(atrial: AtrialSignals, lead: int, params: GridParams) -> list[Curve]:
    require("fft-raw", atrial, params.high_hz)
    freqs_hz, amplitude = amplitude_spectrum(atrial.signals_mv[[lead]], atrial.fs_hz, params)
    return [Curve("Amplitude spectrum", "frequency", freqs_hz, amplitude[0], "Amplitude (mV)")]


ESTIMATOR = Estimator(
    "fft-raw",
    "FFT",
    "The strongest peak of one spectrum of the whole signal: sharp, but misled by breaks in the rhythm.",
    citations.CABASSON,
    GridParams,
    estimate,
    explain,
)
