"""What afdash's own predictor measures: the atrial rate, the same over the last seconds, and the ventricular rate.

None depends on the signals' scale or on the order of the leads. The atrial rate is a soft peak: every lead votes
for every frequency with a high power of its spectrum, so a clear lead outvotes a noisy one, and two rival peaks give
a value between them instead of a toss-up.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from afdash.atrial import filters
from afdash.atrial.qrst.templates import fade
from afdash.signals import AtrialSignals

FEATURES = ("atrial_rate_hz", "final_rate_hz", "heart_rate_bpm")
FINAL_S = 10.0
SEGMENT_S = 2.0
RATE_BAND_HZ = (3.5, 9.0)
ATRIAL_BAND_HZ = (3.0, 12.0)
NOISE_BAND_HZ = (9.0, 16.0)
PEAK_HALF_WIDTH_HZ = 0.75
QRS_HALF_WIDTH_S = 0.04
SHARPNESS = 4  # the power to which spectra are raised
TINY = 1e-60  # mV²: keeps a silent lead from dividing by zero
_LEADS_AT_ONCE = 16  # the padded segments of a minute take 5 MB a lead


@dataclass(frozen=True)
class Features:
    atrial_rate_hz: float
    final_rate_hz: float  # over the last `FINAL_S`
    heart_rate_bpm: float  # NaN for a recording without beats
    clarity: float  # 0-1: the share of the best lead's atrial band that lies at its peak; 0.17 for a flat spectrum

    @property
    def values(self) -> np.ndarray:
        return np.array([getattr(self, name) for name in FEATURES])


def measure_features(atrial: AtrialSignals) -> Features:
    """From the usable leads, of which there must be one."""
    waves = _f_waves(atrial)
    frequency, power = _spectra(waves, atrial.fs_hz)
    final = _spectra(waves[:, -round(FINAL_S * atrial.fs_hz) :], atrial.fs_hz)
    heart_rate_bpm = 60 / np.diff(atrial.beats_s).mean() if len(atrial.beats_s) > 1 else math.nan
    peaks_hz = frequency[_votes(frequency, power).argmax(axis=1)]
    return Features(
        _soft_peak(frequency, power),
        _soft_peak(*final),
        float(heart_rate_bpm),
        float(_share_near(frequency, power, peaks_hz[:, None]).max()),
    )


def lead_quality(atrial: AtrialSignals, rate_hz: float) -> np.ndarray:
    """0-1 for each lead: the share of its atrial band that lies at the atrial rate, with no residue masked.

    It is lowered by as much as a peak elsewhere is higher, since the published rule would take that one for fp.
    """
    frequency, power = _spectra(atrial.signals_mv, atrial.fs_hz)
    at_rate = power[:, np.abs(frequency - rate_hz) <= PEAK_HALF_WIDTH_HZ].max(axis=1)
    return _share_near(frequency, power, rate_hz) * at_rate / power.max(axis=1)


def _f_waves(atrial: AtrialSignals) -> np.ndarray:
    """The leads with every QRS blanked, and with bursts of artefact turned down to the lead's usual level."""
    fs_hz, n_samples = atrial.fs_hz, atrial.signals_mv.shape[1]
    no_beat = np.ones(n_samples, dtype=bool)
    no_beat[np.clip(np.rint(atrial.beats_s * fs_hz).astype(int), 0, n_samples - 1)] = False
    kept = np.ones(n_samples)
    if not no_beat.all():
        kept = fade(ndimage.distance_transform_edt(no_beat) / (QRS_HALF_WIDTH_S * fs_hz) - 1)
    level = filters.highpass(atrial.signals_mv[atrial.usable], fs_hz, 1.5)
    waves = filters.lowpass(filters.highpass(level * kept, fs_hz, 2.0), fs_hz, 22.0, 4) * kept
    span = round(fs_hz) | 1
    power = ndimage.uniform_filter1d(waves**2, span) / np.maximum(ndimage.uniform_filter1d(kept**2, span), 0.05)
    usual = np.median(power, axis=1, keepdims=True) + TINY
    return waves * np.sqrt(usual / np.maximum(power, usual))


def _spectra(signals: np.ndarray, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Welch spectra whose last segment ends with the signal."""
    length = min(round(SEGMENT_S * fs_hz), signals.shape[1])
    segments = {"nperseg": length, "noverlap": 3 * length // 4, "nfft": round(5 * SEGMENT_S * fs_hz)}
    blocks = np.array_split(signals[:, ::-1], math.ceil(len(signals) / _LEADS_AT_ONCE))
    frequencies, powers = zip(*(signal.welch(block, fs_hz, **segments) for block in blocks), strict=True)
    frequency, power = frequencies[0], np.vstack(powers)
    kept = _within(frequency, (ATRIAL_BAND_HZ[0], NOISE_BAND_HZ[1]))
    return frequency[kept], power[:, kept] + TINY


def _within(frequency: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    return (frequency > band_hz[0] - 1e-6) & (frequency < band_hz[1] + 1e-6)


def _votes(frequency: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Each lead's power above its noise floor, as a share of its whole atrial band, to the power `SHARPNESS`.

    Ventricular residue falls with frequency, so the spectrum is tilted against it. What is weaker than the power at
    half its frequency is probably a harmonic, and loses most of its vote.
    """
    floor = np.median(power[:, _within(frequency, NOISE_BAND_HZ)], axis=1, keepdims=True)
    above = np.maximum(power - floor, 1e-6 * power)
    at_half = np.array([np.interp(frequency / 2, frequency, lead) for lead in above])
    at_half[:, frequency / 2 < RATE_BAND_HZ[0]] = 0
    tilt = np.sqrt(frequency)
    level = above * tilt / (power * tilt)[:, _within(frequency, ATRIAL_BAND_HZ)].mean(axis=1, keepdims=True)
    return (level * (above / np.maximum(above, at_half)) ** 2) ** SHARPNESS * _within(frequency, RATE_BAND_HZ)


def _soft_peak(frequency: np.ndarray, power: np.ndarray) -> float:
    return float(np.average(frequency, weights=_votes(frequency, power).sum(axis=0)))


def _share_near(frequency: np.ndarray, power: np.ndarray, centre_hz: np.ndarray | float) -> np.ndarray:
    band = power * _within(frequency, ATRIAL_BAND_HZ)
    return (band * (np.abs(frequency - centre_hz) <= PEAK_HALF_WIDTH_HZ)).sum(axis=1) / band.sum(axis=1)
