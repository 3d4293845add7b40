"""Power spectra of many leads at once, over the atrial band only, and how concentrated they are."""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afdash.errors import InputError
from afdash.frequency.band import HIGH_HZ, LOW_HZ, frequency_grid
from afdash.frequency.blocks import blocks, by_blocks
from afdash.signals import AtrialSignals

Window = Literal["hann", "hamming"]

PEAK_HALF_WIDTH_HZ = 0.75  # the rate of fibrillation wanders by about this much within seconds
_PEDESTAL = {"hann": 0.5, "hamming": 0.54}  # the constant term of each window
_FREQUENCIES_AT_ONCE = 256
_TAPER_S = 0.25  # a `PowerProfile` fades each end of the signal over this time
_CELL_HZ = 0.05  # a `PowerProfile` sums its spectrum in cells of about this width


def welch_psd(
    signals: np.ndarray,
    fs_hz: float,
    *,
    segment_s: float = 2.7,
    overlap: float = 0.9,
    step_hz: float = 0.1,
    low_hz: float = 0.0,
    high_hz: float = 20.0,
    window: Window = "hann",
) -> tuple[np.ndarray, np.ndarray]:
    """Return Welch's density (unit²/Hz) along the last axis, at the multiples of `step_hz` from `low_hz` to `high_hz`.

    It equals `scipy.signal.welch` with `nfft = fs_hz / step_hz` on those frequencies. Over one hop, the windowed
    sinusoids of a narrow band span a few polynomials, so each hop of signal is reduced to that many numbers once,
    and the overlapping segments are transformed from those.
    """
    leads = np.reshape(signals, (-1, signals.shape[-1]))
    length = round(segment_s * fs_hz)
    if not 2 <= length <= leads.shape[1]:
        raise InputError(f"Segments of {segment_s:g} s need that much signal, not {leads.shape[1] / fs_hz:.3g} s.")
    hop = max(1, length - round(overlap * length))
    freqs_hz = frequency_grid(low_hz, min(high_hz, fs_hz / 2), step_hz)
    n_segments = (leads.shape[1] - length) // hop + 1
    psd = np.zeros((len(leads), len(freqs_hz)))
    for first in range(0, len(freqs_hz), _FREQUENCIES_AT_ONCE):
        columns = slice(first, first + _FREQUENCIES_AT_ONCE)
        basis, kernel = _welch_kernel(length, hop, tuple(freqs_hz[columns] / fs_hz), window)
        if leads.dtype == np.float32:
            basis, kernel = basis.astype(np.float32), kernel.astype(np.float32)
        per_segment = max(hop, *kernel.shape)
        for segments in blocks(n_segments, per_segment):
            span = slice(segments.start * hop, (segments.stop - 1) * hop + length)
            for rows in blocks(len(leads), per_segment * (segments.stop - segments.start + length // hop)):
                psd[rows, columns] += _summed_power(leads[rows, span], length, basis, kernel)
    sides = np.where((freqs_hz == 0) | (freqs_hz == fs_hz / 2), 1, 2)
    return freqs_hz, (psd * sides / (n_segments * fs_hz)).reshape(*signals.shape[:-1], -1)


@functools.lru_cache(maxsize=8)
def _welch_kernel(
    length: int, hop: int, cycles_per_sample: tuple[float, ...], window: Window
) -> tuple[np.ndarray, np.ndarray]:
    """Return an orthonormal basis for one hop, and the matrix that transforms a segment.

    The segment is given as its whole hops in that basis, followed by its remaining samples.
    """
    n = np.arange(length)
    taper = _PEDESTAL[window] - (1 - _PEDESTAL[window]) * np.cos(2 * np.pi * n / length)
    angle = 2 * np.pi * np.outer(n, cycles_per_sample)
    waves = np.hstack([np.cos(angle), np.sin(angle)]) * (taper / np.linalg.norm(taper))[:, None]
    waves -= waves.mean(axis=0)  # the same as removing each segment's mean
    half_turn = np.pi * (cycles_per_sample[-1] * hop + hop / length)
    # A Chebyshev series of a sinusoid converges soon after its degree passes `half_turn`. The tests check this margin.
    degree = min(hop - 1, math.ceil(half_turn + 6 * half_turn ** (1 / 3)) + 2)
    basis = np.linalg.qr(np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, hop), degree))[0]
    whole = length // hop * hop
    reduced = basis.T @ waves[:whole].reshape(-1, hop, waves.shape[1])
    return basis, np.vstack([reduced.reshape(-1, waves.shape[1]), waves[whole:]])


