"""One lead's wavelet transform, for display."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from afdash.errors import InputError
from afdash.frequency.band import require
from afdash.frequency.blocks import blocks
from afdash.frequency.published import wavelet
from afdash.frequency.published.wavelet import WaveletParams
from afdash.signals import AtrialSignals

MAX_COLUMNS = 4000
_MORLET_RADIANS = 6.0  # of the carrier, per standard deviation of the envelope


@dataclass(frozen=True, eq=False)
class Scalogram:
    """The magnitude of a wavelet transform over time and frequency.

    For `gaus1` the frequencies are pseudo-frequencies, about 0.7 of the rate. For `morlet` they are true ones.
    """

    times_s: np.ndarray  # at most MAX_COLUMNS; a column holds the largest magnitude of its samples
    frequencies_hz: np.ndarray  # ascending, not evenly spaced
    magnitude: np.ndarray  # (n_frequencies, n_times)
    chosen_hz: float  # the row of highest energy: for `gaus1`, the scale that the estimator uses
    cone_s: np.ndarray  # (n_frequencies,) how far from either end the edges have an effect


def scalogram(
    signal: np.ndarray, fs_hz: float, params: WaveletParams, kind: Literal["gaus1", "morlet"] = "gaus1"
) -> Scalogram:
    """Return the wavelet estimator's own transform, or a Morlet transform over the same range.

    The Morlet transform is scaled so that it shows a sine's amplitude.
    """
    if kind not in ("gaus1", "morlet"):
        raise InputError(f"The wavelet must be gaus1 or morlet, not {kind!r}.")
    require("The scalogram", AtrialSignals.from_array(signal, fs_hz), params.top_hz)
    spectrum, hz = wavelet.cosine_spectrum(signal[None]), wavelet.cosine_hz(len(signal), fs_hz)
    if kind == "gaus1":
        scales_s = params.scales_s[::-1]
        frequencies_hz, cone_s = wavelet.CENTRE_FREQUENCY / scales_s, wavelet.CONE_SCALES * scales_s
        gains = (wavelet.gain(scales_s[some], hz, fs_hz) for some in blocks(len(scales_s), len(signal)))
        rows = (row for gain in gains for row in np.abs(wavelet.coefficients(spectrum * gain)))
    else:
        frequencies_hz = np.geomspace(params.scale_low_hz, params.scale_high_hz, 2 * params.n_scales)
        cone_s = math.sqrt(2) * _MORLET_RADIANS / (2 * np.pi * frequencies_hz)
        rows = (_morlet_envelope(spectrum, hz, centre_hz) for centre_hz in frequencies_hz)
    starts = np.arange(0, len(signal), math.ceil(len(signal) / MAX_COLUMNS))
    columns, energy = zip(*((_highest(row, starts), row @ row) for row in rows), strict=True)
    times_s = (starts + (starts[1] - 1) / 2) / fs_hz
    return Scalogram(times_s, frequencies_hz, np.array(columns), float(frequencies_hz[np.argmax(energy)]), cone_s)


def _highest(row: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.maximum.reduceat(row, starts) if len(starts) < len(row) else row


def _morlet_envelope(spectrum: np.ndarray, hz: np.ndarray, centre_hz: float) -> np.ndarray:
    from scipy import fft

    exponent = 0.5 * (_MORLET_RADIANS * (hz / float(centre_hz) - 1)) ** 2
    filtered = spectrum * np.exp(-np.minimum(exponent, wavelet.MOST_EXPONENT))
    return np.hypot(fft.idct(filtered), wavelet.coefficients(filtered))[0]
