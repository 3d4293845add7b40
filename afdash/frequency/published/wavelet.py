"""DF from the intervals between activations, found in the strongest scale of a wavelet transform (Marques et al.).

The scales' energies come from one cosine transform (Parseval), and only the winning scale is inverted.

Choices that the paper leaves open:
- The wavelet is PyWavelets' `gaus1` negated, so that an upstroke is a maximum, with centre frequency 0.2 and
  1/sqrt(scale) normalisation. The scales are evenly spaced, not their pseudo-frequencies.
- A straight line is removed from each lead, and the lead is mirrored at both ends. Maxima in the cone of influence
  are dropped.
- The 30 Hz filter runs forwards and backwards, so that it delays no activation.
- Every local maximum counts, however small, and is timed between samples by a parabola.
- The average cycle length is the mean. Fewer than three activations, or a rate outside the band, is no DF.
- The method gets the same preprocessed signal as the others; the paper gave it unfiltered, atrial-only leads.
"""

from dataclasses import dataclass

import numpy as np

from afdash.errors import InputError
from afdash.frequency.band import BandParams, inside, require
from afdash.frequency.blocks import blocks
from afdash.frequency.estimate import Curve, Estimate, Estimator
from afdash.frequency.pooling import OUT_OF_BAND, pool
from afdash.frequency.published import citations
from afdash.params import param
from afdash.signals import AtrialSignals

CENTRE_FREQUENCY = 0.2
CONE_SCALES = 2.0  # further than this many scales from an end, the wavelet has under 2% of its weight beyond it
MOST_EXPONENT = 25  # a Gaussian stops falling at exp(-25), because tinier floats are slow to compute with
_LOWPASS_ORDER = 4  # of the Butterworth filter, which runs in both directions
_FEWEST_ACTIVATIONS = 3


@dataclass(frozen=True)
class WaveletParams(BandParams):
    scale_low_hz: float = param(
        3.0,
        "Largest scale",
        "As a pseudo-frequency, about 0.7 of the rate it suits.",
        unit="Hz",
        low=1,
        high=10,
        step=0.5,
    )
    scale_high_hz: float = param(30.0, "Smallest scale", "As a pseudo-frequency.", unit="Hz", low=5, high=50, step=1)
    n_scales: int = param(40, "Scales", "How many evenly spaced scales compete.", low=4, high=128, step=1)
    lowpass_hz: float = param(
        30.0, "Low-pass", "Smooths the winning scale before its maxima are found.", unit="Hz", low=8, high=50, step=1
    )

    def check(self) -> None:
        super().check()
        if self.scale_low_hz >= self.scale_high_hz:
            raise InputError(
                f"The largest scale ({self.scale_low_hz:g} Hz) must have a lower pseudo-frequency than the smallest "
                f"({self.scale_high_hz:g} Hz)."
            )

    @property
    def scales_s(self) -> np.ndarray:
        return np.linspace(CENTRE_FREQUENCY / self.scale_high_hz, CENTRE_FREQUENCY / self.scale_low_hz, self.n_scales)

    @property
    def top_hz(self) -> float:
        return max(self.high_hz, self.scale_high_hz, self.lowpass_hz)


def cosine_spectrum(signals: np.ndarray) -> np.ndarray:
    """Return the spectrum of each detrended, mirrored lead."""
    from scipy import fft

    level = (signals - signals.mean(axis=1, keepdims=True)).astype(np.float32, copy=False)
    ramp = np.linspace(-1, 1, signals.shape[1], dtype=np.float32)
    level -= np.outer(level @ ramp / (ramp @ ramp), ramp)
    return fft.dct(level, overwrite_x=True)


def cosine_hz(n_samples: int, fs_hz: float) -> np.ndarray:
    """Return the frequencies of `cosine_spectrum`."""
    return np.arange(n_samples, dtype=np.float32) * np.float32(fs_hz / (2 * n_samples))


def gain(scales_s: np.ndarray, hz: np.ndarray, fs_hz: float) -> np.ndarray:
    """Return each scale's response, as (n_scales, n_frequencies). The sinc is the wavelet's average over one sample."""
    turn = np.outer((np.pi * scales_s).astype(np.float32), hz)
    height = (2 * (2 * np.pi) ** 0.25 * np.sqrt(scales_s * fs_hz)).astype(np.float32)
    return height[:, None] * turn * np.exp(-np.minimum(turn * turn, MOST_EXPONENT)) * np.sinc(hz / np.float32(fs_hz))


