"""The atrial signal: what preprocessing hands to the estimators, ECGI and the pages."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

RhythmKind = Literal["fibrillation", "flutter", "sinus", "none"]
CLOSE_CALL = (0.2, 0.8)  # chances of fibrillation or flutter at which the verdict is wrong at least one time in five
# Artefacts reach this far in from both ends of a signal: the filters need time to settle, and the T wave of a beat that
# an end cuts through may stay uncancelled. It is a long QT interval.
EDGE_S = 0.5


@dataclass(frozen=True)
class Rhythm:
    """Whether there is fibrillation or flutter to measure.

    Attributes:
        fibrillatory: True for either. Otherwise a DF would mean nothing, and none is given.
        kind: "fibrillation", "flutter", "sinus" or "none". It is "sinus" only where P waves clearly show that.
        reason: Why, in words.
    """

    kind: RhythmKind
    reason: str  # the evidence, in words for the user
    changes: bool = False  # some stretches are fibrillatory, and some are not
    probability: float = math.nan  # of fibrillation or flutter, by the signal alone; NaN if no lead is usable
    unreadable: bool = False  # no lead is usable, or noise hides the rhythm: "none" then rules nothing out
    by_user: bool = False  # a correction of the episodes has overruled the signal

    @property
    def fibrillatory(self) -> bool:
        return self.kind in ("fibrillation", "flutter")

    @property
    def close_call(self) -> bool:
        return CLOSE_CALL[0] < self.probability < CLOSE_CALL[1]

    @property
    def doubted(self) -> bool:
        """Whether a rate is measured although the signal does not clearly show fibrillation or flutter."""
        return self.fibrillatory and self.probability < CLOSE_CALL[1]


@dataclass(frozen=True, eq=False)
class AtrialSignals:
    """Filtered leads with the ventricular activity cancelled. All values are finite; times count from sample 0."""

    signals_mv: np.ndarray  # (n_leads, n_samples); zeros for a lead with a problem
    fs_hz: float  # need not be the recording's rate
    lead_names: tuple[str, ...]
    lead_problems: tuple[str | None, ...]  # why a lead is left out, or None
    beats_s: np.ndarray  # the ventricular beats; empty for an atrial-only recording
    residue: np.ndarray  # (n_leads,) 0-1: the share of a lead's power that is left-over ventricular activity
    clean_weight: np.ndarray  # (n_samples,) 0-1: 1 far from beats, low where residue or artefact is likely
    positions_mm: np.ndarray | None = None  # (n_leads, 2 or 3) as in `Layout`
    warnings: tuple[str, ...] = ()
    locked_ratio: int | None = None  # atrial waves per beat, if some seem to keep time with the beats
    lead_field: np.ndarray | None = None  # that of `locating.search.Location`, for methods that ask for it

    @classmethod
    def from_array(
        cls, signals_mv: np.ndarray, fs_hz: float, positions_mm: np.ndarray | None = None
    ) -> "AtrialSignals":
        """Wrap signals that are purely atrial already."""
        signals = np.atleast_2d(signals_mv)
        n_leads, n_samples = signals.shape
        names = tuple(str(i + 1) for i in range(n_leads))
        return cls(
            signals, fs_hz, names, (None,) * n_leads, np.empty(0), np.zeros(n_leads), np.ones(n_samples), positions_mm
        )

    @property
    def usable(self) -> np.ndarray:
        return np.array([problem is None for problem in self.lead_problems])

    @property
    def duration_s(self) -> float:
        return self.signals_mv.shape[1] / self.fs_hz

    def window(self, start_s: float, duration_s: float) -> "AtrialSignals":
        """Return a stretch of these signals, with its times counted from its own start."""
        first = round(start_s * self.fs_hz)
        span = slice(first, first + round(duration_s * self.fs_hz))
        beats = self.beats_s - first / self.fs_hz
        return replace(
            self,
            signals_mv=self.signals_mv[:, span],
            beats_s=beats[(beats >= 0) & (beats < duration_s)],
            clean_weight=self.clean_weight[span],
        )
