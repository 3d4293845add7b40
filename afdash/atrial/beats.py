"""Multi-lead QRS detection."""

import numpy as np
from scipy import ndimage, signal

from afdash.atrial import filters


def detect_beats(signals_mv: np.ndarray, fs_hz: float) -> np.ndarray:
    """Times of the QRS complexes, in seconds."""
    envelope = np.sqrt(
        np.abs(ndimage.uniform_filter1d((filters.bandpass(signals_mv, fs_hz, 8, 25) ** 2).sum(0), round(0.08 * fs_hz)))
    )
    return signal.find_peaks(envelope, height=0.35 * np.quantile(envelope, 0.98), distance=0.22 * fs_hz)[0] / fs_hz


def is_ventricular(signals_mv: np.ndarray, fs_hz: float, beats_s: np.ndarray) -> bool:
    return len(beats_s) / signals_mv.shape[1] * fs_hz < 3
