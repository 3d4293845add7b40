"""The dominant frequency of each catheter channel, how regular it is, and the rate that the clear ones give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from afdash.atrial import bad_leads, gaps
from afdash.catheters.envelope import Envelope, envelope_of, far_field_beats, is_unipolar

LOWEST_FS_HZ = 200.0  # below this little is left of the band
SHORTEST_S = 2.0
# The band, the peak's width and the least regularity are the usual ones (Sanders et al., 2005).
BAND_HZ = (3.0, 15.0)
PEAK_HZ = 0.375  # either side of the DF
LEAST_REGULARITY = 0.2
SEGMENT_S = 4.0
STEP_HZ = 0.05
AGREEMENT_HZ = 0.5

# These were set on synthetic electrograms; `python -m validation catheter-rate` has their effect.
LEAST_KURTOSIS = 3.6  # noise has 3
LEAST_REPETITION = 0.1  # the envelope's correlation with itself one cycle later
BETTER_REPETITION = 0.2  # if a longer cycle's correlation is higher by this much, the peak is its harmonic
REGULAR = 0.7  # with this correlation, a rate is clear although its harmonics hold most of the power
LONGEST_CYCLE_S = 2.0
CYCLE_SLACK = 0.15  # the share by which a cycle may differ from that of the peak


@dataclass(frozen=True)
class ChannelRate:
    """One catheter channel.

    Attributes:
        df_hz: Its dominant frequency in Hz; NaN, with a `reason`, if it has none.
        quality: From 0 to 1, the share of the envelope's power at the DF and its harmonics.
        clear: Whether the DF is regular enough to count.
    """

    name: str
    df_hz: float = math.nan
    quality: float = 0.0
    reason: str | None = None  # why it has no DF, or is not clear
    far_field: bool = False  # ventricular beats were removed from it

    @property
    def clear(self) -> bool:
        return self.reason is None


@dataclass(frozen=True)
class CatheterRate:
    """The catheters' answer for one stretch.

    Attributes:
        df_hz: The median DF of the clear channels in Hz, or NaN if there are none.
        quality: Their mean quality, in which one that is over 0.5 Hz from `df_hz` counts as 0.
        channels: Each channel's own answer.
    """

    channels: tuple[ChannelRate, ...]

    @property
    def clear(self) -> list[ChannelRate]:
        return [channel for channel in self.channels if channel.clear]

    @property
    def df_hz(self) -> float:
        return float(np.median([channel.df_hz for channel in self.clear] or math.nan))

    @property
    def quality(self) -> float:
        df_hz = self.df_hz
        return float(np.mean([c.quality if abs(c.df_hz - df_hz) <= AGREEMENT_HZ else 0.0 for c in self.clear] or 0))

    @property
    def reason(self) -> str | None:
        """Say why there is no rate, by the commonest of the channels' reasons."""
        reasons = [channel.reason for channel in self.channels]
        return None if self.clear else max(reasons, key=reasons.count)


def envelopes(electrograms: np.ndarray, fs_hz: float, beats_s: np.ndarray) -> list[Envelope | str]:
    """Return each channel's envelope, or why it has none. Without `beats_s`, unipolar channels give the beats."""
    if fs_hz < LOWEST_FS_HZ:
        return [f"sampled at under {LOWEST_FS_HZ:g} Hz"] * len(electrograms)
    if electrograms.shape[1] < SHORTEST_S * fs_hz:
        return [f"shorter than {SHORTEST_S:g} s"] * len(electrograms)
    problems = [bad_leads.missing_or_flat(samples, fs_hz) for samples in electrograms]
    usable = {row: gaps.bridge(electrograms[row]).astype(float) for row, why in enumerate(problems) if not why}
    beats_of = dict.fromkeys(usable, beats_s)
    if not len(beats_s) and (unipolar := [row for row in usable if is_unipolar(usable[row], fs_hz)]):
        beats_of |= dict.fromkeys(unipolar, far_field_beats(np.array([usable[row] for row in unipolar]), fs_hz))
    return [problem or envelope_of(usable[row], fs_hz, beats_of[row]) for row, problem in enumerate(problems)]


def catheter_rate(names: Sequence[str], found: Sequence[Envelope | str]) -> CatheterRate:
    return CatheterRate(
        tuple(
            ChannelRate(name, reason=each) if isinstance(each, str) else channel_rate(name, each)
            for name, each in zip(names, found, strict=True)
        )
    )


def spectrum(envelope: Envelope) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies in `BAND_HZ`, and the power at each."""
    length = min(len(envelope.values), round(SEGMENT_S * envelope.fs_hz))
    hz, power = signal.welch(envelope.values, envelope.fs_hz, nperseg=length, nfft=round(envelope.fs_hz / STEP_HZ))
    inside = (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])
    return hz[inside], power[inside]


def channel_rate(name: str, envelope: Envelope) -> ChannelRate:
    def none(reason: str) -> ChannelRate:
        return ChannelRate(name, reason=reason, far_field=envelope.far_field)

    if envelope.kurtosis < LEAST_KURTOSIS:
        return none("nothing outside the QRS complexes" if envelope.far_field else "no deflections above the noise")
    hz, power = spectrum(envelope)
    peak_hz = float(hz[power.argmax()])
    repetition = _repetition(envelope, peak_hz)
    better = np.flatnonzero(repetition > max(repetition[0], 0) + BETTER_REPETITION)
    if len(better):
        slower_hz = peak_hz / (1 + better[0])
        if slower_hz < BAND_HZ[0]:
            return none("slower than fibrillation or flutter")
        peak_hz = float(hz[np.argmax(power * (np.abs(hz - slower_hz) <= PEAK_HZ))])
    elif repetition[0] < LEAST_REPETITION:
        return none("no steady cycle")
    # A short stretch has wider peaks, which also hold more of the power by chance.
    widening = SEGMENT_S / min(len(envelope.values) / envelope.fs_hz, SEGMENT_S)
    in_peaks = np.abs(hz - peak_hz * np.maximum(np.rint(hz / peak_hz), 1)) <= PEAK_HZ * widening
    regularity = power[np.abs(hz - peak_hz) <= PEAK_HZ * widening].sum() / power.sum()
    quality = float(power[in_peaks].sum() / power.sum())
    is_clear = regularity > LEAST_REGULARITY * widening or repetition[better[0] if len(better) else 0] > REGULAR
    return ChannelRate(name, peak_hz, quality, None if is_clear else "no sharp spectral peak", envelope.far_field)


def _repetition(envelope: Envelope, peak_hz: float) -> np.ndarray:
    """Return the envelope's highest correlation with itself about 1, 2, 3... cycles of `peak_hz` later.

    Brief pulses have harmonics as strong as their fundamental, so sinus rhythm would otherwise read as 3 to 6 Hz.
    """
    centred = envelope.values - envelope.values.mean()
    n_samples, cycle = len(centred), envelope.fs_hz / peak_hz
    products = signal.correlate(centred, centred, method="fft")[n_samples - 1 :]
    correlation = products / np.arange(n_samples, 0, -1) / (products[0] / n_samples)
    longest = min(LONGEST_CYCLE_S * envelope.fs_hz, n_samples / 2)
    lags, slack = cycle * np.arange(1, max(longest // cycle, 1) + 1), CYCLE_SLACK * cycle
    return np.array([correlation[round(lag - slack) : round(lag + slack) + 1].max() for lag in lags])
