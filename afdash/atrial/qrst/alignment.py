"""Grouping beats by shape and aligning them to a fraction of a sample."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from afdash.atrial import filters
from afdash.atrial.qrst.templates import BEFORE_S, TINY, Beats, Sampler, inside, mean_beats, principal_axes

QRS_S = 0.07  # half the stretch on which beats are compared
SEARCH_S = 0.07  # how far a mark may be from the middle of its QRS
SAME_SHAPE = 0.45  # largest distance between two beats of one cluster, as a share of their size
MIN_PEERS = 3  # a template from fewer beats is mostly their own f-waves
COMPONENTS = 4

# The following values were chosen by hand, not fitted.
QRS_BAND_HZ = (3.0, 40.0)
LARGEST_SHIFT_S = 0.04  # of a beat against its template, once its mark is centred
SEED_POWER = 8  # likeness is raised to this power, so that only close matches make a beat the seed of a cluster
ENERGY_SMOOTHING_S = 0.02
REFINING_STEPS = 3
SLOPE_STEP_S = 0.02  # slopes over this time ignore drift, and are less noisy than those between neighbouring samples
END_S = 0.05  # a QRS this close to an end of the signal is cut by it
SHORTEST_INTERVAL_SHARE = 0.8  # of the shortest interval seen: a beat beyond an end cannot be nearer to the next
LEAST_EXPLAINED = 0.4  # of its own power, which such a beat must remove from the signal


def align(signals: np.ndarray, fs_hz: float, beats_s: np.ndarray) -> Beats:
    """Group marked beats by QRS shape, on all leads together, and align each group to a fraction of a sample."""
    n_samples = signals.shape[1]
    leads = filters.bandpass(principal_axes(np.diff(signals), COMPONENTS) @ signals, fs_hz, *QRS_BAND_HZ)
    marks = _centred(leads, fs_hz, beats_s)
    half, reach = round(QRS_S * fs_hz), round(LARGEST_SHIFT_S * fs_hz)
    sampler = Sampler(leads)
    wide = sampler.segments(marks - half - reach, 2 * (half + reach) + 1)
    seen = np.lib.stride_tricks.sliding_window_view(
        inside(marks - half - reach, wide.shape[-1], n_samples), 2 * half + 1, axis=-1
    )
    shifted = np.lib.stride_tricks.sliding_window_view(wide, 2 * half + 1, axis=-1)  # (lead, beat, shift, time)
    energy = np.einsum("lbst,lbst->bs", shifted, shifted)

    def match(shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each beat's least distance from a QRS shape, on the samples that exist, and the shift for it."""
        both = energy + seen @ (shape**2).sum(axis=0)
        distance = 2 - 4 * np.einsum("lbst,lt->bs", shifted, shape) / (both + TINY)
        return np.sqrt(np.maximum(distance.min(axis=1), 0)), distance.argmin(axis=1)

    clusters, centres = np.full(len(marks), -1), marks.copy()
    untried = np.ones(len(marks), dtype=bool)
    least = np.full(len(marks), SAME_SHAPE)
    flat = shifted[:, :, reach].transpose(1, 0, 2).reshape(len(marks), -1)
    likeness = 2 * flat @ flat.T / (energy[:, reach, None] + energy[:, reach] + TINY)
    while untried.sum() >= MIN_PEERS:
        pool = np.flatnonzero(untried)
        seed = pool[np.argmax((np.maximum(likeness[np.ix_(pool, pool)], 0) ** SEED_POWER).sum(axis=1))]
        untried[seed] = False
        distance, shift = match(shifted[:, seed, reach])
        members = np.flatnonzero((distance < SAME_SHAPE) & (clusters < 0))
        if len(members) < 2:
            continue
        distance, shift = match(shifted[:, members, shift[members]].mean(axis=1))
        joins = distance < least
        if (joins & (clusters < 0)).sum() >= MIN_PEERS:
            clusters[joins], least[joins] = clusters.max() + 1, distance[joins]
            centres[joins] = marks[joins] + shift[joins] - reach
            untried &= ~joins
    labels, counts = np.unique(clusters[clusters >= 0], return_counts=True)
    ranked = np.full(len(marks), -1)
    for rank, index in enumerate(np.argsort(-counts, kind="stable")[: (counts >= MIN_PEERS).sum()]):
        members = np.flatnonzero(clusters == labels[index])
        ranked[members] = rank
        centres[members] = _refined(sampler, centres[members], half, n_samples)
    order = np.argsort(centres)
    return Beats(centres[order], ranked[order], fs_hz, n_samples)


