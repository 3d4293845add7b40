"""The atrial rate that a catheter shows, worked out without any of afdash's code."""

import numpy as np
from scipy import signal

# The envelope of Botteron and Smith (1995), and the usual regularity index with its usual limit (Sanders et al., 2005).
_ACTIVATIONS_HZ, _ENVELOPE_HZ, _BAND_HZ = (40, 250), 20, (3, 12)
_PEAK_HZ, _LEAST_REGULARITY = 0.375, 0.2
_AGREEMENT_HZ = 0.5
_SEGMENT_S, _STEP_HZ = 4, 0.05


def catheter_rate_hz(electrograms: np.ndarray, fs_hz: float) -> float:
    """The median DF of the bipoles with a sharp spectrum; NaN unless at least two, and most, of them agree."""
    sharp = signal.sosfiltfilt(signal.butter(3, _ACTIVATIONS_HZ, "bandpass", fs=fs_hz, output="sos"), electrograms)
    envelope = signal.sosfiltfilt(signal.butter(3, _ENVELOPE_HZ, fs=fs_hz, output="sos"), np.abs(sharp))
    freqs_hz, power = signal.welch(envelope, fs_hz, nperseg=round(_SEGMENT_S * fs_hz), nfft=round(fs_hz / _STEP_HZ))
    inside = (freqs_hz >= _BAND_HZ[0]) & (freqs_hz <= _BAND_HZ[1])
    freqs_hz, power = freqs_hz[inside], power[:, inside]
    df_hz = freqs_hz[power.argmax(axis=1)]
    in_peak = np.sum(power * (np.abs(freqs_hz - df_hz[:, None]) <= _PEAK_HZ), axis=1)
    clear_hz = df_hz[in_peak > _LEAST_REGULARITY * power.sum(axis=1)]
    agreeing = np.abs(clear_hz - np.median(clear_hz)) <= _AGREEMENT_HZ if len(clear_hz) else np.zeros(0, bool)
    return float(np.median(clear_hz[agreeing])) if agreeing.sum() >= 2 and agreeing.mean() > 0.5 else np.nan
