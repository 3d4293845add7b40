"""The published estimators written the obvious way, one lead at a time: baselines, and oracles for the tests."""

import numpy as np
import pywt
from scipy import optimize, signal


def welch_df(x: np.ndarray, fs_hz: float, low_hz: float = 3, high_hz: float = 12) -> np.ndarray:
    length = round(2.7 * fs_hz)
    hz, psd = signal.welch(x, fs_hz, "hann", length, round(0.9 * length), round(10 * fs_hz))
    band = (hz > low_hz - 1e-9) & (hz < high_hz + 1e-9)
    return hz[band][psd[..., band].argmax(axis=-1)]


def wavelet_transform(x: np.ndarray, fs_hz: float, precision: int = 12) -> tuple[np.ndarray, np.ndarray]:
    """The 40 scales in samples, and the coefficients of the detrended, mirrored lead."""
    scales = np.linspace(0.2 * fs_hz / 30, 0.2 * fs_hz / 3, 40)
    pad = round(4 * scales[-1])
    padded = np.pad(signal.detrend(x), pad, mode="symmetric")
    return scales, -pywt.cwt(padded, scales, "gaus1", precision=precision)[0][:, pad:-pad]


def wavelet_df(x: np.ndarray, fs_hz: float, precision: int = 12) -> float:
    scales, transform = wavelet_transform(x, fs_hz, precision)
    best = (transform**2).sum(axis=1).argmax()
    peaks = signal.find_peaks(signal.sosfiltfilt(signal.butter(4, 30, fs=fs_hz, output="sos"), transform[best]))[0]
    peaks = peaks[np.minimum(peaks, len(x) - 1 - peaks) >= 2 * scales[best]]
    return fs_hz / np.diff(peaks).mean()


def ssa(x: np.ndarray, window: int, components: int = 2) -> np.ndarray:
    trajectory = np.array([x[i : len(x) - window + 1 + i] for i in range(window)]) - x.mean()
    u, s, vt = np.linalg.svd(trajectory, full_matrices=False)
    total, count = np.zeros(len(x)), np.zeros(len(x))
    for i, row in enumerate(u[:, :components] * s[:components] @ vt[:components]):
        total[i : i + len(row)] += row
        count[i : i + len(row)] += 1
    return total / count


def wa_cycle_df(x: np.ndarray, fs_hz: float, low_hz: float, high_hz: float) -> float:
    phase = np.angle(signal.hilbert(x))
    spikes = np.flatnonzero(np.diff(phase) < -np.pi)
    derivative = np.diff(np.unwrap(phase)) * fs_hz / (2 * np.pi)
    steps, weights = [], []
    for start, stop in zip(spikes[:-1] + 1, spikes[1:], strict=True):
        if stop - start >= 2 and low_hz <= (step := derivative[start:stop].mean()) <= high_hz:
            steps.append(step)
            weights.append(1 / derivative[start:stop].std())
    return np.average(steps, weights=weights)


def median_df(x: np.ndarray, fs_hz: float) -> float:
    return np.median(np.diff(np.unwrap(np.angle(signal.hilbert(x))))) * fs_hz / (2 * np.pi)


def fft_df(x: np.ndarray, fs_hz: float, low_hz: float, high_hz: float) -> float:
    size = max(len(x), round(fs_hz / 0.02))
    hz, amplitude = np.fft.rfftfreq(size, 1 / fs_hz), np.abs(np.fft.rfft(x - x.mean(), size))
    band = (hz >= low_hz) & (hz <= high_hz)
    return hz[band][amplitude[band].argmax()]


def _regressors(n_samples: int, fs_hz: float, freqs_hz: np.ndarray) -> np.ndarray:
    """(n_samples, 2, n_frequencies), with the size that unit-energy regressors of 15,000 samples at 256 Hz have."""
    angle = 2 * np.pi * np.outer(np.arange(n_samples), freqs_hz) / fs_hz
    return np.stack([np.cos(angle), np.sin(angle)], axis=1) * np.sqrt(2 / 15_000 * 256 / fs_hz)


def _steady_fit(x: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    return np.array([np.linalg.solve(m.T @ m, m.T @ x) for m in regressors.transpose(2, 0, 1)]).T


def four_errors(x: np.ndarray, fs_hz: float, freqs_hz: np.ndarray) -> np.ndarray:
    x, regressors = x - x.mean(), _regressors(len(x), fs_hz, freqs_hz)
    return np.linalg.norm(x[:, None] - (regressors * _steady_fit(x, regressors)).sum(axis=1), axis=0) / np.linalg.norm(
        x
    )


def _lms(x: np.ndarray, regressors: np.ndarray, start: np.ndarray, mu: float, hold: bool) -> np.ndarray:
    weights, magnitude, energy = start, np.hypot(*start), 0.0
    for sample, u in zip(x, regressors, strict=True):
        error = sample - weights[0] * u[0] - weights[1] * u[1]
        energy = energy + error**2
        weights = weights + 2 * mu * error * u
        if hold:
            weights = weights * magnitude / np.hypot(weights[0], weights[1])
    return np.sqrt(energy) / np.linalg.norm(x)


def lms_errors(x: np.ndarray, fs_hz: float, freqs_hz: np.ndarray, mu: float = 50, hold: bool = False) -> np.ndarray:
    """With `hold`, one trial of `four-lms-mod`: the magnitude stays that of the steady fit."""
    x, regressors = x - x.mean(), _regressors(len(x), fs_hz, freqs_hz)
    return _lms(x, regressors, _steady_fit(x, regressors), mu, hold)


def lms_mod_error(x: np.ndarray, fs_hz: float, hz: float, mu: float = 50) -> float:
    """At one frequency, with the paper's simplex search from the magnitude of the steady fit."""
    x, regressors = x - x.mean(), _regressors(len(x), fs_hz, np.array([hz]))
    start = _steady_fit(x, regressors)[:, 0]

    def error(factor: np.ndarray) -> float:
        return float(_lms(x, regressors[:, :, 0], start * abs(factor[0]), mu, hold=True))

    return optimize.minimize(error, [1.0], method="Nelder-Mead", options={"xatol": 1e-2, "fatol": 1e-5}).fun
