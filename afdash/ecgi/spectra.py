"""Welch spectra of every node's electrogram at any lambda, without ever forming the electrograms.

The inverse solution and the Fourier transform are both linear, so the short-time spectra of U'y are taken once and
each lambda only reweights them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.params import EcgiParams
from afdash.errors import InputError
from afdash.support.progress import checkpoint

POWER_BAND_HZ = (0.5, 12.0)
PADDING = 2  # segments are zero-padded to this many times their length
_NEGLIGIBLE = 1e-8  # a component with less than this share of the strongest one's power is left out
_SAMPLES_PER_CYCLE = 4  # the least that the highest DF needs, so that its harmonics are below the Nyquist frequency
_VALUES_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class Spectra:
    inverse: Inverse
    frequencies_hz: np.ndarray  # the DF band, and one bin beyond each end so that a peak at its edge can be told
    wide_hz: np.ndarray  # the same, continued to the third harmonic of half the highest DF
    segments: np.ndarray  # (rank, n, len(wide_hz)) real rows whose squares sum to the Welch density
    band_power: np.ndarray  # (rank, rank) cross-power of U'y within POWER_BAND_HZ
    total_power: np.ndarray  # (rank, rank) at all frequencies

    @classmethod
    def of(cls, inverse: Inverse, signals_mv: np.ndarray, fs_hz: float, params: EcgiParams) -> "Spectra":
        length, n_samples = round(params.window_s * fs_hz), signals_mv.shape[1]
        if n_samples < length:
            raise InputError(
                f"ECGI needs at least {params.window_s:g} s of signal, one Welch window, not {n_samples / fs_hz:.3g} s."
            )
        if fs_hz < (needed_hz := _SAMPLES_PER_CYCLE * params.high_hz):
            raise InputError(f"ECGI needs a sampling rate of at least {needed_hz:g} Hz, not {fs_hz:g} Hz.")
        frequencies = fft.rfftfreq(PADDING * length, 1 / fs_hz)
        inside = np.flatnonzero((frequencies >= params.low_hz) & (frequencies <= params.high_hz))
        band = slice(inside[0] - 1, inside[-1] + 2)
        kept = slice(band.start, np.searchsorted(frequencies, 1.5 * params.high_hz + 1))
        starts = range(0, n_samples - length + 1, length - length // 2)
        taper = np.hamming(length + 1)[:-1]
        taper *= np.sqrt(2 / (fs_hz * len(starts) * np.sum(taper**2)))
        in_band = (frequencies >= POWER_BAND_HZ[0]) & (frequencies <= POWER_BAND_HZ[1])
        parts, powers = [], np.zeros((2, *(len(inverse.basis.singular),) * 2))
        for start in starts:
            segment = inverse.basis.leads.T @ signals_mv[:, start : start + length]
            segment = (segment - segment.mean(axis=1, keepdims=True)) * taper
            spectrum = fft.rfft(segment, PADDING * length)
            powers[0] += (spectrum[:, in_band] @ spectrum[:, in_band].conj().T).real
            powers[1] += segment @ segment.T * (PADDING * length / 2)  # by Parseval's theorem
            parts += [spectrum.real[:, kept].copy(), spectrum.imag[:, kept].copy()]
        segments = np.stack(parts, axis=1)
        if len(parts) > len(segments):  # a long recording: the same cross-spectra from fewer rows
            segments = np.asarray(np.linalg.qr(segments.T, mode="r")).T.copy()
        return cls(inverse, frequencies[band], frequencies[kept], segments, *powers)

    def power_ratio(self, lambdas: np.ndarray) -> np.ndarray:
        """The share of all nodes' power that lies in 0.5-12 Hz."""
        overlap = self.inverse.basis.nodes.T @ self.inverse.basis.nodes
        forms = (weights.T @ overlap @ weights for weights in map(self.inverse.weights, lambdas))
        return np.array([np.vdot(form, self.band_power) / np.vdot(form, self.total_power) for form in forms])

    @cached_property
    def _node_norms(self) -> np.ndarray:
        return np.sum(self.inverse.basis.nodes**2, axis=0)

    def relative_power(self, lam: float, *, wide: bool = False) -> np.ndarray:
        """Return (n_nodes, n_frequencies) Welch densities in single precision, all scaled by one factor."""
        weights = self.inverse.weights(lam)
        strength = np.sum(weights @ self.band_power * weights, axis=1) * self._node_norms
        used = strength > _NEGLIGIBLE * strength.max()
        n_frequencies = len(self.wide_hz if wide else self.frequencies_hz)
        weighted = np.tensordot(weights[used] / np.sqrt(strength.max()), self.segments[:, :, :n_frequencies], 1)
        sources = weighted.astype(np.float32).reshape(len(weighted), -1)
        nodes = self.inverse.basis.nodes[:, used].astype(np.float32)
        power = np.empty((len(nodes), n_frequencies), dtype=np.float32)
        step = max(64, _VALUES_AT_ONCE // sources.shape[1])
        for start in range(0, len(nodes), step):
            checkpoint()
            block = (nodes[start : start + step] @ sources).reshape(-1, *weighted.shape[1:])
            np.einsum("nsf,nsf->nf", block, block, out=power[start : start + step])
        return power


def peaks_only(power: np.ndarray) -> np.ndarray:
    """Set all of `power` but its local maxima to zero. A slope that runs off the band's edge is no peak."""
    peaks = np.zeros_like(power)
    middle = power[:, 1:-1]
    peaks[:, 1:-1] = middle * ((middle > power[:, :-2]) & (middle >= power[:, 2:]))
    return peaks


def highest_peak_hz(peaks: np.ndarray, frequencies_hz: np.ndarray) -> np.ndarray:
    """Return the frequency of each row's highest peak, or NaN if it has none."""
    best = peaks.argmax(axis=1)
    return np.where(peaks[np.arange(len(peaks)), best] > 0, frequencies_hz[best], np.nan)
