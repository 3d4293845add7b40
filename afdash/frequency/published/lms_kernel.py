"""The LMS recursion, compiled. Import it only where it is used: Numba takes most of a second to load."""

import numpy as np

from afdash.compute.compiled import kernel

_LANES = 32  # the compiled loop is fastest on a multiple of this many frequencies
_SUM_EVERY = 1024  # samples, so that single-precision sums stay exact enough on long signals


def tracking_errors(
    signals: np.ndarray, radians: np.ndarray, a: np.ndarray, b: np.ndarray, step: float, hold_magnitude: bool = False
) -> np.ndarray:
    """Return the RMS error of a cos(wn) + b sin(wn) while LMS adapts it, for each lead and frequency.

    `a` and `b` are the weights that it starts from.
    """
    padded = np.minimum(np.arange(-(-len(radians) // _LANES) * _LANES), len(radians) - 1)
    arrays = signals, np.cos(radians[padded]), np.sin(radians[padded]), a[:, padded], -b[:, padded]
    samples, cos, sin, real, imag = (np.ascontiguousarray(values, dtype=np.float32) for values in arrays)
    energy = _error_energy(samples, cos, sin, real, imag, np.float32(step), hold_magnitude)
    return np.sqrt(energy[:, : len(radians)] / signals.shape[1])


@kernel(fastmath=True, error_model="numpy")
def _error_energy(
    signals: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    start_real: np.ndarray,
    start_imag: np.ndarray,
    step: np.float32,
    hold_magnitude: bool,
) -> np.ndarray:
    """Run the recursion and sum its squared errors.

    The weights are kept as (a - ib) exp(iwn): its real part is the fit, and the only part that an update changes.
    """
    energy = np.zeros(start_real.shape)
    one, tiny = np.float32(1), np.float32(1e-20)
    for lead in range(len(signals)):
        real, imag = start_real[lead].copy(), start_imag[lead].copy()
        magnitude = np.sqrt(real * real + imag * imag)
        held_cos, held_sin = magnitude * cos, magnitude * sin
        for start in range(0, signals.shape[1], _SUM_EVERY):
            partial = np.zeros(len(cos), dtype=np.float32)
            for sample in signals[lead, start : start + _SUM_EVERY]:
                if hold_magnitude:  # two loops, because a branch inside one doubles its time
                    for f in range(len(cos)):
                        error = sample - real[f]
                        partial[f] += error * error
                        x, y = real[f] + step * error, imag[f]
                        scale = one / np.sqrt(x * x + y * y + tiny)
                        real[f] = (x * held_cos[f] - y * held_sin[f]) * scale
                        imag[f] = (x * held_sin[f] + y * held_cos[f]) * scale
                else:
                    for f in range(len(cos)):
                        error = sample - real[f]
                        partial[f] += error * error
                        x, y = real[f] + step * error, imag[f]
                        real[f] = x * cos[f] - y * sin[f]
                        imag[f] = x * sin[f] + y * cos[f]
            for f in range(len(cos)):
                energy[lead, f] += partial[f]
    return energy


def warm_up() -> None:
    """Compile the recursion, or load it from disk, before anyone waits for it."""
    tracking_errors(np.ones((1, 2)), np.ones(1), np.ones((1, 1)), np.ones((1, 1)), 0.1)
