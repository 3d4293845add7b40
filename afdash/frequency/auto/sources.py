"""Finds combinations of leads: the components that rise above the noise, and the purest source at each rate."""

from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.cleaning import Cleaned

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
HALF_WIDTH_HZ = 0.5  # a steady source stays within this distance of its rate
MANY_LEADS = 24  # this many make a body-surface map: neighbours resemble each other, and most components are noise
_MAX_COMPONENTS = 16  # about as many patterns as reach the skin from the atria
_PER_SECOND = 2.5  # a second of signal can support this many components
_ABOVE_NOISE = 1.5  # a component needs this many times the largest variance that noise alone gives
_RANK_TOLERANCE = 1e-4  # leads derived from others, as four of the twelve are, add nothing but rounding
_LIKENESS_RANK = 3  # a lead's likeness is its third highest squared correlation: after itself and a possible copy
_FOLDS, _BRIEF_FOLDS, _BRIEF_S = 4, 2, 6  # the stretches of the cross-validation; a brief signal has fewer
_WINDOW_ORDER = 4  # the power in the window around a rate, which makes its top flat
_RIDGE = 1e-3  # this share of the mean power is added to every component's, so that the matrix has an inverse
_ROUNDS, _SQUARINGS = 2, 4  # these give a matrix's 256th power, rescaled often enough not to underflow
_RANK_ONE_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Components:
    """Uncorrelated combinations of the leads with equal power, the one that explains most first."""

    signals: np.ndarray  # (n_components, n_samples)
    variance: np.ndarray  # explained, relative to the first
    made_of: np.ndarray  # (n_components, n_live): each lead's share in each

    @classmethod
    def of(cls, cleaned: Cleaned, lead_weight: np.ndarray) -> "Components":
        """Scale each lead to the power `lead_weight`. On a map, a lead that resembles no other gets less."""
        rows = cleaned.coefficients.reshape(len(lead_weight), -1)
        rows = np.hstack([rows.real, rows.imag])
        covariance = rows @ rows.T
        gain = 1 / np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
        if len(rows) >= MANY_LEADS:
            likeness = np.sort((covariance * gain * gain[:, None]) ** 2, axis=1)[:, -_LIKENESS_RANK]
            lead_weight = lead_weight * likeness
        gain *= np.sqrt(lead_weight)
        variance, axes = np.linalg.eigh(covariance * gain * gain[:, None])
        variance, axes = variance[::-1], axes[:, ::-1]
        floor = _RANK_TOLERANCE * variance[0]
        if len(rows) >= MANY_LEADS:
            floor = max(floor, _ABOVE_NOISE * _noise_edge(variance, len(rows), cleaned))
        count = max(1, min(int((variance > floor).sum()), _MAX_COMPONENTS, int(_PER_SECOND * cleaned.effective_s)))
        variance = np.maximum(variance[:count], 1e-300)
        signals = (axes[:, :count] / np.sqrt(variance)).T * gain @ cleaned.signals_mv
        return cls(signals, variance / variance[0], axes[:, :count].T ** 2)


def _noise_edge(variance: np.ndarray, n_leads: int, cleaned: Cleaned) -> float:
    """Estimate the largest variance that noise alone gives, from the median variance.

    The Marchenko-Pastur law has its upper edge at (1 + sqrt(ratio))², and its median near 1 - ratio / 3.
    """
    n_values = 2 * cleaned.effective_s * (cleaned.freqs_hz[-1] - cleaned.freqs_hz[0])
    rank, other = sorted((n_leads, max(n_values, 2)))
    ratio = rank / other
    return float(variance[int(rank) // 2] * (1 + np.sqrt(ratio)) ** 2 / (1 - ratio / 3))


@dataclass(frozen=True, eq=False)
class Scan:
    """For each rate, the combination of components that has the largest share of its power near that rate.

    Many components can be combined into almost anything, so the recording is cut into stretches, and each is
    filtered by the combination fitted to the others. Only a source that stays in one place survives that.
    """

    rates_hz: np.ndarray
    purity: np.ndarray  # (n_rates,) 0-1: that share, in the stretches left out
    filters: np.ndarray  # (n_rates, n_components), fitted to the whole recording
    components: Components
    cleaned: Cleaned

    @classmethod
    def of(cls, cleaned: Cleaned, components: Components, rates_hz: np.ndarray) -> "Scan":
        stretches = np.array_split(
            components.signals, _FOLDS if cleaned.duration_s >= _BRIEF_S else _BRIEF_FOLDS, axis=1
        )
        half_width_hz = max(HALF_WIDTH_HZ, 1 / cleaned.duration_s * len(stretches))
        window = np.clip(1 - ((cleaned.freqs_hz - rates_hz[:, None]) / half_width_hz) ** _WINDOW_ORDER, 0, 1)
        cross = np.array([_cross_spectra(cleaned.transform(stretch)) for stretch in stretches])
        near, total = np.einsum("rf,kfij->krij", window, cross, optimize=True), cross.sum(axis=1)

        filters = _purest(near.sum(axis=0) - near, total.sum(axis=0) - total)
        kept = np.einsum("kri,krij,krj->kr", filters, near, filters)
        passed = np.einsum("kri,kij,krj->kr", filters, total, filters)
        purity = kept.sum(axis=0) / np.maximum(passed.sum(axis=0), 1e-300)
        return cls(rates_hz, purity, _purest(near.sum(axis=0), total.sum(axis=0)), components, cleaned)

    def signals(self, indices: np.ndarray) -> np.ndarray:
        """Return the signals of the sources at `rates_hz[indices]`."""
        return self.filters[indices] @ self.components.signals


def _purest(near: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Return the leading generalised eigenvectors of (..., n_rates, n, n) against (..., n, n)."""
    size = total.shape[-1]
    ridge = (_RIDGE * total.diagonal(axis1=-2, axis2=-1).mean() + 1e-300) * np.eye(size)
    whiten = np.linalg.inv(np.linalg.cholesky(total + ridge))[..., None, :, :]
    return (_leading_axes(whiten @ near @ whiten.swapaxes(-1, -2))[..., None, :] @ whiten)[..., 0, :]


def _leading_axes(matrices: np.ndarray) -> np.ndarray:
    """Return the unit eigenvector of the largest eigenvalue, for a stack of positive semidefinite matrices.

    A high power of each has that vector in every column, and takes a third of the time of `eigh`. Where the second
    eigenvalue is too close for that, `eigh` is asked.
    """
    power = matrices
    for _ in range(_ROUNDS):
        power = power / np.maximum(np.einsum("...ii", power), 1e-300)[..., None, None]
        for _ in range(_SQUARINGS):
            power = power @ power
    diagonal = np.einsum("...ii->...i", power)
    axes = np.take_along_axis(power, diagonal.argmax(axis=-1)[..., None, None], axis=-2)[..., 0, :]
    squares = np.einsum("...i,...i", axes, axes)
    # The squared norm of that column equals its diagonal entry times the trace only if the power has rank 1.
    mixed = squares <= (1 - _RANK_ONE_TOLERANCE) * diagonal.max(axis=-1) * diagonal.sum(axis=-1)
    axes /= np.sqrt(np.maximum(squares, 1e-300))[..., None]
    axes[mixed] = np.linalg.eigh(matrices[mixed])[1][..., -1]
    return axes


def _cross_spectra(coefficients: np.ndarray) -> np.ndarray:
    by_frequency = coefficients.transpose(2, 0, 1)
    return (by_frequency @ by_frequency.conj().swapaxes(1, 2)).real
