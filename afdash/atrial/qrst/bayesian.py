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
from afdash.atrial.qrst.templates import TINY, Beats, fade, inside, mean_beats, overlap_add, principal_axes, untangle
from afdash.support.progress import checkpoint

MAX_COMPONENTS = 8
ITERATIONS = 3
QRS_KNOT_S, T_KNOT_S = 0.016, 0.036
SMOOTHING_HZ = 0.3  # of the f-wave spectrum
SPECTRAL_FLOOR = 3e-3  # of its peak
T_SMOOTHNESS_S = 0.06
BEAT_PRIOR = 3.0  # degrees of freedom with which a beat is expected to vary like the others
TEMPLATE_SHARE = 0.03  # of the average beat's power, counted as variation when components are chosen
CHANCE_MARGIN = 2.0  # an average of n beats holds 1 / n of the f-waves' power, give or take this factor
TEMPLATE_ERROR = 4.0  # prior variance of the f-waves within the average beat, in units of their power

# A beat's departure has a learned variance for each kind of shape: the QRS's own, any other in the QRS, the T wave's
# own, and any smooth one. They start at these shares of the largest departure, which is more than there can be.
FIRST_VARIANCES = (0.5, 0.2, 0.1, 0.1)

# The following values were chosen by hand, not fitted.
DRIFT_HZ = 2.0  # slower changes are not counted as f-waves
SLOWEST_ATRIAL_HZ = 3
COVARIANCE_RIDGE = 1e-3  # of the f-waves' mean power
LAST_QRS_KNOT_S, FIRST_T_KNOT_S = 0.1, 0.118
QRS_END_S, QRS_FADE_S = 0.125, 0.05
SECONDARY_SIZE = 0.5  # of a change in the QRS's timing or axis, against a change in its size
LEAST_QRS_FREEDOM = 0.03  # of the freedom at its steepest point
T_END_MARGIN_S = 0.04
NEXT_BEAT_MARGIN_S, NEXT_BEAT_FADE_S = 0.05, 0.08  # a beat's departure has faded out this long before the next beat
VARIANCE_PRIOR = 0.1  # degrees of freedom with which a variance keeps its value


def ventricular_activity(signals: np.ndarray, beats: Beats) -> np.ndarray:
    """Return the ventricular part of (n_leads, n_samples) signals."""
    segments, tails = untangle(signals, beats)
    means = mean_beats(segments, beats)
    average = beats.paste(means * (beats.clusters >= 0)[:, None]) + tails
    fast = filters.highpass(signals - average, beats.fs_hz, DRIFT_HZ)
    between, during = fast * beats.trust, fast * (1 - beats.trust)
    atrial = between @ between.T / (beats.trust @ beats.trust + 1)  # the f-waves' covariance between leads
    atrial += (COVARIANCE_RIDGE * np.trace(atrial) / len(atrial) + 1e-12 * np.mean(signals**2) + TINY) * np.eye(
        len(atrial)
    )
    average = _without_atrial_patterns(average, atrial, np.sum(beats.clusters == 0))
    # The combinations of leads in which the beats vary most against the f-waves.
    unmix = linalg.eigh(during @ during.T + TEMPLATE_SHARE * average @ average.T, atrial)[1].T[::-1][:MAX_COMPONENTS]
    return average + atrial @ unmix.T @ _departures(unmix @ (signals - average), np.tensordot(unmix, means, 1), beats)


def _without_atrial_patterns(average: np.ndarray, atrial: np.ndarray, n_averaged: int) -> np.ndarray:
    """Drop the combinations of leads in which the average beat is no larger than an average of f-waves would be."""
    power, axes = linalg.eigh(average @ average.T / average.shape[1], atrial)
    gain = power**2 / (power**2 + (CHANCE_MARGIN / max(n_averaged, 1)) ** 2)
    return (atrial @ axes * gain) @ axes.T @ average


def _splines(beats: Beats) -> tuple[np.ndarray, np.ndarray]:
    """Return (length, n) cubic B-splines over a beat, dense in the QRS and zero at both ends, and the lag of each."""
    lags = beats.lags_s
    early = np.arange(lags[0], LAST_QRS_KNOT_S, QRS_KNOT_S)
    knots = np.concatenate(
        [early, np.linspace(FIRST_T_KNOT_S, lags[-1], round((lags[-1] - FIRST_T_KNOT_S) / T_KNOT_S) + 1)]
    )
    knots = np.pad(knots, 3, mode="edge")
    basis = interpolate.BSpline.design_matrix(lags, knots, 3).toarray()[:, 2:-2]
    return basis, lags @ basis / basis.sum(axis=0)


