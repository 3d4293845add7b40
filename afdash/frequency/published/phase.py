"""The phase of the analytic signal, which `wa-cycle` and `median-ssa` both read."""

from dataclasses import dataclass

import numpy as np

from afdash.frequency.estimate import Curve


def wrapped_phase(signals: np.ndarray) -> np.ndarray:
    """Return the phase of the analytic signal, from -pi to pi.

    The Hilbert transform is taken with zero padding to the next fast FFT length.
    """
    from scipy import fft

    size = fft.next_fast_len(signals.shape[1], real=True)
    return np.arctan2(fft.irfft(-1j * fft.rfft(signals, size), size)[:, : signals.shape[1]], signals)


def instantaneous_hz(phase: np.ndarray, fs_hz: float) -> np.ndarray:
    """Return the derivative of the unwrapped phase, between consecutive samples."""
    turns = np.diff(phase) / (2 * np.pi)
    return (turns - np.rint(turns)) * fs_hz


@dataclass(frozen=True, eq=False)
class Cycles:
    """The complete cycles of one lead: the stretches between two wraps of its phase."""

    middle_s: np.ndarray
    mean_hz: np.ndarray
    spread_hz: np.ndarray  # the standard deviation of the instantaneous frequency within the cycle

    @classmethod
    def of(cls, phase: np.ndarray, fs_hz: float) -> "Cycles":
        wraps = np.flatnonzero(np.diff(phase) < -np.pi)
        if len(wraps) < 2:
            return cls(np.empty(0), np.empty(0), np.empty(0))
        rate_hz = instantaneous_hz(phase, fs_hz)
        rate_hz[wraps] = 0  # the wrap itself belongs to no cycle
        count = np.diff(wraps) - 1
        kept = count >= 2
        mean, square = (np.add.reduceat(values, wraps)[:-1][kept] / count[kept] for values in (rate_hz, rate_hz**2))
        middle_s = (wraps[:-1] + wraps[1:] + 1)[kept] / (2 * fs_hz)
        return cls(middle_s, mean, np.sqrt(np.maximum(square - mean**2, 0)))


def phase_curves(signal: np.ndarray, fs_hz: float) -> list[Curve]:
    """Return one lead's instantaneous phase, and the frequency of each of its cycles."""
    phase = wrapped_phase(signal[None])[0]
    cycles = Cycles.of(phase, fs_hz)
    return [
        Curve("Instantaneous phase", "time", np.arange(len(phase)) / fs_hz, phase, "Phase (rad)"),
        Curve("Frequency of each cycle", "time", cycles.middle_s, cycles.mean_hz, "Frequency (Hz)", points=True),
    ]
