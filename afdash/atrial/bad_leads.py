"""Recognising leads that cannot be used. Every test is free of the amplitude scale."""

import numpy as np

from afdash.atrial import filters, gaps

FAINT_RATIO = 1e-3  # of the typical lead's amplitude
CLIPPED_SHARE = 0.01  # of the samples, in plateaus at the lead's extreme
NOISE_RATIO = 5.0  # times the typical lead's noise
NOISE_SHARE = 0.25  # of the lead's own amplitude in the ECG band
EXCERPTS, EXCERPT_S = 16, 4.0
NEIGHBOURS = 6
MIN_MAPPED_LEADS = 24  # sparser electrodes need not resemble their neighbours

# The following values were chosen by hand, not fitted.
SHORTEST_PLATEAU = 3  # samples
FAST_ENTRY_STEPS = 3  # of the converter: a larger step into a plateau means that the signal was cut off
FAST_ENTRY_SHARE = 0.002  # of the lead's range; the same limit for finely quantised leads
ECG_BAND_HZ = (2.0, 30.0)  # what lies above it counts as noise
UNLIKE_CORRELATION = 0.35  # with the most similar neighbour
MATCHED_CORRELATION = 0.85  # of the neighbours with their own neighbours
SMALLEST_SIZE_RATIO = 0.6  # to the neighbours: a small lead may lie where the field changes sign

SD_PER_MAD = 1.4826  # for Gaussian noise


def missing_or_flat(lead: np.ndarray, fs_hz: float) -> str | None:
    """Name a problem that leaves nothing to analyse, so that restoring the lead cannot help; or return None."""
    known = np.isfinite(lead)
    if not known.any():
        return "no samples"
    if not known.all():
        if gaps.has_long_gap(lead, fs_hz):
            return f"a gap longer than {gaps.MAX_BRIDGE_S:g} s"
        lead = lead[known]
    return "flat" if lead.min() == lead.max() else None


def clipped(lead: np.ndarray) -> str | None:
    """Return "clipped" if the amplifier's limit cuts off the peaks of a raw lead, beat after beat."""
    still = lead[1:] == lead[:-1]
    if np.count_nonzero(still) / len(still) < CLIPPED_SHARE / 2:
        return None
    starts, stops = gaps.runs(still)
    lengths = stops - starts + 1
    low, high = lead.min(), lead.max()
    steps = np.abs(np.diff(lead))
    resolution = steps[steps > 0].min()
    # A rounded peak or a resting level is approached in small steps; a limit is hit at speed.
    entry = np.maximum(steps[np.maximum(starts - 1, 0)], steps[np.minimum(stops, len(steps) - 1)])
    at_speed = entry > max(FAST_ENTRY_STEPS * resolution, FAST_ENTRY_SHARE * (high - low))
    at_limit = np.isin(lead[starts], (low, high)) & (lengths >= SHORTEST_PLATEAU) & at_speed
    return "clipped" if lengths[at_limit].sum() > CLIPPED_SHARE * len(lead) else None


def faint_or_noisy(signals: np.ndarray, fs_hz: float) -> list[str | None]:
    """Compare each lead, after mains removal, with the typical one. A long signal is judged by excerpts."""
    length = round(EXCERPT_S * fs_hz)
    if signals.shape[1] > EXCERPTS * length:
        starts = np.linspace(0, signals.shape[1] - length, EXCERPTS).astype(int)
        signals = signals[:, starts[:, None] + np.arange(length)]
    ecg = filters.bandpass(signals, fs_hz, *ECG_BAND_HZ)
    size = ecg.reshape(len(signals), -1).std(axis=1)
    fast = filters.highpass(signals, fs_hz, ECG_BAND_HZ[1], order=4)
    noise = SD_PER_MAD * np.median(np.abs(fast).reshape(len(signals), -1), axis=1)
    typical_size, typical_noise = np.quantile(size, 0.5, method="higher"), np.quantile(noise, 0.5, method="lower")
    noisy = (noise > NOISE_RATIO * typical_noise) & (noise > NOISE_SHARE * size)
    return [
        "flat" if faint else "noisy" if bad else None
        for faint, bad in zip(size < FAINT_RATIO * typical_size, noisy, strict=True)
    ]


def unlike_neighbours(signals: np.ndarray, fs_hz: float, positions_mm: np.ndarray) -> np.ndarray:
    """Find the leads that are as large as their neighbours but resemble none: they are loose, inverted or misplaced."""
    unlike = np.zeros(len(signals), dtype=bool)
    placed = np.flatnonzero(np.isfinite(positions_mm).all(axis=1))
    if len(placed) < MIN_MAPPED_LEADS:
        return unlike
    leads = filters.highpass(signals[placed], fs_hz, ECG_BAND_HZ[0])
    covariance = leads @ leads.T
    size = np.sqrt(np.diag(covariance))
    distance = np.linalg.norm(positions_mm[placed, None] - positions_mm[placed], axis=2)
    np.fill_diagonal(distance, np.inf)
    near = np.argsort(distance, axis=1)[:, :NEIGHBOURS]
    likeness = np.take_along_axis(covariance / np.outer(size, size), near, axis=1).max(axis=1)
    # Where the neighbours are unlike each other too, the layout or the noise is at fault, not this lead.
    unlike[placed] = (
        (likeness < UNLIKE_CORRELATION)
        & (np.median(likeness[near], axis=1) > MATCHED_CORRELATION)
        & (size > SMALLEST_SIZE_RATIO * np.median(size[near], axis=1))
    )
    return unlike
