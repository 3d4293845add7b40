"""The simulation of Cabasson et al.: a tone whose phase breaks at regular intervals, in white noise."""

import numpy as np

TONE_HZ = 6.0
FS_HZ = 256.0
N_SAMPLES = 15_000
BREAK_EVERY = 150  # samples
SNR_DB = 5.0


def broken_tones(
    n_trials: int, break_periods: float, rng: np.random.Generator, n_samples: int = N_SAMPLES
) -> np.ndarray:
    """Return noisy tones as (n_trials, n_samples).

    Each break adds to the phase a jump drawn evenly from +-`break_periods` of a period.
    """
    n = np.arange(n_samples)
    jumps = rng.uniform(-break_periods, break_periods, (n_trials, n[-1] // BREAK_EVERY + 1))
    jumps[:, 0] = rng.uniform(0, 1, n_trials)
    tones = np.cos(2 * np.pi * (TONE_HZ * n / FS_HZ + jumps.cumsum(axis=1)[:, n // BREAK_EVERY]))
    return tones + rng.normal(0, np.sqrt(0.5 * 10 ** (-SNR_DB / 10)), tones.shape)
