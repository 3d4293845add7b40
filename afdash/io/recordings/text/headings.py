"""What the heading of a table's column says: a name, perhaps a unit, and whether the column is a time or an index."""

import re

from afdash.io.containers.variables import plain
from afdash.io.recordings import timebase, units
from afdash.metadata.leads import clean_name

_TIME = re.compile(
    r"t|(?:elapsed|rel|relative|unix|sample|sensor|device|arrival|packet|host|system)?"
    r"(?:time|timestamp|zeit|temps|tiempo|tempo|tijd|czas)s?|elapsed"
)
_INDEX = re.compile(r"n|nr|no|idx|index|unnamed0|(?:sample|frame|row)s?(?:no|nr|num|number|idx|index|id|interval)?")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[ _/,]+)([mµμuM] [vV]|\w{2,}|s)")


def is_time_heading(name: str) -> bool:
    return bool(_TIME.fullmatch(plain(name)))


def is_index_heading(name: str) -> bool:
    return bool(_INDEX.fullmatch(plain(name)))


def split_unit(heading: str) -> tuple[str, str]:
    """Take the unit out of a heading such as `V1 (mV)` or `time_s`. The unit is empty if there is none."""
    name = clean_name(heading).replace("（", "(").replace("）", ")")
    for pattern in (_BRACKETED, _SUFFIXED):
        match = pattern.fullmatch(name)
        if match and (
            units.voltage_unit(match[2])
            or (pattern is _BRACKETED and (units.is_other_quantity(match[2]) or timebase.rate_of_interval(match[2])))
            or (timebase.time_unit(match[2]) and (pattern is _BRACKETED or is_time_heading(match[1])))
        ):
            return match[1], match[2]
    joined = re.fullmatch(r"(?i)time(\w+)", name)
    return ("time", joined[1]) if joined and timebase.time_unit(joined[1]) else (name, "")
