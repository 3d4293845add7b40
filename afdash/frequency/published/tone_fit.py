"""What `four`, `four-lms` and `four-lms-mod` share: fit a tone at each frequency, and take the best fit.

Choices that the paper leaves open:
- The paper applies SSA first, and so does its preset, by `ssa_first`. It does not say how many components it kept, and
  the leading pair leaves one oscillation where these models allow several, so the default is without.
- The mean is removed.
- A best fit within 1 / duration of the band's edge is no DF.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from afdash.frequency.band import frequency_grid, peak_hz, require
from afdash.frequency.blocks import by_blocks, centred
from afdash.frequency.estimate import Curve, Estimate, Estimator
from afdash.frequency.pooling import pool
from afdash.frequency.published import citations
from afdash.frequency.published.fft_raw import GridParams
from afdash.frequency.published.ssa import SsaParams, after_ssa
from afdash.params import param
from afdash.signals import AtrialSignals

# From leads of unit power, their rate, the frequencies and the parameters, to (n_leads, n_frequencies) errors.
ErrorModel = Callable[[np.ndarray, float, np.ndarray, Any], np.ndarray]

_STRETCH = 128  # samples transformed by one table of sinusoids


@dataclass(frozen=True)
class ToneParams(SsaParams, GridParams):
    ssa_first: bool = param(False, "SSA first", "Reduce each lead to its leading SSA components before fitting.")


def least_squares(signals: np.ndarray, radians: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit a cos(wn) + b sin(wn) to each lead, for each w in `radians`. Return `a`, `b` and the energy explained."""
    n_leads, n_samples = signals.shape
    table = np.exp(1j * np.outer(np.arange(_STRETCH), radians)).view(float)
    sums, turn = np.zeros((n_leads, len(radians)), complex), np.exp(1j * _STRETCH * radians)
    for start in reversed(range(0, n_samples, _STRETCH)):  # Horner's rule
        stretch = signals[:, start : start + _STRETCH]
        sums *= turn
        sums += (stretch @ table[: stretch.shape[1]]).view(complex)
    doubled = np.expm1(2j * n_samples * radians) / np.expm1(2j * radians)
    cos_cos, sin_sin, cos_sin = (n_samples + doubled.real) / 2, (n_samples - doubled.real) / 2, doubled.imag / 2
    determinant = cos_cos * sin_sin - cos_sin**2
    a = (sin_sin * sums.real - cos_sin * sums.imag) / determinant
    b = (cos_cos * sums.imag - cos_sin * sums.real) / determinant
    return a, b, a * sums.real + b * sums.imag


def error_curves(
    model: ErrorModel, signals: np.ndarray, fs_hz: float, params: ToneParams
) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies, and each lead's error there as a share of its own norm. A flat lead has 1 throughout."""
    freqs_hz = frequency_grid(params.low_hz, params.high_hz, params.step_hz)

    def errors(leads: np.ndarray) -> np.ndarray:
        series = centred(leads)
        rms = np.sqrt(np.einsum("ln,ln->l", series, series) / series.shape[1])
        found = np.ones((len(leads), len(freqs_hz)))
        found[rms > 0] = model(series[rms > 0] / rms[rms > 0, None], fs_hz, freqs_hz, params)
        return found

    return freqs_hz, after_ssa(errors, signals, fs_hz, params) if params.ssa_first else by_blocks(errors, signals)


def tone_estimator(
    name: str, label: str, summary: str, params_type: type[ToneParams], model: ErrorModel, slow: bool = False
) -> Estimator:
    """Return the registry entry of the method whose DF is where `model` is lowest."""

    def estimate(atrial: AtrialSignals, params: ToneParams) -> Estimate:
        require(name, atrial, params.high_hz)
        freqs_hz, errors = error_curves(model, atrial.signals_mv, atrial.fs_hz, params)
        return pool(atrial, peak_hz(freqs_hz, -errors, margin_hz=1 / atrial.duration_s), params)

    def explain(atrial: AtrialSignals, lead: int, params: ToneParams) -> list[Curve]:
        require(name, atrial, params.high_hz)
        freqs_hz, errors = error_curves(model, atrial.signals_mv[[lead]], atrial.fs_hz, params)
        return [Curve("Error of the fitted tone", "frequency", freqs_hz, errors[0], "Normalised error")]

    return Estimator(name, label, summary, citations.CABASSON, params_type, estimate, explain, slow)
