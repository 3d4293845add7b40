"""Evenly spaced lines, which anything that repeats with the heartbeat puts on a spectrum."""

import numpy as np

from afdash.frequency.auto.cleaning import Cleaned

_STRENGTHS = np.array([0.5, 2.0, 8.0, 32.0])  # beat-locked power over the background
_ABSENT = 0.2  # of the strongest line
_COMPARABLE = 0.3
_CONTRAST = 4.0  # of a line over the gaps beside it
_SLOWEST_HZ = 0.7


def beat_ripples(cleaned: Cleaned, beats_s: np.ndarray) -> np.ndarray:
    """(n, n_freqs): factors by which beat-locked activity may ripple the spectrum. The first row is no ripple.

    Whatever repeats with every beat has the spectrum of the beats' pulse train, times something smooth. Flutter
    with a fixed block has lines on the same comb, but on every second, third or fourth tooth only.
    """
    flat = np.ones((1, len(cleaned.freqs_hz)))
    if len(beats_s) < 3 or _skips_teeth(cleaned, 1 / max(float(np.diff(beats_s).mean()), 0.2)):
        return flat
    places = beats_s[:, None] * cleaned.fs_hz
    samples = np.floor(places).astype(int) + np.arange(-3, 5)
    inside = (samples >= 0) & (samples < len(cleaned.weight))
    pulses = np.sinc(samples - places) * np.sinc((samples - places) / 4)
    train = np.bincount(samples[inside], pulses[inside], len(cleaned.weight))
    ripple = cleaned.power(train[None] - train.mean())[0]
    return np.vstack([flat, 1 + _STRENGTHS[:, None] * ripple / max(ripple.mean(), 1e-300)])


def slower_rhythm_hz(cleaned: Cleaned, rate_hz: float, below_hz: float) -> float | None:
    """The rate, under `below_hz`, of a rhythm of which the line at `rate_hz` is just one harmonic among its like."""
    for order in range(2, int(rate_hz / _SLOWEST_HZ) + 1):
        spacing_hz = rate_hz / order
        teeth = [tooth for tooth in (order - 1, order + 1, 2 * order + 1) if tooth * spacing_hz >= cleaned.freqs_hz[0]]
        lines = _heights(cleaned, np.array([order, *teeth[:2]]) * spacing_hz)
        gaps = _heights(cleaned, (order + np.array([-0.5, 0.5, 1.5])) * spacing_hz)
        if spacing_hz < below_hz and lines[1:].min() >= max(_COMPARABLE * lines[0], _CONTRAST * gaps.max()):
            return spacing_hz
    return None


def _skips_teeth(cleaned: Cleaned, heart_hz: float) -> bool:
    low_hz, high_hz = cleaned.freqs_hz[[0, -1]]
    lines = _heights(cleaned, np.arange(np.ceil(low_hz / heart_hz), high_hz / heart_hz) * heart_hz)
    top = int(lines.argmax()) if len(lines) else 0
    return 0 < top < len(lines) - 1 and max(lines[top - 1], lines[top + 1]) < _ABSENT * lines[top]


def _heights(cleaned: Cleaned, at_hz: np.ndarray) -> np.ndarray:
    return np.interp(at_hz, cleaned.freqs_hz, cleaned.typical_power)
