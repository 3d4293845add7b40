"""Instants of a recording as people read and type them: by time of day where that is known."""

import math
import re
from dataclasses import dataclass

from afdash.errors import InputError

DAY_S = 86400
_ROUNDING_S = 0.5  # times are shown in whole seconds, so a shown time can lie this far outside the recording
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY_S)
_TYPED = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,4}):)?(\d{1,9}(?:\.\d*)?)(?: ?s)?")


def time_of_day_s(text: str) -> float | None:
    """Return the seconds since midnight, from a header's `hh:mm:ss` or `hh.mm.ss`.

    Midnight itself counts as unknown, because it is what programs write when they have no time or remove it.
    """
    found = re.fullmatch(r"([01]?\d|2[0-3])[:.]([0-5]?\d)[:.]([0-5]?\d(?:\.\d{1,9})?)", text.strip())
    return (3600 * int(found[1]) + 60 * int(found[2]) + float(found[3]) or None) if found else None


@dataclass(frozen=True)
class Clock:
    """Writes and reads the times of one recording. Times in seconds count from the start of the recording."""

    start_s: float | None  # the time of day at which the recording starts
    duration_s: float

    @property
    def title(self) -> str:
        return "Time from the start (h:min:s)" if self.start_s is None else "Time of day"

    @property
    def counts_days(self) -> bool:
        """Whether the recording is so long that times of day recur."""
        return self.start_s is not None and self.duration_s > DAY_S

    def text(self, time_s: float, digits: int = 0, day: bool = True) -> str:
        """Write a time, with `digits` decimals of a second. If `day` is false, the day's number is never shown."""
        total_s = round(time_s + (self.start_s or 0), digits)
        hours, minutes = int(total_s // 3600), int(total_s // 60 % 60)
        rest = f"{minutes:02}:{total_s % 60:0{2 + digits + bool(digits)}.{digits}f}"
        if self.start_s is None:
            return f"{hours}:{rest}"
        time_of_day = f"{hours % 24:02}:{rest}"
        return f"Day {hours // 24 + 1}, {time_of_day}" if day and self.counts_days else time_of_day

    def ticks(self, from_s: float, to_s: float, most: int = 9) -> dict[float, str]:
        """Choose round times between two instants for an axis, and return each with its label."""
        least_s, origin_s = (to_s - from_s) / most, self.start_s or 0
        step_s = next((step for step in _TICK_STEPS_S if step >= least_s), DAY_S * math.ceil(least_s / DAY_S))
        counts = range(math.ceil((from_s + origin_s) / step_s), math.floor((to_s + origin_s) / step_s) + 1)
        cut = -len(":00") if step_s >= 60 and self.start_s is not None else None
        return {(at_s := count * step_s - origin_s): self.text(at_s)[:cut] for count in counts}

    def parse(self, text: str, near_s: float) -> float:
        """Read a typed time, or plain seconds from the start.

        If a time of day occurs on several days of the recording, the one nearest to `near_s` is taken.
        """
        example = self.text(near_s, day=False)
        found = _TYPED.fullmatch(text.strip().replace(",", "."))
        fields = [float(field) for field in found.groups() if field] if found else []
        if len(fields) == 2 and self.start_s is not None:
            fields.append(0)  # a time of day is hours and minutes, where elapsed time is minutes and seconds
        is_time_of_day = len(fields) > 1 and self.start_s is not None
        if not fields or any(field >= 60 for field in fields[1:]) or (is_time_of_day and fields[0] >= 24):
            raise InputError(f"{text[:40]!r} is not a time. Write it like {example}, or as seconds from the start.")
        times_s = [sum(field * 60**place for place, field in enumerate(reversed(fields)))]
        if is_time_of_day:
            days = range(int(self.duration_s // DAY_S) + 2)
            times_s = [times_s[0] - (self.start_s or 0) + day * DAY_S for day in days]
        inside_s = [time_s for time_s in times_s if -_ROUNDING_S <= time_s <= self.duration_s + _ROUNDING_S]
        if not inside_s:
            span = f"{self.text(0)} to {self.text(self.duration_s)}"
            raise InputError(f"{text.strip()} is outside the recording, which runs from {span}.")
        return min(max(min(inside_s, key=lambda time_s: abs(time_s - near_s)), 0.0), self.duration_s)
