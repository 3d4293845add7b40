"""Welch spectra of every node's electrogram at any lambda, without ever forming the electrograms.

The inverse solution and the Fourier transform are both linear, so the short-time spectra of U'y are taken once and
each lambda only reweights them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from afdash.ecgi.params import EcgiParams
from afdash.ecgi.tikhonov import Inverse
from afdash.errors import InputError

POWER_BAND_HZ = (0.5, 12.0)
PADDING = 2  # segments are zero-padded to this many times their length
_NEGLIGIBLE = 1e-8  # of the strongest component's power
_VALUES_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class Spectra:
    inverse: Inverse
    frequencies_hz: np.ndarray  # the DF band, and one bin beyond each end so that a peak at its edge can be told
    wide_hz: np.ndarray  # the same, continued to the third harmonic of half the highest DF
    segments: np.ndarray  # (rank, n, len(wide_hz)) real rows whose squares sum to the Welch density
    band_power: np.ndarray  # (rank,) within POWER_BAND_HZ
    total_power: np.ndarray  # (rank,)

    @classmethod
    def of(cls, inverse: Inverse, signals_mv: np.ndarray, fs_hz: float, params: EcgiParams) -> "Spectra":
        length, n_samples = round(params.window_s * fs_hz), signals_mv.shape[1]
        if n_samples < length:
            raise InputError(
                f"ECGI needs at least {params.window_s:g} s of signal, one Welch window, not {n_samples / fs_hz:.3g} s."
            )
        if fs_hz < 4 * params.high_hz:
            raise InputError(f"ECGI needs a sampling rate of at least {4 * params.high_hz:g} Hz, not {fs_hz:g} Hz.")
        frequencies = fft.rfftfreq(PADDING * length, 1 / fs_hz)
        inside = np.flatnonzero((frequencies >= params.low_hz) & (frequencies <= params.high_hz))
        band = slice(inside[0] - 1, inside[-1] + 2)
        kept = slice(band.start, np.searchsorted(frequencies, 1.5 * params.high_hz + 1))
        starts = range(0, n_samples - length + 1, length - length // 2)
        taper = np.hamming(length + 1)[:-1]
        taper *= np.sqrt(2 / (fs_hz * len(starts) * np.sum(taper**2)))
        parts, density = [], np.zeros((len(inverse.singular), len(frequencies)))
        for start in starts:
            segment = inverse.leads.T @ signals_mv[:, start : start + length]
            spectrum = fft.rfft((segment - segment.mean(axis=1, keepdims=True)) * taper, PADDING * length)
            density += spectrum.real**2 + spectrum.imag**2
            parts += [spectrum.real[:, kept].copy(), spectrum.imag[:, kept].copy()]
        density[:, [0, -1]] /= 2  # these two bins have no mirror image
        segments = np.stack(parts, axis=1)
        if len(parts) > len(segments):  # a long recording: the same cross-spectra from fewer rows
            segments = np.asarray(np.linalg.qr(segments.T, mode="r")).T.copy()
        in_band = (frequencies >= POWER_BAND_HZ[0]) & (frequencies <= POWER_BAND_HZ[1])
        powers = density[:, in_band].sum(axis=1), density.sum(axis=1)
        return cls(inverse, frequencies[band], frequencies[kept], segments, *powers)

    def power_ratio(self, lambdas: np.ndarray) -> np.ndarray:
        """The share of all nodes' power that lies in 0.5-12 Hz. V is orthonormal, so no node is needed."""
        weights = self.inverse.gains(lambdas[:, None]) ** 2
        return (weights @ self.band_power) / (weights @ self.total_power)

    def relative_power(self, lam: float, *, wide: bool = False) -> np.ndarray:
        """(n_nodes, n_frequencies) Welch densities in single precision, all scaled by one factor."""
        gains = self.inverse.gains(lam)
        strength = gains**2 * self.band_power
        used = strength > _NEGLIGIBLE * strength.max()
        n_frequencies = len(self.wide_hz if wide else self.frequencies_hz)
        weighted = self.segments[used, :, :n_frequencies] * (gains[used] / np.sqrt(strength.max()))[:, None, None]
        sources = weighted.astype(np.float32).reshape(len(weighted), -1)
        nodes = self.inverse.nodes[:, used].astype(np.float32)
        power = np.empty((len(nodes), n_frequencies), dtype=np.float32)
        step = max(64, _VALUES_AT_ONCE // sources.shape[1])
        for start in range(0, len(nodes), step):
            block = (nodes[start : start + step] @ sources).reshape(-1, *weighted.shape[1:])
            np.einsum("nsf,nsf->nf", block, block, out=power[start : start + step])
        return power


def peaks_only(power: np.ndarray) -> np.ndarray:
    """`power` with everything but its local maxima set to zero. A slope that runs off the band's edge is no peak."""
    peaks = np.zeros_like(power)
    middle = power[:, 1:-1]
    peaks[:, 1:-1] = middle * ((middle > power[:, :-2]) & (middle >= power[:, 2:]))
    return peaks


def highest_peak_hz(peaks: np.ndarray, frequencies_hz: np.ndarray) -> np.ndarray:
    """Each row's highest peak, or NaN if it has none."""
    best = peaks.argmax(axis=1)
    return np.where(peaks[np.arange(len(peaks)), best] > 0, frequencies_hz[best], np.nan)
