"""What lies between the QRS complexes: P waves, flutter waves, f-waves and noise."""

import numpy as np
from scipy import fft, ndimage

from afdash.rhythm import arrays
from afdash.rhythm.arrays import TINY
from afdash.rhythm.windows import FS_HZ, T_END_S, Windows, band

P_BEFORE_S = 0.24  # a PR interval longer than this is rare
ATRIAL_BAND_HZ = (3.0, 18.0)
FLUTTER_CYCLE_S = (0.16, 0.32)  # 190 to 375 a minute: from flutter slowed by drugs to the fastest atypical one
RATIOS = np.arange(2, 9)  # flutter waves to a beat
LATE_S = (0.6, 1.0)  # after a few cycles flutter is still in step with itself, and fibrillation is not
FIBRILLATION_HZ = (3.0, 11.5)
BELOW_HZ, ABOVE_HZ, MUSCLE_HZ = (1.0, 2.5), (13.0, 18.0), (20.0, 35.0)
LINE_WIDTH_HZ = 1.0  # f-waves wander over about this much in ten seconds
BEST_LEADS = 0.85  # the quantile that stands for the best leads, so that no single one of many decides

# The following values were chosen by hand. They define the model's features, so a change needs it to be learned again.
LATE_QUANTILE = 0.4  # of the intervals: a beat after a longer one counts as late
P_POWER_OVER_SCATTER = 50  # at most, so that no clean lead decides alone
RIDGE_DIVISOR = 20  # the largest power over this is added to a divisor, so that a faint view or lag cannot score highly
VIEWS = 3  # the heart is nearly a dipole, so there are only this many independent mixes of the leads
P_MARGIN_S = 0.06
TEMPLATE_FADE_S = 0.05
SPECTRUM_S = 10  # shorter windows are padded to this length
LOCAL_POWER_S = 0.25


def wave_features(windows: Windows) -> dict[str, np.ndarray]:
    """Measure the three kinds of atrial wave. Ratios are clipped where a larger value would say nothing more."""
    atrial = band(windows.bridged, *ATRIAL_BAND_HZ)
    return {**_p_waves(windows, atrial), **_flutter_waves(windows, atrial), **_f_waves(windows)}


def _over_leads(windows: Windows, scores: np.ndarray, share: float = BEST_LEADS) -> np.ndarray:
    return arrays.quantile(arrays.where(windows.live, scores).T, share)


def _log_ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.log((above + TINY) / (below + TINY)).clip(-20, 20)


