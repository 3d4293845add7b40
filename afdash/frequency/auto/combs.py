"""Recognises combs: the evenly spaced lines that a repeating event, such as the heartbeat, puts on a spectrum."""

import numpy as np

from afdash.frequency.auto.cleaning import Cleaned

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
_STRENGTHS = np.array([0.5, 2.0, 8.0, 32.0])  # the ratios of beat-locked power to the background that are tried
_ABSENT = 0.2  # a line below this share of the strongest one is absent
_COMPARABLE = 0.3  # a line with this share of another's height is comparable to it
_CONTRAST = 4.0  # a line has this many times the power of the gaps beside it
_SLOWEST_HZ = 0.7  # no slower rhythm is considered
_FEWEST_BEATS = 3
_SHORTEST_BEAT_S = 0.2
_PULSE_SAMPLES = 4  # the half-length of the Lanczos kernel that puts a pulse between two samples


def beat_ripples(cleaned: Cleaned, beats_s: np.ndarray) -> np.ndarray:
    """Return (n, n_freqs) factors by which beat-locked activity may multiply the spectrum. The first row is flat.

    Whatever repeats with every beat has the spectrum of the beats' pulse train, times something smooth. Flutter
    with a fixed block has lines on the same comb, but on every second, third or fourth tooth only.
    """
    flat = np.ones((1, len(cleaned.freqs_hz)))
    if len(beats_s) < _FEWEST_BEATS or _skips_teeth(cleaned, 1 / max(float(np.diff(beats_s).mean()), _SHORTEST_BEAT_S)):
        return flat
    places = beats_s[:, None] * cleaned.fs_hz
    samples = np.floor(places).astype(int) + np.arange(1 - _PULSE_SAMPLES, 1 + _PULSE_SAMPLES)
    inside = (samples >= 0) & (samples < len(cleaned.weight))
    pulses = np.sinc(samples - places) * np.sinc((samples - places) / _PULSE_SAMPLES)
    train = np.bincount(samples[inside], pulses[inside], len(cleaned.weight))
    ripple = cleaned.power(train[None] - train.mean())[0]
    return np.vstack([flat, 1 + _STRENGTHS[:, None] * ripple / max(ripple.mean(), 1e-300)])


def slower_rhythm_hz(cleaned: Cleaned, rate_hz: float, below_hz: float) -> float | None:
    """If the line at `rate_hz` is one tooth of a comb with a spacing under `below_hz`, return that spacing."""
    for order in range(2, int(rate_hz / _SLOWEST_HZ) + 1):
        spacing_hz = rate_hz / order
        teeth = [tooth for tooth in (order - 1, order + 1, 2 * order + 1) if tooth * spacing_hz >= cleaned.freqs_hz[0]]
        lines = _heights(cleaned, np.array([order, *teeth[:2]]) * spacing_hz)
        gaps = _heights(cleaned, (order + np.array([-0.5, 0.5, 1.5])) * spacing_hz)
        if spacing_hz < below_hz and lines[1:].min() >= max(_COMPARABLE * lines[0], _CONTRAST * gaps.max()):
            return spacing_hz
    return None


def _skips_teeth(cleaned: Cleaned, heart_hz: float) -> bool:
    """Tell whether the strongest multiple of the heart rate lacks both of its neighbours, as in flutter."""
    low_hz, high_hz = cleaned.freqs_hz[[0, -1]]
    lines = _heights(cleaned, np.arange(np.ceil(low_hz / heart_hz), high_hz / heart_hz) * heart_hz)
    top = int(lines.argmax()) if len(lines) else 0
    return 0 < top < len(lines) - 1 and max(lines[top - 1], lines[top + 1]) < _ABSENT * lines[top]


def _heights(cleaned: Cleaned, at_hz: np.ndarray) -> np.ndarray:
    return np.interp(at_hz, cleaned.freqs_hz, cleaned.typical_power)
