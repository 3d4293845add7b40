"""The answers that a file may need before it can be read."""

from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from afdash.errors import InputError
from afdash.io.recordings.units import voltage_unit
from afdash.metadata.kinds import parse_kinds
from afdash.recording import MV_PER_UNIT
from afdash.support import limits

CHOICES = {
    "unit": tuple(MV_PER_UNIT),
    "leads_in": ("rows", "columns"),
    "time_unit": ("s", "ms", "us", "ns", "min"),
    "decimal": ("point", "comma"),
    "recordings_in": ("first", "middle", "last"),
}


def _option(help_text: str) -> Any:
    return field(default=None, metadata={"help": help_text})


@dataclass(frozen=True)
class ReadOptions:
    """Each field overrides what the file says, or answers an `AmbiguousInputError` that names it.

    Args:
        fs_hz: The sampling rate, in Hz.
        unit: The unit of the file's numbers: "V", "mV", "uV" or "unknown".
        leads_in: Whether the leads are the "rows" or the "columns".
        variable: Which array, sheet, waveform or record inside a ZIP to read.
        time_unit: The unit of a time column: "s", "ms", "us", "ns" or "min".
        decimal: The decimal mark of a text table: "point" or "comma".
        recordings_in: The axis along which a 3-D array stacks its recordings: "first", "middle" or "last".
        start_s, duration_s: Read only this window, as a recording that starts at 0. Of a long EDF, BDF, WFDB, ISHNE,
            NPY, HDF5 or MAT 7.3 file, nothing else is loaded.
        kinds: Channels whose kind was misjudged, as in "A2=surface,Ch 7=intracardiac,Belt=other".
    """

    fs_hz: float | None = _option("Sampling rate in Hz, if the file states none or a wrong one.")
    unit: str | None = _option("Unit of the file's numbers: V, mV, uV or unknown.")
    leads_in: str | None = _option("Whether the leads are the rows or the columns of the table or array.")
    variable: str | None = _option("Which array, sheet, waveform or record inside a ZIP to read.")
    time_unit: str | None = _option("Unit of the time column: s, ms, us, ns or min.")
    decimal: str | None = _option("Decimal mark of a text table: point or comma.")
    recordings_in: str | None = _option("Axis along which a 3-D array stacks its recordings: first, middle or last.")
    start_s: float = 0.0
    duration_s: float | None = None
    kinds: str | None = _option("Kinds of channels, as NAME=KIND,...; a kind is surface, intracardiac or other.")

    def __post_init__(self) -> None:
        if isinstance(self.unit, str):
            object.__setattr__(self, "unit", voltage_unit(self.unit) or self.unit)
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}.")
        parse_kinds(self.kinds or "")
        if self.variable is not None and not isinstance(self.variable, str):
            raise InputError(f"variable must be a name, not {self.variable!r}.")
        if self.fs_hz is not None and not is_valid_rate(self.fs_hz):
            raise InputError(
                f"The sampling rate must be from {limits.MIN_FS_HZ:g} to {limits.MAX_FS_HZ:g} Hz, not {self.fs_hz!r}."
            )
        if not _is_time(self.start_s) or not (self.duration_s is None or _is_time(self.duration_s)):
            raise InputError("start_s and duration_s must be numbers of seconds, and not negative.")

    @property
    def has_window(self) -> bool:
        return self.start_s > 0 or self.duration_s is not None

    def window(self, stated_hz: float | None, n_samples: int) -> range:
        """Return the samples to read. Without a rate that is the first alone, which is enough to ask for the rate."""
        fs_hz = self.fs_hz or stated_hz
        if not self.has_window or not n_samples:
            return range(n_samples)
        if not (fs_hz and is_valid_rate(fs_hz)):
            return range(1)
        first = round(self.start_s * fs_hz)
        if first >= n_samples:
            raise InputError(f"The start is past the recording's end at {n_samples / fs_hz:.9g} s.")
        count = n_samples if self.duration_s is None else max(1, round(self.duration_s * fs_hz))
        return range(first, min(first + count, n_samples))


def _is_time(value: Any) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < 1e12


def is_valid_rate(fs_hz: Any) -> bool:
    try:
        return bool(limits.MIN_FS_HZ <= fs_hz <= limits.MAX_FS_HZ)
    except (TypeError, ValueError):
        return False


NO_OPTIONS = ReadOptions()
ANSWERS = tuple(each for each in fields(ReadOptions) if each.metadata)  # the options that a question may name
