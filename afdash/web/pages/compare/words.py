"""A comparison in plain words, for its card and for the report."""

import math

import numpy as np

from afdash.analysis.df.compare import Change, Comparison, Side
from afdash.analysis.df.summary import hdf_hedge, summarise, trust
from afdash.support.wording import count_text
from afdash.web.parts.answer import Headline

HEADER = ("", "This", "The other", "Other − this", "Beyond the intervals")
_DRIFT = "The rate of AF also drifts by itself, so compare several windows before crediting a treatment."


def label(side: Side, comparison: Comparison) -> str:
    start_s, end_s = (f"{time_s:.1f}".removesuffix(".0") for time_s in side.span_s)
    simulated = " (simulated)" if side.prepared.recording.simulated else ""
    return (
        f"{start_s} to {end_s} s" if comparison.same_recording else f"{side.title}{simulated}, {start_s} to {end_s} s"
    )


def comparison_answer(comparison: Comparison) -> Headline:
    sides, change = {"This window": comparison.this, "The other": comparison.other}, comparison.rate
    if math.isnan(change.hz):
        lacking = {name: side for name, side in sides.items() if math.isnan(side.method.estimate.df_hz)}
        reasons = [f"{name}: {summarise(side.prepared, [side.method]).headline}." for name, side in lacking.items()]
        who = "Neither window has a" if len(lacking) == 2 else f"{next(iter(lacking))} has no"
        return Headline(f"{who} rate, so there is no difference to give", " ".join(reasons), tone="warn")
    doubted = [name.lower() for name, side in sides.items() if trust(side.method.estimate) == "low"]
    doubt = f"The trust in {' and '.join(doubted)} is low." if doubted else ""
    reads = f"The other reads {_size(change)}" if round(change.hz, 1) else "Both read the same rate"
    if change.beyond is None:
        advice = (
            f"{comparison.this.method.label} gives no intervals, so this may be chance. Tick Auto to have it judged."
        )
        return Headline(reads, f"{advice} {doubt}".rstrip(), tone="warn")
    if change.too_vague:
        detail = f"{reads}, but one interval is {change.widest_hz:.1f} Hz wide. A longer window usually narrows it."
        return Headline("Whether the atrial rate differs cannot be judged", f"{detail} {doubt}".rstrip(), tone="warn")
    if change.beyond:
        text, detail = f"The other {'may be' if doubted else 'is'} {_size(change)}, which exceeds the intervals", _DRIFT
    else:
        text, detail = "No change in the atrial rate is shown", "The two intervals overlap; a small change can hide."
        if comparison.hdf.beyond:
            text = f"The atrial rate shows no change, but the highest DF is {_size(comparison.hdf)} in the other"
        if comparison.lead_beyond is not None and (count := int(comparison.lead_beyond.sum())):
            detail += f" The difference does exceed them in {count_text(count, 'lead')}."
    return Headline(text, f"{detail} {doubt}".rstrip(), tone="warn" if doubted else "info")


def _size(change: Change) -> str:
    return f"{abs(change.hz):.1f} Hz {'faster' if change.hz > 0 else 'slower'}"


def _rate_text(hz: float, interval_hz: tuple[float, float] | None, hedge: str = "") -> str:
    if math.isnan(hz):
        return "–"
    bounded = interval_hz is not None and np.isfinite(interval_hz).all() and not hedge
    return f"{hedge}{hz:.2f} Hz" + (
        f" ({interval_hz[0]:.2f} to {interval_hz[1]:.2f})" if interval_hz and bounded else ""
    )


def _signed(value: float, digits: int, unit: str) -> str:
    return "–" if math.isnan(value) else f"{round(value, digits) + 0.0:+.{digits}f} {unit}".replace("-", "−")


def _verdict(change: Change) -> str:
    if math.isnan(change.hz):
        return "–"
    if change.beyond is None or change.too_vague:
        return "Cannot be judged"
    return "Yes" if change.beyond else "No"


def comparison_rows(comparison: Comparison) -> list[list[str]]:
    """Return the rows under `HEADER`."""
    sides, rate, hdf = (comparison.this, comparison.other), comparison.rate, comparison.hdf
    both = [side.method.estimate for side in sides]
    rates = [_rate_text(found.df_hz, found.df_interval_hz) for found in both]
    highest = [_rate_text(found.hdf_hz, found.hdf_interval_hz, hdf_hedge(found)) for found in both]
    cycles_ms = [1000 / found.df_hz for found in both]
    cycles = ["–" if math.isnan(cycle_ms) else f"{cycle_ms:.0f} ms" for cycle_ms in cycles_ms]
    rows = [
        ["Window", *(label(side, comparison) for side in sides), "", ""],
        [f"Atrial rate, by {sides[0].method.label}", *rates, _signed(rate.hz, 2, "Hz"), _verdict(rate)],
        ["Cycle length", *cycles, _signed(cycles_ms[1] - cycles_ms[0], 0, "ms"), ""],
        ["Highest DF", *highest, "–" if hdf.beyond is None else _signed(hdf.hz, 2, "Hz"), _verdict(hdf)],
        ["Trust in the rate", *(trust(found).capitalize() for found in both), "", ""],
    ]
    if (count := int(np.isfinite(comparison.lead_hz).sum())) == 0:
        return rows
    clear = [f"{found.lead_trusted.sum()} of {len(found.lead_trusted)}" for found in both]
    verdict = "Cannot be judged"
    if comparison.lead_beyond is not None:
        changes_hz = comparison.lead_hz[comparison.lead_beyond]
        verdict = f"{np.sum(changes_hz > 0)} faster and {np.sum(changes_hz < 0)} slower, of {count}"
    return [
        *rows,
        ["Clear leads", *clear, f"median {_signed(float(np.nanmedian(comparison.lead_hz)), 2, 'Hz')}", verdict],
    ]


def comparison_warnings(comparison: Comparison) -> list[str]:
    this, other = (side.prepared for side in (comparison.this, comparison.other))
    notes = [f"The other: {note}" for note in (*other.warnings, *comparison.other.method.estimate.warnings)]
    if round(comparison.overlap_s, 1):
        notes.append(f"The windows share {comparison.overlap_s:.1f} s, which makes them look more alike than they are.")
    if not (comparison.rows >= 0).any():
        notes.append("The two have different electrodes, so there is no difference lead by lead.")
    if not (comparison.rows >= 0).all() or this.recording.n_leads != other.recording.n_leads:
        notes.append("Different leads see different parts of the atria, which alone can change the rate.")
    return list(dict.fromkeys(notes))