def _summed_power(signals: np.ndarray, length: int, basis: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    hop, rank = basis.shape
    n_leads, n_samples = signals.shape
    hops, remainder = divmod(length, hop)
    signals = np.subtract(signals, signals[:, :1], dtype=basis.dtype)  # a large offset would cost precision
    reduced = (signals[:, : n_samples - remainder].reshape(-1, hop) @ basis).reshape(n_leads, -1)
    segments = np.concatenate(
        [
            sliding_window_view(reduced, hops * rank, axis=1)[:, ::rank],
            sliding_window_view(signals, length, axis=1)[:, ::hop, length - remainder :],
        ],
        axis=2,
    )
    parts = (segments.reshape(-1, len(kernel)) @ kernel).reshape(n_leads, -1, kernel.shape[1])
    return np.einsum("lsf,lsf->lf", parts, parts).reshape(n_leads, 2, -1).sum(axis=1)


@dataclass(frozen=True, eq=False)
class PowerProfile:
    """Each lead's power below each frequency, from one periodogram of the whole signal."""

    edges_hz: np.ndarray  # evenly spaced
    below: np.ndarray  # (n_leads, n_edges)
    low_hz: float
    high_hz: float

    @classmethod
    def of(cls, atrial: AtrialSignals, low_hz: float = LOW_HZ, high_hz: float = HIGH_HZ) -> "PowerProfile":
        from scipy import fft

        n_samples = atrial.signals_mv.shape[1]
        size = fft.next_fast_len(n_samples, real=True)
        bin_hz = atrial.fs_hz / size
        group = max(1, int(_CELL_HZ / bin_hz))
        n_cells = min(math.ceil((high_hz + 4 * PEAK_HALF_WIDTH_HZ) / bin_hz), size // 2) // group
        from_end = np.minimum(np.arange(n_samples), np.arange(n_samples)[::-1]) / (_TAPER_S * atrial.fs_hz)
        taper = (np.sin(np.pi / 2 * np.minimum(from_end, 1)) ** 2).astype(np.float32)

        def cells(signals: np.ndarray) -> np.ndarray:
            level = (signals - signals[:, :1]).astype(np.float32, copy=False)  # a constant lead becomes exactly zero
            level -= level.mean(axis=1, keepdims=True)
            level *= taper
            spectrum = fft.rfft(level, size)[:, : n_cells * group]
            return (np.abs(spectrum).astype(float) ** 2).reshape(len(signals), n_cells, group).sum(axis=2)

        below = np.pad(by_blocks(cells, atrial.signals_mv).cumsum(axis=1), ((0, 0), (1, 0)))
        return cls((np.arange(n_cells + 1) * group - 0.5) * bin_hz, below, low_hz, high_hz)

    def between(self, low_hz: np.ndarray | float, high_hz: np.ndarray | float) -> np.ndarray:
        """Return the power between two frequencies, as (n_leads, k).

        Each frequency is a number, or an array of the shape (n_leads or 1, k).
        """
        return self._below(high_hz) - self._below(low_hz)

    def _below(self, hz: np.ndarray | float) -> np.ndarray:
        place = np.atleast_2d(np.interp(hz, self.edges_hz, np.arange(len(self.edges_hz))))
        left = np.minimum(place.astype(int), len(self.edges_hz) - 2)
        under, over = (np.take_along_axis(self.below, left + step, axis=1) for step in (0, 1))
        return under + (place - left) * (over - under)

    def share(self, centre_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the share of the band's power in a peak at `centre_hz`, and the share that white noise has there."""
        low, high = (np.clip(centre_hz + side * PEAK_HALF_WIDTH_HZ, self.low_hz, self.high_hz) for side in (-1, 1))
        total = np.maximum(self.between(self.low_hz, self.high_hz), np.finfo(float).tiny)
        return np.clip(self.between(low, high) / total, 0, 1), (high - low) / (self.high_hz - self.low_hz)

    def concentration(self, centre_hz: np.ndarray) -> np.ndarray:
        """Return `share`, rescaled to be 0 for a flat spectrum and 1 for a pure tone."""
        share, flat = self.share(centre_hz)
        return np.clip((share - flat) / (1 - flat), 0, 1)


def organisation(atrial: AtrialSignals) -> np.ndarray:
    """Return for each lead, from 0 to 1, how much of the atrial band's power lies in its strongest peak.

    An unusable lead gets 0.
    """
    centres_hz = frequency_grid(LOW_HZ + PEAK_HALF_WIDTH_HZ, HIGH_HZ - PEAK_HALF_WIDTH_HZ, _CELL_HZ)
    return np.where(atrial.usable, PowerProfile.of(atrial).concentration(centres_hz[None]).max(axis=1), 0.0)