def _shapes(means: np.ndarray, beats: Beats, basis: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the shapes by which each beat may depart from its average, and the kind of each shape.

    The array's axes are component, beat, spline and shape.
    """
    fit = np.linalg.pinv(basis).T
    in_qrs = fade((QRS_END_S - lags) / QRS_FADE_S)
    level, slope = (means * beats.taper) @ fit, (np.gradient(means, axis=-1) * beats.taper) @ fit

    def unit(shapes: np.ndarray) -> np.ndarray:
        return shapes / (np.abs(shapes).max(axis=-1, keepdims=True) + TINY)

    # A turn of the heart's axis mixes the main QRS shapes of all leads.
    main = np.tensordot(principal_axes((level * in_qrs).reshape(len(level), -1), 3), level, 1)
    shared = [np.broadcast_to(SECONDARY_SIZE * unit(shape * in_qrs), level.shape) for shape in main]
    qrs = [unit(level * in_qrs), SECONDARY_SIZE * unit(slope * in_qrs), *shared]
    t_wave = [unit(level * (1 - in_qrs)), unit(slope * (1 - in_qrs))]
    steepness = ndimage.maximum_filter1d(unit(np.sqrt((slope**2).sum(axis=0)) * in_qrs), 3, axis=-1)
    free_qrs = (steepness + LEAST_QRS_FREEDOM)[:, None] * np.eye(len(lags)) * in_qrs
    centres = np.arange(-T_SMOOTHNESS_S, beats.after_s - T_END_MARGIN_S, T_SMOOTHNESS_S)
    free_t = np.exp(-(((lags[:, None] - centres) / T_SMOOTHNESS_S) ** 2))
    groups = [np.stack(qrs, axis=-1), free_qrs[..., in_qrs > 0], np.stack(t_wave, axis=-1), free_t]
    shapes = np.concatenate([np.broadcast_to(group, (*level.shape, group.shape[-1])) for group in groups], axis=-1)
    return shapes, np.repeat(np.arange(len(groups)), [group.shape[-1] for group in groups])


class _Fit:
    """Spline coefficients of every beat's departure, and the f-waves that they leave. Components have unit f-waves."""

    def __init__(self, residual: np.ndarray, beats: Beats, basis: np.ndarray) -> None:
        self.atrial, self.basis, self.fs_hz = residual.copy(), basis, beats.fs_hz
        self.starts = np.rint(beats.starts)
        self.seen = inside(self.starts, len(basis), beats.n_samples)
        self.index = np.clip(self.starts.astype(int)[:, None] + np.arange(len(basis)), 0, beats.n_samples - 1)
        self.n_fft = fft.next_fast_len(beats.n_samples + round(2 * beats.fs_hz), real=True)
        self.coefficients = np.zeros((len(residual), len(self.starts), basis.shape[1]))
        # A beat at an end shows part of the splines only.
        is_cut = ~self.seen.all(axis=1)
        self.extent = np.cumsum(is_cut) * is_cut  # each beat's row of `transforms`
        extents = np.vstack([np.ones(len(basis)), self.seen[is_cut]])
        transforms = fft.rfft(basis * extents[..., None], 2 * len(basis) - 2, axis=1)
        self.transforms = np.concatenate([transforms.real, transforms.imag], axis=1)
        self.learn_spectrum(beats.trust)

    def learn_spectrum(self, trust: np.ndarray) -> None:
        """Estimate the f-waves' spectrum, and with it each beat's normal matrix."""
        power = np.abs(fft.rfft(self.atrial * trust, self.n_fft)) ** 2 / (trust @ trust + TINY)
        bins_per_hz = self.n_fft / self.fs_hz
        power = ndimage.gaussian_filter1d(power, SMOOTHING_HZ * bins_per_hz, mode="mirror")
        peak = power[:, round(SLOWEST_ATRIAL_HZ * bins_per_hz) :].max(axis=1, keepdims=True)
        self.precision = 1 / (power + SPECTRAL_FLOOR * peak + 1e-6)
        # Over one beat the precision is a Toeplitz matrix: part of a circulant one, which the FFT makes diagonal.
        gains = fft.dct(fft.irfft(self.precision, self.n_fft)[:, : len(self.basis)], 1) / (len(self.basis) - 1)
        gains[:, [0, -1]] /= 2
        grams = (self.transforms.swapaxes(1, 2) * np.tile(gains, 2)[:, None, None]) @ self.transforms
        self.gram = grams[:, self.extent]

    def _evidence(self, rows: np.ndarray) -> np.ndarray:
        whitened = fft.irfft(fft.rfft(self.atrial, self.n_fft) * self.precision, self.n_fft)
        return (whitened.take(self.index[rows], axis=1) * self.seen[rows]) @ self.basis

    def _subtract(self, rows: np.ndarray, change: np.ndarray) -> None:
        self.atrial -= overlap_add(change @ self.basis.T, self.starts[rows], self.atrial.shape[1])

    def fit_beats(self, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fit shapes whose weights have a standard normal prior; return the weights' posterior mean and variance."""
        back = shapes.swapaxes(2, 3)
        covariance = np.linalg.inv(back @ self.gram @ shapes + np.eye(shapes.shape[-1]))
        weights = np.zeros((*covariance.shape[:3], 1))
        for first in (0, 1, 0, 1):  # neighbours overlap, so they take turns
            turn, rows = slice(first, None, 2), np.arange(first, len(self.starts), 2)
            total = self._evidence(rows)[..., None] + self.gram[:, turn] @ self.coefficients[:, turn, :, None]
            weights[:, turn] = covariance[:, turn] @ (back[:, turn] @ total)
            new = (shapes[:, turn] @ weights[:, turn])[..., 0]
            self._subtract(rows, new - self.coefficients[:, turn])
            self.coefficients[:, turn] = new
        return weights[..., 0], np.einsum("...ii->...i", covariance)

    def correct_average(self, rows: np.ndarray, owned: np.ndarray) -> None:
        """Give back the f-waves that an average of few beats absorbs, by fitting one curve to all these beats."""
        normal = np.einsum("cbij,bi,bj->cij", self.gram[:, rows], owned, owned)
        normal += np.eye(owned.shape[1]) / TEMPLATE_ERROR
        change = np.linalg.solve(normal, (self._evidence(rows) * owned).sum(axis=1)[..., None])
        self._subtract(rows, change.swapaxes(1, 2) * owned)


def _departures(residual: np.ndarray, means: np.ndarray, beats: Beats) -> np.ndarray:
    """Return the posterior mean of the beats' departures from their averages, with variances learned on the way."""
    basis, lags = _splines(beats)
    next_s = np.diff(beats.centres, append=np.inf)[:, None] / beats.fs_hz
    owned = fade((next_s - NEXT_BEAT_MARGIN_S - lags) / NEXT_BEAT_FADE_S)
    shapes, kinds = _shapes(means, beats, basis, lags)
    shapes *= owned[..., None]
    is_kind = np.eye(len(FIRST_VARIANCES))[kinds]
    fit = _Fit(residual, beats, basis)
    commonest = np.flatnonzero(beats.clusters == 0)
    usual = beats.clusters >= min(beats.clusters.max(), 0)

    largest = np.abs(residual[:, fit.index] * beats.ownership).max(axis=2) ** 2 + 1
    typical = np.median(largest[:, usual], axis=1, keepdims=True)
    variance = typical * FIRST_VARIANCES  # (component, kind)
    beat_scale = np.maximum((largest / typical).mean(axis=0), 1)[:, None]  # large for a beat that had no template
    for iteration in range(ITERATIONS):
        checkpoint()
        if iteration:
            fit.learn_spectrum(np.ones(beats.n_samples))
        weights, uncertainty = fit.fit_beats(shapes * np.sqrt(variance[:, None] * beat_scale)[:, :, None, kinds])
        if len(commonest):
            fit.correct_average(commonest, owned[commonest])
        # MacKay's update: a variance becomes the power that its shapes explain per degree of freedom that they use.
        power, freedom = weights**2 @ is_kind, (1 - uncertainty) @ is_kind
        gain = (power[:, usual].sum(axis=1) + VARIANCE_PRIOR) / (freedom[:, usual].sum(axis=1) + VARIANCE_PRIOR)
        variance *= gain
        beat_power = (power / gain[:, None]).sum(axis=0) * beat_scale
        beat_scale = (beat_power + BEAT_PRIOR) / (freedom.sum(axis=0) + BEAT_PRIOR)
    return residual - fit.atrial