def _correlations(waves: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Correlate every two of the chosen beats, for (..., n_windows, n_beats, length) waves."""
    unit = waves / (np.linalg.norm(waves, axis=-1, keepdims=True) + TINY)
    return arrays.where(chosen[:, None] & chosen[..., None], unit @ unit.swapaxes(-1, -2))


def _p_waves(windows: Windows, atrial: np.ndarray) -> dict[str, np.ndarray]:
    """Measure how alike the waves before the beats are. P waves repeat, while f-waves differ from beat to beat."""
    length, onsets_s = round(P_BEFORE_S * FS_HZ), windows.beats_s + windows.qrs_s[0, :, None]
    chosen = windows.usual & (onsets_s >= P_BEFORE_S) & (onsets_s <= windows.times_s[-1])
    waves = arrays.within(atrial, np.nan_to_num(onsets_s)[..., None] * FS_HZ + np.arange(-length, 0))
    trend = np.linalg.qr(np.vander(np.arange(length), 2))[0].astype(np.float32)
    waves -= (waves.reshape(-1, length) @ (trend @ trend.T)).reshape(waves.shape)
    # After a long interval, neither the last T wave nor an ectopic P wave is in the way.
    before_s = np.diff(windows.beats_s, axis=1, prepend=np.nan)
    late = chosen & ~(before_s < arrays.quantile(arrays.where(chosen, before_s), LATE_QUANTILE)[:, None])
    typical = np.einsum("lwbt,wb->lwt", waves, late / np.maximum(late.sum(axis=1, keepdims=True), 1))
    power = (typical**2).mean(axis=-1)
    scatter = arrays.median(arrays.where(late, ((waves - typical[:, :, None]) ** 2).mean(axis=-1)))
    weight = windows.live / np.sqrt(np.nan_to_num(scatter) + power / P_POWER_OVER_SCATTER + TINY)
    pooled = np.moveaxis(waves * weight[..., None, None].astype(np.float32), 0, 2).reshape(*chosen.shape, -1)
    together, by_lead = _correlations(pooled, chosen), arrays.pairs(_correlations(waves, late))
    late_pairs = arrays.pairs(arrays.where(late[:, None] & late[..., None], together))
    several = arrays.where(late.sum(axis=1) > 1, 1.0)
    return {
        "p_likeness": arrays.quantile(late_pairs, 0.6),
        "p_likeness_of_all": arrays.median(arrays.pairs(together)),
        "p_likeness_at_best": arrays.quantile(arrays.pairs(together), 0.85),
        "p_likeness_in_best_leads": _over_leads(windows, arrays.median(by_lead)),
        "p_over_scatter": several * _over_leads(windows, _log_ratio(power, scatter).clip(-6, 6)),
        "p_size": several * _over_leads(windows, _log_ratio(power, windows.qrs_size**2), 0.5),
    }


def _lagged_products(first: np.ndarray, second: np.ndarray, n_lags: int) -> np.ndarray:
    """Return the sum of first(t) second(t + lag) and first(t + lag) second(t), for the lags from 0."""
    n_fft = fft.next_fast_len(first.shape[-1] + n_lags, real=True)
    spectrum = fft.rfft(first, n_fft)
    other = spectrum if second is first else fft.rfft(second, n_fft)
    return 2 * fft.irfft((spectrum * other.conj()).real, n_fft)[..., :n_lags]


def _repetition(signals: np.ndarray, seen: np.ndarray, longest_s: float) -> np.ndarray:
    """Return (n_leads, n_windows, n_lags) scores: 1 where the seen samples repeat after a lag, in shape and size."""
    n_lags, mask = round(longest_s * FS_HZ) + 2, seen.astype(np.float32)
    masked = signals * mask
    power = _lagged_products(masked**2, mask, n_lags)
    # A lag at which few seen samples meet says little.
    return _lagged_products(masked, masked, n_lags) / (np.abs(power) + power[..., :1] / RIDGE_DIVISOR + TINY)


def _flutter_waves(windows: Windows, atrial: np.ndarray) -> dict[str, np.ndarray]:
    """Measure flutter waves. They keep time with the beats, so no average beat is subtracted first.

    A P and a T wave also make two waves a beat, but they differ in shape, and the line rests between them.
    """
    slopes = np.gradient(atrial, axis=-1)
    repeats = _repetition(slopes, windows.calm, FLUTTER_CYCLE_S[1]) * windows.live[..., None]
    shortest, longest = (round(cycle_s * FS_HZ) for cycle_s in FLUTTER_CYCLE_S)
    agreed = (np.maximum(repeats[..., shortest : longest + 1], 0) ** 2).sum(axis=0)
    rows, cycle = np.arange(len(agreed)), shortest + agreed.argmax(axis=1)
    intervals = np.diff(windows.beats_s, axis=1) * FS_HZ
    usual = arrays.median(intervals)
    # The cycle that fits a whole number of times into the usual interval: its second wave hides in the T wave.
    options = np.nan_to_num(usual[:, None] / RATIOS)
    fits = (options >= shortest) & (options <= longest)
    support = (np.maximum(arrays.within(repeats, options), 0) ** 2).sum(axis=0)
    locked, possible = options[rows, np.where(fits, support, -1).argmax(axis=1)], fits.any(axis=1)
    at_locked = arrays.within(repeats, locked)
    levels = arrays.within(_repetition(atrial, windows.calm, FLUTTER_CYCLE_S[1]), locked)
    scaled = slopes / (np.sqrt((slopes**2).mean(axis=-1, keepdims=True)) + TINY) * windows.live[..., None]
    since_s, until_s = windows.lags_s
    near = windows.calm & (until_s < T_END_S)
    steady = _beat_locked(scaled, until_s, near)
    # Averaging removes the noise, and a second derivative most of the smooth T wave, so the sharp details remain.
    details, inner = np.gradient(steady, axis=-1), ndimage.minimum_filter1d(near, 3, axis=1)
    detail_repeats = arrays.within(_repetition(details, inner, FLUTTER_CYCLE_S[1]), locked)
    speed = ndimage.uniform_filter1d((steady**2).sum(axis=0), 5, axis=-1)
    speed = arrays.where(near & np.isfinite(since_s), speed)[:, ::2]
    with_beats = arrays.where(np.isfinite(usual), 1.0)
    return {
        "flutter_repeats": _over_leads(windows, repeats[:, rows, cycle]),
        "flutter_repeats_in_most_leads": _over_leads(windows, repeats[:, rows, cycle], 0.5),
        "flutter_repeats_in_every_lead": _over_leads(windows, repeats[:, rows, cycle], 1 - BEST_LEADS),
        "flutter_alternates": _over_leads(windows, -arrays.within(repeats, cycle / 2)),
        "flutter_cycle": cycle / FS_HZ,
        "locked_repeats": with_beats * np.where(possible, _over_leads(windows, at_locked), 0),
        "locked_repeats_in_most_leads": with_beats * np.where(possible, _over_leads(windows, at_locked, 0.5), 0),
        "locked_levels_repeat": with_beats * np.where(possible, _over_leads(windows, levels), 0),
        "locked_repeats_in_best_view": with_beats * np.where(possible, _best_view(slopes, windows.calm, locked), 0),
        "locked_details_repeat": with_beats * np.where(possible, _over_leads(windows, detail_repeats), 0),
        "locked_details_in_best_view": with_beats * np.where(possible, _best_view(details, inner, locked), 0),
        "whole_ratios": arrays.mean(np.cos(2 * np.pi * intervals / np.where(possible, locked, cycle)[:, None])),
        "rest_between_waves": _log_ratio(arrays.quantile(speed, 0.15), arrays.quantile(speed, 0.85)).clip(-8, 0),
    }


def _best_view(signals: np.ndarray, seen: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Return how well the best mix of the leads repeats after each window's lag. A mix can cancel the T wave."""
    later = np.arange(signals.shape[-1]) + lags[:, None]
    both = seen & (arrays.within(seen[None].astype(np.float32), later)[0] == 1) & (later < later.shape[1] - 1)
    now, then = ((values * both).swapaxes(0, 1) for values in (signals, arrays.within(signals, later)))
    power, axes = np.linalg.eigh(now @ now.swapaxes(1, 2) + then @ then.swapaxes(1, 2))
    views = axes[..., -VIEWS:] / np.sqrt(np.abs(power[:, None, -VIEWS:]) + power[:, None, -1:] / RIDGE_DIVISOR + TINY)
    cross = views.swapaxes(1, 2) @ (now @ then.swapaxes(1, 2)) @ views
    return np.linalg.eigvalsh(cross + cross.swapaxes(1, 2))[:, -1]


def _beat_locked(signals: np.ndarray, lags_s: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Replace each sample by the mean of the window's seen samples that lie equally far from their own beat."""
    n_leads, n_windows, _ = signals.shape
    n_lags = round(T_END_S * FS_HZ) + 2
    position = np.nan_to_num(lags_s).clip(0, T_END_S) * FS_HZ
    below = position.astype(int)
    index, upper = (below + n_lags * np.arange(n_windows)[:, None])[seen], (position - below)[seen]

    def summed(values: np.ndarray | float) -> np.ndarray:
        size = n_windows * n_lags
        return np.bincount(index, values * (1 - upper), size) + np.bincount(index + 1, values * upper, size)

    means = np.array([summed(lead[seen]) for lead in signals]) / (summed(1.0) + 1e-3)
    return arrays.within(means.reshape(n_leads, n_windows, n_lags).astype(np.float32), position)


def _f_waves(windows: Windows) -> dict[str, np.ndarray]:
    """Measure what is left once all that repeats with the beats is subtracted: f-waves, or else noise."""
    (since_s, until_s), calm = windows.lags_s, windows.calm
    left = band(windows.bridged, BELOW_HZ[0], FS_HZ / 2)
    for lags_s, reach_s in ((since_s, T_END_S), (until_s, P_BEFORE_S + P_MARGIN_S)):
        near = calm & (lags_s < reach_s)
        fade = np.nan_to_num((reach_s - lags_s) / TEMPLATE_FADE_S).clip(0, 1).astype(np.float32)
        left -= fade * _beat_locked(left, lags_s, near)
    taper = ndimage.uniform_filter1d(calm.astype(np.float32), 3, axis=1, mode="constant") * calm
    left *= taper
    n_fft = fft.next_fast_len(max(left.shape[-1], round(SPECTRUM_S * FS_HZ)), real=True)
    frequency = fft.rfftfreq(n_fft, 1 / FS_HZ)
    power = np.abs(fft.rfft(left, n_fft)) ** 2 / ((taper**2).sum(axis=1, keepdims=True) + 1)

    def level(low_hz: float, high_hz: float) -> np.ndarray:
        return power[..., (frequency >= low_hz) & (frequency <= high_hz)].mean(axis=-1)

    below, atrial, above, muscle = (level(*hz) for hz in (BELOW_HZ, FIBRILLATION_HZ, ABOVE_HZ, MUSCLE_HZ))
    inside = (frequency >= FIBRILLATION_HZ[0]) & (frequency <= FIBRILLATION_HZ[1])
    lines = ndimage.uniform_filter1d(power, round(LINE_WIDTH_HZ / frequency[1]), axis=-1)[..., inside]
    # Noise follows a power law through the levels on both sides of the band; f-waves rise above it.
    along = np.log(frequency[inside] / np.mean(BELOW_HZ)) / np.log(np.mean(ABOVE_HZ) / np.mean(BELOW_HZ))
    excess = _log_ratio(lines, below[..., None]) - _log_ratio(above, below)[..., None] * along
    shared = (lines / (atrial[..., None] + TINY) * windows.live[..., None]).sum(axis=0)
    waves = band(left, *ATRIAL_BAND_HZ)
    repeats = _repetition(waves, calm, LATE_S[1])
    next_cycle = repeats[..., round(FS_HZ / FIBRILLATION_HZ[1]) : round(FS_HZ / FIBRILLATION_HZ[0]) + 1].max(axis=-1)
    local = arrays.where(calm, ndimage.uniform_filter1d(waves**2, round(LOCAL_POWER_S * FS_HZ), axis=-1))[..., ::5]
    typical, qrs_power = arrays.median(local), windows.qrs_size**2
    return {
        "f_size": _over_leads(windows, _log_ratio(typical, qrs_power), 0.5),
        "f_size_when_least": _over_leads(windows, _log_ratio(arrays.quantile(local, 0.15), qrs_power), 0.5),
        "f_size_in_quietest_leads": _over_leads(windows, _log_ratio(typical, qrs_power), 1 - BEST_LEADS),
        "f_bursts": _over_leads(windows, _log_ratio(arrays.mean(local), typical), 0.5).clip(-1, 4),
        "f_repeats": _over_leads(windows, next_cycle),
        "f_repeats_late": _over_leads(windows, repeats[..., round(LATE_S[0] * FS_HZ) :].max(axis=-1)),
        "f_line": _over_leads(windows, _log_ratio(lines.max(axis=-1), atrial)),
        "f_line_in_all_leads": np.log(shared.max(axis=-1) / np.maximum(windows.live.sum(axis=0), 1) + 0.1),
        "f_rate": np.log(frequency[inside][shared.argmax(axis=-1)]),
        "f_above_noise": _over_leads(windows, excess.max(axis=-1)).clip(-2, 8),
        "f_over_slow_noise": _over_leads(windows, _log_ratio(atrial, below)).clip(-6, 6),
        "f_over_fast_noise": _over_leads(windows, _log_ratio(atrial, above)).clip(-3, 8),
        "muscle_noise": _over_leads(windows, _log_ratio(muscle, qrs_power), 0.5),
        "slow_noise": _over_leads(windows, _log_ratio(below, qrs_power), 0.5),
        "calm_share": calm.mean(axis=1),
    }
