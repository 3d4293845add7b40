"""QRST cancellation that knows what f-waves look like.

What the average beat leaves is f-waves plus each beat's departure from the average. The f-waves are modelled as a
stationary process with the recording's own spectrum, and the departure as a random curve tied to the beat: a change
of size, axis or timing of the QRS or of the T wave, and a free remainder. The posterior mean of the departure is
subtracted. How much the beats vary is learned from the recording, so steady beats lose nothing more, while across
an erratic QRS the f-waves are in effect interpolated from both sides.
"""

import numpy as np
from scipy import fft, interpolate, linalg, ndimage

from afdash.atrial import filters
from afdash.atrial.templates import TINY, Beats, fade, inside, mean_beats, overlap_add, principal_axes

MAX_COMPONENTS = 10
ITERATIONS = 4
QRS_KNOT_S, T_KNOT_S = 0.012, 0.036
SMOOTHING_HZ = 0.3  # of the f-wave spectrum
SPECTRAL_FLOOR = 3e-3  # of its peak
T_SMOOTHNESS_S = 0.06
BEAT_PRIOR = 3.0  # degrees of freedom with which a beat is expected to vary like the others
TEMPLATE_SHARE = 0.03  # of the average beat's power, counted as variation when components are chosen
TEMPLATE_ERROR = 4.0  # prior variance of the f-waves within the average beat, in units of their power

# A beat's departure has a learned variance for each of these kinds of shape.
QRS_SIZE, QRS_FREE, T_SIZE, T_FREE = range(4)


def ventricular_activity(signals: np.ndarray, beats: Beats) -> np.ndarray:
    """The ventricular part of (n_leads, n_samples) signals."""
    means = mean_beats(beats.cut(signals), beats)
    average = beats.paste(means * (beats.clusters >= 0)[:, None])
    residual = signals - average
    unmix, mix = _components(residual, average, beats)
    return average + mix @ _departures(unmix @ residual, np.tensordot(unmix, means, 1), beats)


def _components(residual: np.ndarray, average: np.ndarray, beats: Beats) -> tuple[np.ndarray, np.ndarray]:
    """The combinations of leads in which the beats vary most against the f-waves, and the way back to leads."""
    fast, trust = filters.highpass(residual, beats.fs_hz, 2.0), beats.trust
    quiet, busy = fast * trust, fast * (1 - trust)
    atrial = quiet @ quiet.T / (trust @ trust + 1)
    scale = np.trace(atrial) / len(atrial) + 1e-9 * np.mean(average**2 + residual**2) + TINY
    atrial += 1e-3 * scale * np.eye(len(atrial))
    axes = linalg.eigh(busy @ busy.T + TEMPLATE_SHARE * average @ average.T, atrial)[1][:, ::-1][:, :MAX_COMPONENTS]
    return axes.T, atrial @ axes


def _splines(beats: Beats) -> tuple[np.ndarray, np.ndarray]:
    """(length, n) cubic B-splines over a beat, dense in the QRS and zero at both ends, and the lag of each."""
    lags = beats.lags_s
    early = np.arange(lags[0], 0.1, QRS_KNOT_S)
    knots = np.concatenate([early, np.linspace(0.118, lags[-1], round((lags[-1] - 0.118) / T_KNOT_S) + 1)])
    knots = np.pad(knots, 3, mode="edge")
    basis = interpolate.BSpline.design_matrix(lags, knots, 3).toarray()[:, 2:-2]
    return basis, lags @ basis / basis.sum(axis=0)


