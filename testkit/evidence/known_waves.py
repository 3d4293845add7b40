"""ECGs whose atrial rate is known: synthetic f-waves under real beats and real noise, from records of PhysioNet.

Sinus rhythm with f-waves added would keep its P waves and its regular pulse, and AF has neither. So each real beat is
cut out from just before its QRS complex to the end of its T wave, and the beats are laid out again at irregular
intervals. They are not averaged: each keeps its own shape, and ectopic beats their share.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import wfdb
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from afdash.recording import Recording
from testkit.evidence.records import Record

FS_HZ = 360  # of mitdb and nstdb
DURATION_S = 10
N_SAMPLES = FS_HZ * DURATION_S
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")

# Each case draws from these ranges. They were fixed before any method was run on the set.
RATE_HZ = (3.5, 10.0)
WANDER_HZ = (0.1, 0.6)  # the SD of the momentary rate
HARMONIC_DECAY = (0.7, 1.6)  # each harmonic is exp(-decay) times the one below
F_WAVE_MV = (0.015, 0.06)  # RMS, from fine to coarse AF
HEART_RATE_BPM = (60, 150)
IRREGULARITY = (0.15, 0.28)  # the SD of the log of the RR intervals
SNR_DB = (-5, 15)  # f-waves over added noise, the noise measured in `BAND_HZ`
BAND_HZ = (3, 12)

_BEFORE_R_S, _WIDE_BEFORE_R_S = 0.07, 0.10  # a P wave has ended by then; a ventricular beat begins earlier
_P_BEFORE_R_S = 0.26  # the next P wave begins no earlier than this before its R peak
_AFTER_R_S = (0.34, 0.46)  # a beat that cannot be followed for the shorter time has no whole T wave
_QRS_END_S = 0.08
_REFRACTORY_S = 0.28
_FADE_S = 0.02
_FEWEST_BEATS = 200
_NOISIEST = 4  # stretches per record
_NOISE_STRETCH_S = 16  # enough for one case once the QRS complexes are cut out


@dataclass(frozen=True, eq=False)
class Beat:
    samples_mv: np.ndarray  # (2, n), zero at both ends
    r_index: int
    rr_s: float  # the patient's usual interval around it


@dataclass(frozen=True, eq=False)
class Case:
    recording: Recording
    patient: str  # whose beats these are
    rate_hz: float
    heart_rate_bpm: float
    snr_db: float


class Holter:
    """A record of the MIT-BIH Arrhythmia Database with its cardiologists' labels."""

    def __init__(self, record: Record) -> None:
        path = str(record.header.with_suffix(""))
        self.patient, self.signals_mv = record.patient, wfdb.rdrecord(path).p_signal.T
        notes = wfdb.rdann(path, "atr")
        is_beat, rhythm, rhythms = np.isin(notes.symbol, BEAT_SYMBOLS), "(N", []
        for note in notes.aux_note:
            rhythm = note.strip("\0") if note.startswith("(") else rhythm
            rhythms.append(rhythm)
        self.peaks, self.symbols = notes.sample[is_beat], np.array(notes.symbol)[is_beat]
        # Beats in AF or flutter would bring atrial waves of an unknown rate, and paced beats are not irregular.
        self.usable = ~np.isin(rhythms, ["(AFIB", "(AFL", "(P", "(VFL"])[is_beat]

    def beats(self) -> list[Beat]:
        """The beats that can be had without a P wave, in their order; none if there are too few."""
        found, intervals_s = [], np.diff(self.peaks) / FS_HZ
        wide, n_wide = np.isin(self.symbols, ["V", "E"]), 0
        wide_share = wide[self.usable].sum() / max(self.usable.sum(), 1)
        for index in np.flatnonzero(self.usable[5:-5]) + 5:
            after_s = min(intervals_s[index] - _P_BEFORE_R_S, _AFTER_R_S[1])
            # The pause after a ventricular beat makes it easier to cut out, so some are skipped to keep their share.
            if after_s >= _AFTER_R_S[0] and not (wide[index] and n_wide > wide_share * len(found)):
                n_wide += wide[index]
                before = round(FS_HZ * (_WIDE_BEFORE_R_S if wide[index] else _BEFORE_R_S))
                cut = self.signals_mv[:, self.peaks[index] - before : self.peaks[index] + round(after_s * FS_HZ)]
                found.append(Beat(_levelled(cut), before, float(np.median(intervals_s[index - 5 : index + 5]))))
        return found if len(found) >= _FEWEST_BEATS else []

    def noise(self) -> list[np.ndarray]:
        """What the noisiest stretches of like beats hold besides their mean beat, with the QRS complexes cut out."""
        found = []
        for start in range(0, self.signals_mv.shape[1], _NOISE_STRETCH_S * FS_HZ):
            inside = (self.peaks >= start) & (self.peaks < start + _NOISE_STRETCH_S * FS_HZ)
            if inside.sum() > 8 and self.usable[inside].all() and len(set(self.symbols[inside])) == 1:
                found.append(_between_beats(self.signals_mv, self.peaks[inside]))
        found = [stretch for stretch in found if stretch.shape[1] >= N_SAMPLES]
        return sorted(found, key=band_rms, reverse=True)[:_NOISIEST]


def stress_test_noise(records: Sequence[Record]) -> list[np.ndarray]:
    """The muscle and electrode-motion records of the MIT-BIH Noise Stress Test Database."""
    return [wfdb.rdrecord(str(record.header.with_suffix(""))).p_signal.T for record in records]