def _centred(leads: np.ndarray, fs_hz: float, beats_s: np.ndarray) -> np.ndarray:
    """Move each mark to the peak of QRS energy beside it, and merge the marks that meet."""
    slope = (np.gradient(leads, axis=1) ** 2).sum(axis=0)
    energy = ndimage.gaussian_filter1d(slope, ENERGY_SMOOTHING_S * fs_hz, mode="constant")
    reach = round(SEARCH_S * fs_hz)
    near = np.clip(
        np.rint(np.sort(beats_s) * fs_hz).astype(int)[:, None] + np.arange(-reach, reach + 1), 0, len(slope) - 1
    )
    marks = np.sort(near[np.arange(len(near)), energy[near].argmax(axis=1)])
    return marks[np.diff(marks, prepend=-np.inf) > BEFORE_S * fs_hz].astype(float)


def _refined(sampler: Sampler, centres: np.ndarray, half: int, n_samples: int) -> np.ndarray:
    """Refine the beats' centres by Gauss-Newton steps on the slopes, in which the QRS outweighs the f-waves most."""
    for _ in range(REFINING_STEPS):
        seen = inside(centres - half, 2 * half + 1, n_samples)
        seen = ndimage.binary_erosion(seen, np.ones((1, 5)), border_value=1)
        slopes = np.gradient(sampler.segments(centres - half, 2 * half + 1), axis=-1) * seen
        mean = slopes.sum(axis=1) / np.maximum(seen.sum(axis=0), 1)
        bend = np.gradient(mean, axis=-1)
        step = np.einsum("lbt,lt->b", slopes - mean[:, None] * seen, bend) / (seen @ (bend**2).sum(axis=0) + TINY)
        centres = centres - np.clip(step, -1, 1)
    return centres


def with_cut_beats(signals: np.ndarray, beats: Beats) -> Beats:
    """Add a beat whose QRS lies at or just beyond an end, if the part of the usual beat that would show is there."""
    if not (beats.clusters == 0).any():
        return beats
    fs_hz, n_samples = beats.fs_hz, beats.n_samples
    leads = principal_axes(signals, COMPONENTS) @ signals
    usual = mean_beats(beats.cut(leads), beats)[:, np.argmax(beats.clusters == 0)] * beats.taper
    step, edge = round(SLOPE_STEP_S * fs_hz), round(END_S * fs_hz)
    leads, usual = leads[:, step:] - leads[:, :-step], usual[:, step:] - usual[:, :-step]
    whole = (beats.clusters >= 0) | ((beats.centres > edge) & (beats.centres < n_samples - edge))
    centres, clusters = beats.centres[whole], beats.clusters[whole]
    shortest = SHORTEST_INTERVAL_SHARE * np.diff(centres).min()
    before = round(BEFORE_S * fs_hz)
    for trials, stop, unexplained in (
        (np.arange(-beats.after_s * fs_hz + 3 * edge, min(edge, centres[0] - shortest)), centres[0] - before / 2, 0),
        (np.arange(max(n_samples - edge, centres[-1] + shortest), n_samples + edge), n_samples, -1),
    ):
        trials = np.rint(trials)
        index = (trials[:, None] - before + np.arange(usual.shape[1])).astype(int)
        seen = (index >= 0) & (index < min(stop, leads.shape[1]))
        expected = seen @ (usual**2).sum(axis=0)
        gain = 2 * np.einsum("lbt,lt,bt->b", leads[:, index.clip(0, leads.shape[1] - 1)], usual, seen) - expected
        if len(trials) and gain.max() > LEAST_EXPLAINED * expected[gain.argmax()]:
            centres, clusters = np.append(centres, trials[gain.argmax()]), np.append(clusters, 0)
        elif not whole[unexplained]:
            centres, clusters = np.append(centres, beats.centres[unexplained]), np.append(clusters, -1)
    order = np.argsort(centres)
    return replace(beats, centres=centres[order], clusters=clusters[order])
