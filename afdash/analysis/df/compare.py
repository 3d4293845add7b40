"""How the rate differs between two stretches, such as before and after a drug, and whether that exceeds its intervals.

A difference exceeds the intervals if the two do not overlap. docs/validation.md has how often that is wrong.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from afdash.analysis.df.maps import METHODS_AGREE_HZ, MethodMap
from afdash.analysis.df.summary import hdf_trust
from afdash.analysis.prepare import Prepared
from afdash.frequency.estimate import Estimate
from afdash.geometry import Layout
from afdash.metadata.leads import standard_name

Interval = tuple[float, float]
WIDEST_USEFUL_HZ = METHODS_AGREE_HZ  # a wider interval holds rates that would count as different


@dataclass(frozen=True)
class Change:
    hz: float  # the other's rate minus this one's; NaN unless both have one
    beyond: bool | None  # whether the two intervals lie apart; None without intervals
    widest_hz: float = math.nan  # the width of the wider interval

    @property
    def too_vague(self) -> bool:
        """Whether the intervals overlap only because a rate is so uncertain that even a large change could hide."""
        return self.beyond is False and self.widest_hz > WIDEST_USEFUL_HZ


def _apart(this_hz: np.ndarray, other_hz: np.ndarray) -> np.ndarray:
    return (this_hz[..., 1] < other_hz[..., 0]) | (other_hz[..., 1] < this_hz[..., 0])


def _change(hz: float, this: Interval | None, other: Interval | None) -> Change:
    if this is None or other is None or not np.isfinite([hz, *this, *other]).all():
        return Change(hz, None)
    return Change(hz, bool(_apart(np.array(this), np.array(other))), max(this[1] - this[0], other[1] - other[0]))


def rate_change(this: Estimate, other: Estimate) -> Change:
    return _change(other.df_hz - this.df_hz, this.df_interval_hz, other.df_interval_hz)


def hdf_change(this: Estimate, other: Estimate) -> Change:
    """Compare two HDFs. Without high trust an HDF is only a lower bound, and two bounds say nothing of a change."""
    if hdf_trust(this) == hdf_trust(other) == "high":
        return _change(other.hdf_hz - this.hdf_hz, this.hdf_interval_hz, other.hdf_interval_hz)
    return Change(other.hdf_hz - this.hdf_hz, None)


def judging_method(methods: Sequence[MethodMap]) -> MethodMap:
    """Return the first method that gives intervals, or else the first method."""
    return next((method for method in methods if method.estimate.df_interval_hz), methods[0])


def partners(this: Sequence[str], other: Sequence[str], layouts: Sequence[Layout | None] = ()) -> np.ndarray:
    """Return for each lead the row of the other recording's lead of that name, or -1.

    Different vests number their electrodes alike, so names count only if the layouts, where both are known, agree.
    """
    by_name = {standard_name(name) or name: row for row, name in enumerate(other)}
    exactly = {name: row for row, name in enumerate(other)}
    rows = np.array([exactly.get(name, by_name.get(standard_name(name) or name, -1)) for name in this])
    known = [layout for layout in layouts if layout]
    if len(known) == 2 and not _same_places(known[0], known[1], rows):
        return np.where([standard_name(name) is None for name in this], -1, rows)
    return rows


def _same_places(this: Layout, other: Layout, rows: np.ndarray) -> bool:
    """Tell whether the usual electrode lies nearer to its namesake than to its neighbour, wherever each origin is."""
    both = this.placed & (rows >= 0) & other.placed[rows]
    if this.is_3d != other.is_3d or both.sum() < 2:
        return len(this.names) == len(other.names)
    offsets, placed = this.positions_mm[both] - other.positions_mm[rows[both]], this.positions_mm[this.placed]
    spacing = np.median(KDTree(placed).query(placed, 2)[0][:, 1])
    return bool(np.median(np.linalg.norm(offsets - np.median(offsets, axis=0), axis=1)) <= spacing)


@dataclass(frozen=True, eq=False)
class Side:
    title: str  # of its recording
    prepared: Prepared
    method: MethodMap

    @property
    def span_s(self) -> Interval:
        return self.prepared.start_s, self.prepared.start_s + self.prepared.recording.duration_s


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two stretches side by side. The arrays have one value for each lead of `this`."""

    this: Side
    other: Side
    same_recording: bool
    rows: np.ndarray  # see `partners`
    lead_hz: np.ndarray  # the other's DF minus this one's; NaN unless both are trusted
    lead_beyond: np.ndarray | None  # None from a method without intervals

    @property
    def rate(self) -> Change:
        return rate_change(self.this.method.estimate, self.other.method.estimate)

    @property
    def hdf(self) -> Change:
        return hdf_change(self.this.method.estimate, self.other.method.estimate)

    @property
    def overlap_s(self) -> float:
        starts_s, ends_s = zip(self.this.span_s, self.other.span_s, strict=True)
        return max(min(ends_s) - max(starts_s), 0) if self.same_recording else 0.0


def compare(this: Side, other: Side, same_recording: bool) -> Comparison:
    here, there = this.method.estimate, other.method.estimate
    layouts = [side.prepared.recording.layout for side in (this, other)]
    rows = partners(this.prepared.atrial.lead_names, other.prepared.atrial.lead_names, layouts)
    both = (rows >= 0) & here.lead_trusted & there.lead_trusted[rows]
    beyond = None
    if here.lead_interval_hz is not None and there.lead_interval_hz is not None:
        beyond = both & _apart(here.lead_interval_hz, there.lead_interval_hz[rows])
    lead_hz = np.where(both, there.lead_df_hz[rows] - here.lead_df_hz, math.nan)
    return Comparison(this, other, same_recording, rows, lead_hz, beyond)
