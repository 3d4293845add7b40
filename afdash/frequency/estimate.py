"""What a DF estimator is, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Protocol, TypeVar

import numpy as np

from afdash.params import Params
from afdash.signals import AtrialSignals
from afdash.support.wording import hz_text, summary_repr

T = TypeVar("T")

SAME_RATE_HZ = 0.5  # two rates this close count as the same, in leads, on the atria and against the truth
HIGH_QUALITY, MODERATE_QUALITY = 0.75, 0.5  # the least for each level of trust; docs/validation.md has their errors
MODERATE_QUALITY_CAP = 0.7  # a quality is cut to this where trust must not be high


@dataclass(frozen=True, eq=False)
class Estimate:
    """One method's answer for one stretch of signal. "No DF" is NaN, with a reason.

    Attributes:
        df_hz: The atrial rate in Hz, from the clearest leads; `reason` says why if it is NaN.
        quality: From 0 to 1, how far `df_hz` can be trusted.
        hdf_hz: The highest trustworthy DF, in Hz.
        hdf_quality: From 0 to 1, the trust that no source is faster. NaN from a method that cannot judge this.
        lead_df_hz, lead_quality: The same for each lead.
        lead_trusted: Which leads' DFs can be used. Check it before reading `lead_df_hz`.
    """

    lead_df_hz: np.ndarray  # (n_leads,)
    lead_quality: np.ndarray  # (n_leads,) 0-1
    lead_trusted: np.ndarray  # (n_leads,) bool: has a DF that is good enough to colour
    lead_reasons: tuple[str | None, ...]  # why a lead has no DF, or is not trusted
    df_hz: float  # the recording's atrial rate, from the clearest leads
    hdf_hz: float  # its highest trustworthy DF
    hdf_leads: np.ndarray  # (n_leads,) bool: where the HDF is seen
    quality: float  # 0-1: how far `df_hz` can be trusted
    reason: str | None = None  # why `df_hz` is NaN
    lead_interval_hz: np.ndarray | None = None  # (n_leads, 2), from methods that give intervals
    df_interval_hz: tuple[float, float] | None = None
    hdf_interval_hz: tuple[float, float] | None = None
    driver_strength: np.ndarray | None = None  # (n_leads,) 0-1: how strongly each lead sees the HDF component
    activations_s: tuple[np.ndarray, ...] | None = None  # per lead, from methods that time activations
    warnings: tuple[str, ...] = ()
    plain_hdf: bool = False  # `hdf_hz` is the highest DF of any lead, trusted or not
    hdf_quality: float = math.nan  # 0-1: the chance that `hdf_hz` is the fastest source's rate; NaN if not judged
    hdf_rival_hz: float = math.nan  # another rate, slower or faster, that may well be the HDF; NaN if there is none

    def __repr__(self) -> str:
        trusted = f"{np.sum(self.lead_trusted)} of {len(self.lead_trusted)} leads trusted"
        return summary_repr(self, f"{self.summary}, HDF {hz_text(self.hdf_hz)}, {trusted}", self.warnings)

    @property
    def summary(self) -> str:
        """The rate as text, always with its quality."""
        return "no DF" if np.isnan(self.df_hz) else f"{hz_text(self.df_hz)} (quality {self.quality:.2f})"


@dataclass(frozen=True, eq=False)
class Curve:
    """One line that shows how a method reached a lead's DF. Curves with the same `panel` share a plot."""

    panel: str  # the plot's title
    axis: Literal["frequency", "time"]  # `x` is in Hz, or in s from the signal's start
    x: np.ndarray
    y: np.ndarray
    y_label: str
    points: bool = False  # separate points rather than a line


class Keep(Protocol):
    """Gives `compute()`, or what it gave before for the same signals, `name` and `inputs`."""

    def __call__(self, name: str, inputs: object, compute: Callable[[], T], /) -> T: ...


def keep_nothing(_name: str, _inputs: object, compute: Callable[[], T], /) -> T:
    return compute()


@dataclass(frozen=True)
class Estimator:
    """A registry entry. The last argument of both functions is an instance of `params`."""

    name: str  # as on the command line
    label: str
    summary: str  # one sentence that a clinician can follow
    citation: str
    params: type[Params]
    estimate: Callable[[AtrialSignals, Any], Estimate]
    explain: Callable[[AtrialSignals, int, Any], list[Curve]] | None = None  # for the lead with that index
    slow: bool = False  # run in the background on the pages
    locates: bool = False  # is given `AtrialSignals.lead_field` where the atria can be located
    has_steps: bool = False  # both functions take a `Keep` as `keep`, by which they share their steps

    def keeping(self, keep: Keep) -> "Estimator":
        """Return this estimator bound to `keep`, which stores its intermediate results for one set of signals."""
        if not self.has_steps:
            return self
        bound: dict[str, Any] = {"keep": keep}
        explain = self.explain and partial(self.explain, **bound)
        return replace(self, estimate=partial(self.estimate, **bound), explain=explain)
