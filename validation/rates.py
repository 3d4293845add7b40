"""Scoring every method's atrial rate against a reference, on equal terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from afdash import Cache, Settings, analyse_df
from afdash.frequency.band import HIGH_HZ, LOW_HZ
from afdash.frequency.estimate import Estimate
from afdash.frequency.registry import ESTIMATORS
from afdash.recording import Recording
from testkit.evidence.intervals import Figure, best_constant, share, statistic
from testkit.evidence.page import Table

TOLERANCE_HZ = 0.5
ONE_BAND = {name: {"low_hz": LOW_HZ, "high_hz": HIGH_HZ} for name in ESTIMATORS}
TRUST = {"high": (0.75, np.inf), "moderate": (0.5, 0.75), "low": (0, 0.5)}


def every_method(recording: Recording, **selection: object) -> dict[str, Estimate]:
    """What `afdash df` answers, its rhythm check included."""
    settings = Settings(tuple(ESTIMATORS), parameters=ONE_BAND, **selection)
    return analyse_df(recording, settings, cache=Cache()).methods


@dataclass(frozen=True, eq=False)
class Scored:
    answers: Sequence[dict[str, Estimate]]
    truth_hz: np.ndarray
    patients: np.ndarray
    cases: str
    shaped: str

    @cached_property
    def constant(self) -> str:
        return f"always {best_constant(self.truth_hz, TOLERANCE_HZ):.1f} Hz"

    @cached_property
    def found_hz(self) -> dict[str, np.ndarray]:
        return {name: np.array([answer[name].df_hz for answer in self.answers]) for name in ESTIMATORS}

    @cached_property
    def errors_hz(self) -> dict[str, np.ndarray]:
        """NaN where there is no answer. The last entry is the constant's."""
        found_hz = {**self.found_hz, self.constant: best_constant(self.truth_hz, TOLERANCE_HZ)}
        return {name: found - self.truth_hz for name, found in found_hz.items()}

    def right(self, method: str, tolerance_hz: float = TOLERANCE_HZ) -> Figure:
        return share(np.abs(self.errors_hz[method]) <= tolerance_hz, self.patients)

    def accuracy(self) -> Table:
        header = ("Method", f"Within {TOLERANCE_HZ} Hz", "Wrong", "No answer", "Median error (Hz)", "Bias (Hz)")
        rows = [
            (
                f"`{name}`" if name in ESTIMATORS else f"*{name}*",
                self.right(name),
                share(np.abs(error) > TOLERANCE_HZ, self.patients),
                share(np.isnan(error), self.patients),
                statistic(np.median, np.abs(error), self.patients),
                statistic(np.mean, error, self.patients),
            )
            for name, error in self.errors_hz.items()
        ]
        return Table(header, rows, self.cases, "the best constant, in the last row", self.shaped)

    def trust(self) -> Table:
        """Whether `auto` knows when it is wrong, and whether its interval is as wide as it should be."""
        found = [answer["auto"] for answer in self.answers]
        error, quality = np.abs(self.errors_hz["auto"]), np.array([one.quality for one in found])
        low, high = np.array([one.df_interval_hz or (np.nan, np.nan) for one in found]).T
        held, half_hz, answered = (low <= self.truth_hz) & (self.truth_hz <= high), (high - low) / 2, np.isfinite(error)
        fixed_hz = np.mean(half_hz[answered])

        def rows() -> Iterator[Sequence[object]]:
            for name, (least, most) in {**TRUST, "any": (0, np.inf)}.items():
                chosen = answered & (quality >= least) & (quality < most)
                whose = self.patients[chosen]
                yield (
                    name,
                    f"{chosen.sum()} ({len(set(whose))})",
                    share(error[chosen] <= TOLERANCE_HZ, whose),
                    statistic(np.median, half_hz[chosen], whose),
                    share(held[chosen], whose),
                    share(error[chosen] <= fixed_hz, whose),
                )

        header = ("Trust in `auto`", "Answers (patients)", f"Within {TOLERANCE_HZ} Hz", "Median half-width (Hz)")
        header += ("Its interval holds the reference", f"*±{fixed_hz:.2f} Hz holds it*")
        baseline = "an interval of the same mean width around every answer"
        return Table(header, list(rows()), self.cases, baseline, self.shaped)
