"""Numbers as people read them, the same on the pages, in reports and in messages."""

import math
import re
from collections.abc import Sized

_LONGEST_STEM = 80  # characters; leaves room for a folder and a suffix within Windows' limit on a path


def hz_text(value_hz: float) -> str:
    return "–" if math.isnan(value_hz) else f"{value_hz:.1f} Hz"


def duration_text(seconds: float) -> str:
    """Use seconds below two minutes, minutes below two hours, and otherwise hours."""
    if seconds < 120:
        return f"{round(seconds, 1):g} s"
    return f"{round(seconds / 60, 1):g} min" if seconds < 7200 else f"{round(seconds / 3600, 1):g} h"


def count_text(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def interval_text(bounds_hz: tuple[float, float] | None) -> str:
    """Describe an interval, rounded outwards so that it never looks tighter than it is."""
    if bounds_hz is None or not all(map(math.isfinite, bounds_hz)):
        return ""
    return f"likely {math.floor(bounds_hz[0] * 10) / 10:.1f} to {math.ceil(bounds_hz[1] * 10) / 10:.1f}"


def file_stem(title: str) -> str:
    """Turn a user's title into a part of a file name that is safe on any system and in any shell."""
    return re.sub(r"[^\w-]+", "-", title).strip("-")[:_LONGEST_STEM] or "recording"


def flag(option: str) -> str:
    """Return the command-line spelling of a `ReadOptions` field."""
    return "--" + option.removesuffix("_hz").replace("_", "-")


def summary_repr(item: object, summary: str, warnings: Sized = ()) -> str:
    """Return the one-line `repr` of a public object, whose arrays would fill a screen."""
    noted = f"; {count_text(len(warnings), 'warning')}" if len(warnings) else ""
    return f"<{type(item).__name__}: {summary}{noted}>"


def chance_text(probability: float) -> str:
    return "under 1%" if probability < 0.01 else "over 99%" if probability > 0.99 else f"{probability:.0%}"