def coefficients(filtered: np.ndarray) -> np.ndarray:
    """Return the transform in time, from `cosine_spectrum` times `gain`.

    The wavelet is odd, so cosines become sines.
    """
    from scipy import fft

    shifted = np.zeros_like(filtered)
    np.negative(filtered[:, 1:], out=shifted[:, :-1])
    return fft.idst(shifted, overwrite_x=True)


def strongest_scale(signals: np.ndarray, fs_hz: float, params: WaveletParams) -> tuple[np.ndarray, np.ndarray]:
    """Return each lead's scale of highest energy, in seconds, and its low-passed coefficients."""
    spectrum, hz, scales_s = cosine_spectrum(signals), cosine_hz(signals.shape[1], fs_hz), params.scales_s
    energy = np.zeros((len(signals), len(scales_s)))
    for bins in blocks(len(hz), len(scales_s)):
        energy += np.square(spectrum[:, bins]) @ np.square(gain(scales_s, hz[bins], fs_hz)).T
    winners, winner_of = np.unique(energy.argmax(axis=1), return_inverse=True)
    warped = np.tan(np.pi * hz.astype(float) / fs_hz) / np.tan(np.pi * params.lowpass_hz / fs_hz)
    lowpass = np.maximum(1 / (1 + warped ** (2 * _LOWPASS_ORDER)), 1e-12).astype(np.float32)
    spectrum *= (gain(scales_s[winners], hz, fs_hz) * lowpass)[winner_of]
    return scales_s[winners][winner_of], coefficients(spectrum)


def activations(signals: np.ndarray, fs_hz: float, params: WaveletParams) -> list[np.ndarray]:
    """Return each lead's activation times in seconds."""
    found: list[np.ndarray] = []
    n_samples = signals.shape[1]
    for rows in blocks(len(signals), n_samples // 4):
        scale_s, wave = strongest_scale(signals[rows], fs_hz, params)
        rising = wave[:, 1:] > wave[:, :-1]
        lead, before = np.divmod(np.flatnonzero(rising[:, :-1] > rising[:, 1:]), n_samples - 2)
        left, top, right = (wave[lead, before + step].astype(float) for step in range(3))
        times_s = (before + 1 + 0.5 * (left - right) / (left - 2 * top + right)) / fs_hz
        clear = np.minimum(times_s, (n_samples - 1) / fs_hz - times_s) >= CONE_SCALES * scale_s[lead]
        found += np.split(times_s[clear], np.searchsorted(lead[clear], np.arange(1, len(wave))))
    return found


def estimate(atrial: AtrialSignals, params: WaveletParams) -> Estimate:
    require("wavelet", atrial, params.top_hz)
    found = activations(atrial.signals_mv, atrial.fs_hz, params)
    times_s = tuple(times if usable else times[:0] for times, usable in zip(found, atrial.usable, strict=True))
    df_hz = np.array([(len(t) - 1) / (t[-1] - t[0]) if len(t) >= _FEWEST_ACTIVATIONS else np.nan for t in times_s])
    return pool(atrial, inside(df_hz, params), params, OUT_OF_BAND, times_s)


def explain(atrial: AtrialSignals, lead: int, params: WaveletParams) -> list[Curve]:
    require("wavelet", atrial, params.top_hz)
    wave = strongest_scale(atrial.signals_mv[[lead]], atrial.fs_hz, params)[1][0]
    times_s = np.arange(len(wave)) / atrial.fs_hz
    found_s = activations(atrial.signals_mv[[lead]], atrial.fs_hz, params)[0]
    panel = "Strongest wavelet scale and its maxima"
    return [
        Curve(panel, "time", times_s, wave, "Coefficient"),
        Curve(panel, "time", found_s, np.interp(found_s, times_s, wave), "Coefficient", points=True),
    ]


ESTIMATOR = Estimator(
    "wavelet",
    "Wavelet",
    "Times each atrial activation with a wavelet and averages the intervals between them.",
    citations.MARQUES,
    WaveletParams,
    estimate,
    explain,
)