def cases(holters: Sequence[Holter], noise: Sequence[np.ndarray], per_patient: int) -> Iterator[Case]:
    """Without `noise`, a case gets that of the other patients. Every second case has one lead, the rest two."""
    own_noise = [] if noise else [(holter.patient, stretch) for holter in holters for stretch in holter.noise()]
    for holter in holters:
        beats = holter.beats()
        pool = noise or [stretch for patient, stretch in own_noise if patient != holter.patient]
        for number in range(per_patient if beats and pool else 0):
            rng = np.random.default_rng([int(holter.patient), number])
            rate_hz, bpm, snr_db = (rng.uniform(*limits) for limits in (RATE_HZ, HEART_RATE_BPM, SNR_DB))
            atrial = np.exp(rng.uniform(*np.log(F_WAVE_MV))) * f_waves(rng, rate_hz)
            ventricular, source = ventricles(rng, beats, bpm), pool[rng.integers(len(pool))]
            leads = [0, 1] if number % 2 else [rng.integers(2)]
            added = signal.detrend(source[leads, rng.integers(source.shape[1] - N_SAMPLES + 1) :][:, :N_SAMPLES])
            added *= atrial[leads].std() / band_rms(added) / 10 ** (snr_db / 20)
            signals = ((atrial + ventricular)[leads] + added).astype(np.float32)
            names = tuple(f"ECG{lead + 1}" for lead in leads)
            yield Case(Recording(signals, FS_HZ, names), holter.patient, rate_hz, bpm, snr_db)


def f_waves(rng: np.random.Generator, rate_hz: float) -> np.ndarray:
    """Two leads of a sawtooth (Stridh and Sörnmo, 2001) that wanders at random, with an RMS of 1.

    It completes exactly `rate_hz` cycles a second on average.
    """

    def slow() -> np.ndarray:
        values = gaussian_filter1d(rng.normal(size=N_SAMPLES), rng.uniform(0.15, 0.6) * FS_HZ)
        return (values - values.mean()) / values.std()

    phase = 2 * np.pi * np.cumsum(rate_hz + rng.uniform(*WANDER_HZ) * slow()) / FS_HZ
    leads = []
    for _ in range(2):
        own, decay = phase + rng.uniform(0, 2 * np.pi), rng.uniform(*HARMONIC_DECAY)
        shape = sum(np.exp(-decay * order) * np.sin((order + 1) * own) for order in range(3))
        leads.append(rng.choice([-1, 1]) * rng.uniform(0.5, 1) * np.exp(0.25 * slow()) * shape)
    return np.array(leads) / np.std(leads)


def ventricles(rng: np.random.Generator, beats: Sequence[Beat], heart_rate_bpm: float) -> np.ndarray:
    """Consecutive beats at irregular intervals, their T waves shortened with the pulse by Fridericia's cube root."""
    rr_s, margin = 60 / heart_rate_bpm, FS_HZ
    spread = np.exp(rng.normal(0, rng.uniform(*IRREGULARITY), round((DURATION_S + 2) / rr_s)))
    peaks = np.round(FS_HZ * np.cumsum(np.maximum(rr_s * spread / spread.mean(), _REFRACTORY_S))).astype(int)
    signals = np.zeros((2, peaks[-1] + 2 * margin))
    for peak, beat in zip(peaks, beats[rng.integers(len(beats) - len(peaks)) :], strict=False):
        split, length = beat.r_index + round(_QRS_END_S * FS_HZ), beat.samples_mv.shape[1]
        at = np.r_[np.arange(split), np.arange(split, length - 1, max(beat.rr_s / rr_s, 1) ** (1 / 3))]
        for lead, samples in zip(signals, beat.samples_mv, strict=True):
            lead[peak - beat.r_index :][: len(at)] += np.interp(at, np.arange(length), samples)
    return signals[:, margin : margin + N_SAMPLES]


def band_rms(signals: np.ndarray) -> float:
    return float(signal.sosfiltfilt(signal.butter(4, BAND_HZ, "bandpass", fs=FS_HZ, output="sos"), signals).std())


def _levelled(cut: np.ndarray) -> np.ndarray:
    fade = round(_FADE_S * FS_HZ)
    level = np.linspace(cut[:, : fade // 2].mean(axis=1), cut[:, -fade:].mean(axis=1), cut.shape[1], axis=1)
    return (cut - level) * signal.windows.tukey(cut.shape[1], 2 * fade / cut.shape[1])


def _between_beats(signals: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """T waves follow a beat and P waves precede one, so the mean of each is taken out from its own side."""
    edge, p_length = round(_QRS_END_S * FS_HZ), round((_P_BEFORE_R_S - _QRS_END_S) * FS_HZ)
    pieces = [signals[:, first + edge : last - edge].copy() for first, last in pairwise(peaks)]
    t_length = min(piece.shape[1] for piece in pieces) - p_length
    if t_length < edge:
        return signals[:, :0]
    t_wave = np.mean([piece[:, :t_length] for piece in pieces], axis=0)
    p_wave = np.mean([piece[:, -p_length:] for piece in pieces], axis=0)
    joined = [np.zeros((2, 1))]
    for piece in pieces:
        between = np.linspace(t_wave[:, -1], p_wave[:, 0], piece.shape[1] - t_length - p_length, axis=1)
        piece -= np.hstack([t_wave, between, p_wave])
        joined.append(piece[:, 1:] - piece[:, :1] + joined[-1][:, -1:])  # so that no step is left at the seam
    return np.hstack(joined)