def _shapes(means: np.ndarray, beats: Beats, basis: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(component, beat, spline, shape): the ways in which each beat may depart from its average, and their kinds."""
    fit = np.linalg.pinv(basis).T
    in_qrs = fade((0.125 - lags) / 0.05)
    level, slope = (means * beats.taper) @ fit, (np.gradient(means, axis=-1) * beats.taper) @ fit

    def unit(shapes: np.ndarray) -> np.ndarray:
        return shapes / (np.abs(shapes).max(axis=-1, keepdims=True) + TINY)

    # A turn of the heart's axis mixes the main QRS shapes of all leads.
    main = np.tensordot(principal_axes((level * in_qrs).reshape(len(level), -1), 3), level, 1)
    shared = [np.broadcast_to(0.5 * unit(shape * in_qrs), level.shape) for shape in main]
    qrs = [unit(level * in_qrs), 0.5 * unit(slope * in_qrs), *shared]
    t_wave = [unit(level * (1 - in_qrs)), unit(slope * (1 - in_qrs))]
    steepness = ndimage.maximum_filter1d(unit(np.sqrt((slope**2).sum(axis=0)) * in_qrs), 3, axis=-1)
    free_qrs = (steepness + 0.03)[:, None] * np.eye(len(lags)) * in_qrs
    centres = np.arange(0.0, beats.after_s - 0.04, T_SMOOTHNESS_S)
    free_t = np.exp(-(((lags[:, None] - centres) / T_SMOOTHNESS_S) ** 2))
    groups = [np.stack(qrs, axis=-1), free_qrs[..., in_qrs > 0], np.stack(t_wave, axis=-1), free_t]
    shapes = np.concatenate([np.broadcast_to(group, (*level.shape, group.shape[-1])) for group in groups], axis=-1)
    next_s = np.diff(beats.centres, append=np.inf)[:, None] / beats.fs_hz
    owned = fade((next_s - 0.04 - lags) / 0.08)
    return shapes * owned[..., None], np.repeat(np.arange(4), [group.shape[-1] for group in groups])


def _precision(atrial: np.ndarray, n_fft: int, fs_hz: float) -> np.ndarray:
    """The inverse of each component's smoothed power spectrum."""
    power = np.abs(fft.rfft(atrial, n_fft)) ** 2 / atrial.shape[1]
    power = ndimage.gaussian_filter1d(power, SMOOTHING_HZ * n_fft / fs_hz, mode="mirror")
    peak = power[:, round(3 * n_fft / fs_hz) :].max(axis=1, keepdims=True)
    return 1 / (power + SPECTRAL_FLOOR * peak + 1e-6)


def _departures(residual: np.ndarray, means: np.ndarray, beats: Beats) -> np.ndarray:
    """The posterior mean of the beats' departures from their averages, in components whose f-waves have unit power."""
    n_samples, n_beats = residual.shape[1], len(beats.centres)
    basis, lags = _splines(beats)
    shapes, kinds = _shapes(means, beats, basis, lags)
    is_kind = (kinds[:, None] == np.arange(4)).astype(float)
    starts, length = np.rint(beats.starts), len(basis)
    seen = inside(starts, length, n_samples)
    index = np.clip(starts.astype(int)[:, None] + np.arange(length), 0, n_samples - 1)
    n_fft = fft.next_fast_len(n_samples + round(2 * beats.fs_hz), real=True)
    alone = beats.clusters < 0
    lag = np.abs(np.arange(length)[:, None] - np.arange(length))

    # Start from more variance than there can be; a beat without peers has to be explained whole.
    largest = np.abs(residual[:, index] * beats.ownership).max(axis=2) ** 2 + 1
    variance = np.outer(np.median(largest[:, ~alone] if (~alone).any() else largest, axis=1), [0.5, 0.2, 0.1, 0.1])
    beat_scale = np.maximum((largest / variance[:, :1] / 2).mean(axis=0), 1)[:, None] * np.ones(4)
    coefficients = np.zeros(shapes.shape[:3])
    atrial = residual.copy()

    def evidence(rows: np.ndarray) -> np.ndarray:
        whitened = fft.irfft(fft.rfft(atrial, n_fft) * precision, n_fft)
        return (whitened[:, index[rows]] * seen[rows]) @ basis

    def subtract(rows: np.ndarray, change: np.ndarray) -> None:
        atrial[:] -= overlap_add(change @ basis.T, starts[rows], n_samples)

    for iteration in range(ITERATIONS):
        trust = beats.trust if iteration == 0 else np.ones(n_samples)
        precision = _precision(atrial * trust / np.sqrt(np.mean(trust**2) + TINY), n_fft, beats.fs_hz)
        toeplitz = fft.irfft(precision, n_fft)[:, lag]
        gram = np.repeat((basis.T @ toeplitz @ basis)[:, None], n_beats, axis=1)
        for beat in np.flatnonzero(~seen.all(axis=1)):
            visible = basis * seen[beat, :, None]
            gram[:, beat] = visible.T @ toeplitz @ visible
        prior = variance[:, None] * beat_scale
        scaled = shapes * np.sqrt(prior[..., kinds])[:, :, None]
        back = scaled.swapaxes(2, 3)
        covariance = np.linalg.inv(back @ gram @ scaled + np.eye(len(kinds)))
        weights = np.zeros((len(residual), n_beats, len(kinds)))
        for first in (0, 1, 0, 1):  # neighbours overlap, so take turns
            rows = np.arange(first, n_beats, 2)
            total = evidence(rows)[..., None] + gram[:, rows] @ coefficients[:, rows, :, None]
            solved = covariance[:, rows] @ (back[:, rows] @ total)
            new = (scaled[:, rows] @ solved)[..., 0]
            subtract(rows, new - coefficients[:, rows])
            coefficients[:, rows], weights[:, rows] = new, solved[..., 0]
        # The average holds some f-waves, and all of a flutter that is locked to the beats: give them back.
        rows = np.flatnonzero(beats.clusters == 0)
        if len(rows):
            owned = fade((np.diff(beats.centres, append=np.inf)[rows, None] / beats.fs_hz - 0.06 - lags) / 0.08)
            normal = (gram[:, rows] * owned[:, :, None] * owned[:, None]).sum(axis=1) + np.eye(
                len(lags)
            ) / TEMPLATE_ERROR
            change = np.linalg.solve(normal, (evidence(rows) * owned).sum(axis=1)[..., None])[..., 0]
            subtract(rows, change[:, None] * owned)
        # MacKay's update: the variance is the power explained per degree of freedom used.
        power = weights**2 @ is_kind
        freedom = (1 - np.einsum("...ii->...i", covariance)) @ is_kind
        usual = ~alone if (~alone).any() else alone
        gain = (power[:, usual].sum(axis=1) + 0.1) / (freedom[:, usual].sum(axis=1) + 0.1)
        variance *= gain
        excess = (power / gain[:, None]).sum(axis=0)
        beat_scale = (excess * beat_scale + BEAT_PRIOR) / (freedom.sum(axis=0) + BEAT_PRIOR)
    return residual - atrial
