"""Zero-phase filters along the last axis. All are second-order sections, run forward and backward."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from afdash.atrial.params import Preprocessing
from afdash.compute.banded import decimate
from afdash.compute.recursive import filter_both_ways

CHEBYSHEV_RIPPLE_DB = 0.1
NEAR_NYQUIST = 0.495  # of the sampling rate
BASELINE_FS_HZ = 12.5  # 0.025 of the 500 Hz that Marques et al. sampled at
MAINS_PROMINENCE = 4.0  # how far the mains line must rise above the spectrum beside it, in power
NOTCH_WIDTH_HZ = 2.0
MAINS_RANGE_HZ = 1.5  # how far from its nominal frequency the adaptive canceller follows the mains
MAINS_TRACKING_HZ = 0.4  # how fast it follows changes of amplitude

# The following values were chosen by hand, not fitted.
HIGHEST_ATRIAL_HZ = 15.0  # a notch below this would cut into the f-waves
MAINS_SEGMENT_S, MOST_MAINS_SEGMENTS = 2, 30  # for the spectrum in which the mains is looked for
MAINS_LINE_HZ = 1.0  # the line lies within this distance of its nominal frequency
MAINS_BESIDE_HZ = (1.5, 6.0)  # the distances at which the spectrum beside it is measured
MAINS_BESIDE_QUANTILE = 0.9


def _run(sos: np.ndarray, signals: np.ndarray, pad_samples: float) -> np.ndarray:
    """Filter forward and backward.

    The ends are mirrored, because the usual point reflection turns a QRS at an end into a step that rings for seconds.
    """
    return filter_both_ways(sos, signals, min(round(pad_samples), signals.shape[-1] - 1))


@lru_cache(maxsize=256)  # designing a filter takes longer than running it on ten seconds
def _design(kind: str, fs_hz: float, cutoff_hz: float, order: int, family: str) -> np.ndarray:
    if family == "chebyshev":
        return signal.cheby1(order, CHEBYSHEV_RIPPLE_DB, cutoff_hz, kind, fs=fs_hz, output="sos")
    return signal.butter(order, cutoff_hz, kind, fs=fs_hz, output="sos")


def highpass(
    signals: np.ndarray, fs_hz: float, cutoff_hz: float, order: int = 2, family: str = "butterworth"
) -> np.ndarray:
    centred = signals - signals.mean(axis=-1, keepdims=True)
    return _run(_design("highpass", fs_hz, cutoff_hz, order, family), centred, max(order, 2) * fs_hz / cutoff_hz)


def lowpass(
    signals: np.ndarray, fs_hz: float, cutoff_hz: float, order: int = 4, family: str = "butterworth"
) -> np.ndarray:
    """Apply a low-pass filter. With a cut-off at or above the Nyquist frequency, the signals are returned unchanged."""
    if cutoff_hz >= NEAR_NYQUIST * fs_hz:
        return signals
    return _run(_design("lowpass", fs_hz, cutoff_hz, order, family), signals, max(order, 2) * fs_hz / cutoff_hz)


def bandpass(
    signals: np.ndarray, fs_hz: float, low_hz: float, high_hz: float, order: int = 2, family: str = "butterworth"
) -> np.ndarray:
    """Apply the high-pass and the low-pass filter of this order, one after the other."""
    if high_hz >= NEAR_NYQUIST * fs_hz:
        return highpass(signals, fs_hz, low_hz, order, family)
    sos = [_design(kind, fs_hz, hz, order, family) for kind, hz in (("highpass", low_hz), ("lowpass", high_hz))]
    return _run(np.concatenate(sos), signals - signals.mean(axis=-1, keepdims=True), max(order, 2) * fs_hz / low_hz)


def resample(signals: np.ndarray, up: int, down: int) -> np.ndarray:
    """Change the rate by `up / down`; sample 0 keeps its time."""
    if up == down:
        return signals
    if up == 1:
        return decimate(signals, down, reach=10)
    mean = signals.mean(axis=-1, keepdims=True)  # an offset would leak through the interpolator's ripple
    return signal.resample_poly(signals - mean, up, down, axis=-1, padtype="edge") + mean


def subtract_baseline(signals: np.ndarray, fs_hz: float, cutoff_hz: float = 0.5, order: int = 10) -> np.ndarray:
    """Estimate the baseline at a low rate, interpolate it back and subtract it (Marques et al.)."""
    step = max(1, round(fs_hz / BASELINE_FS_HZ))
    n_samples = signals.shape[-1]
    margin = step * 10  # the reach of the resampling filter
    mirrored = np.pad(signals, [(0, 0)] * (signals.ndim - 1) + [(margin, margin)], mode="reflect")
    slow = lowpass(resample(mirrored, 1, step), fs_hz / step, cutoff_hz, order)
    return signals - resample(slow, step, 1)[..., margin : margin + n_samples]


def apparent_hz(mains_hz: float, fs_hz: float) -> float | None:
    """Return where the mains shows after sampling; None if that is among the f-waves or at the Nyquist frequency."""
    folded = abs(mains_hz - fs_hz * round(mains_hz / fs_hz))
    return folded if HIGHEST_ATRIAL_HZ < folded < fs_hz / 2 - NOTCH_WIDTH_HZ else None


def detect_mains(signals: np.ndarray, fs_hz: float) -> float | None:
    """Return 50 or 60 Hz, whichever spectral line stands out more in any lead, or None if neither does."""
    leads = np.atleast_2d(signals)
    length = min(leads.shape[1], round(MAINS_SEGMENT_S * fs_hz))
    n_segments = min(MOST_MAINS_SEGMENTS, 2 * leads.shape[1] // length - 1)  # they overlap by up to half
    starts = np.linspace(0, leads.shape[1] - length, n_segments).astype(int)
    pieces = np.stack([leads[:, start : start + length] for start in starts], axis=1, dtype=float)
    pieces -= pieces.mean(axis=-1, keepdims=True)
    pieces *= np.hanning(length)
    spectra = fft.rfft(pieces)
    frequency = np.fft.rfftfreq(length, 1 / fs_hz)
    best, found = MAINS_PROMINENCE, None
    for mains_hz in (50.0, 60.0):
        if (line_hz := apparent_hz(mains_hz, fs_hz)) is None:
            continue
        distance = np.abs(frequency - line_hz)
        near = distance < MAINS_BESIDE_HZ[1]
        power, distance = (np.abs(spectra[..., near]) ** 2).mean(axis=1), distance[near]
        beside = np.quantile(power[:, distance > MAINS_BESIDE_HZ[0]], MAINS_BESIDE_QUANTILE, axis=1)
        prominence = np.max(power[:, distance <= MAINS_LINE_HZ].max(axis=1) / (beside + np.finfo(float).tiny))
        if prominence > best:
            best, found = prominence, mains_hz
    return found


def notch(signals: np.ndarray, fs_hz: float, line_hz: float) -> np.ndarray:
    """Apply a fixed notch filter.

    Each end is first continued with the mains wave that is fitted to it, so that the filter has settled when it reaches
    the signal.
    """
    n_samples = signals.shape[-1]
    reach = min(n_samples - 1, round(fs_hz / 2))
    phase = 2 * np.pi * line_hz / fs_hz * np.arange(-reach, reach + 1)
    waves = np.stack([np.cos(phase), np.sin(phase), np.ones_like(phase)])
    fit = np.linalg.pinv(waves[:, reach:])

    def lead_in(end: np.ndarray) -> np.ndarray:
        line = end @ fit @ waves
        return line[..., :reach] + (end - line[..., reach:])[..., :0:-1]

    before, after = lead_in(signals[..., : reach + 1]), lead_in(signals[..., ::-1][..., : reach + 1])
    sos = np.concatenate(signal.iirnotch(line_hz, line_hz / NOTCH_WIDTH_HZ, fs=fs_hz))[None]
    return _run(sos, np.concatenate([before, signals, after[..., ::-1]], axis=-1), 0)[..., reach : reach + n_samples]


def cancel_mains(signals: np.ndarray, fs_hz: float, line_hz: float) -> np.ndarray:
    """Remove the mains adaptively: follow its phase, then each lead's amplitude, and subtract that sinusoid.

    Following the frequency lets the notch be a fraction of a hertz wide, so the ECG beside it is kept.
    """
    leads = np.atleast_2d(signals)
    fast = highpass(leads, fs_hz, line_hz / 3, 4)
    carrier = np.exp(2j * np.pi * line_hz / fs_hz * np.arange(leads.shape[1]))
    envelope = lowpass(fast * carrier.conj(), fs_hz, MAINS_RANGE_HZ, 3)
    turn = (envelope[:, 1:] * envelope[:, :-1].conj()).sum(axis=0)
    offset = np.angle(lowpass(turn, fs_hz, MAINS_TRACKING_HZ, 2))
    carrier *= np.exp(1j * np.concatenate([[0.0], np.cumsum(offset)]))
    amplitude = lowpass(fast * carrier.conj(), fs_hz, MAINS_TRACKING_HZ, 2)
    return signals - 2 * (amplitude * carrier).real.reshape(signals.shape)


def remove_mains(signals: np.ndarray, fs_hz: float, params: Preprocessing) -> np.ndarray:
    if params.mains == "none":
        return signals
    mains_hz = detect_mains(signals, fs_hz) if params.mains == "auto" else float(params.mains)
    if mains_hz is None or (line_hz := apparent_hz(mains_hz, fs_hz)) is None:
        return signals
    return (cancel_mains if params.mains_filter == "adaptive" else notch)(signals, fs_hz, line_hz)


def limit_band(signals: np.ndarray, fs_hz: float, params: Preprocessing) -> np.ndarray:
    """Remove the baseline and apply the low-pass filter, as `params` sets them."""
    if params.baseline == "highpass":
        signals = highpass(signals, fs_hz, params.highpass_hz, params.highpass_order, params.filter_family)
    elif params.baseline == "decimated":
        signals = subtract_baseline(signals, fs_hz, params.highpass_hz, params.highpass_order)
    return lowpass(signals, fs_hz, params.lowpass_hz, params.lowpass_order, params.filter_family)
