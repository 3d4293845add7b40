"""Settings on the lines above a table, such as `Gain: 200 adu/mV`, `Units,mV,mV` or `Lead,Lead I`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from afdash.io.channels.names import suggested
from afdash.io.recordings import timebase, units

MOST_CHARS = 20_000  # of a line

RATE_WORDS = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|srate|(?:abtast|mess)(?:rate|frequenz)|sampled at"
    r"|(?:fréquence|taux) d.échantillonnage|(?:frecuencia|tasa|velocidad) de muestreo|frequenza di campionamento"
    r"|(?:taxa|frequência) de amostragem|(?:sample|bemonsterings)frequentie|samplings(?:frekvens|hastighet)"
)
_KEYS = {
    "names": r"(?:(?:channel|lead|signal|column)[ _]?)?(?:name|label|title)s?|channels?|leads?|signals?|columns"
    r"|ableitung(?:en)?|kanal|kanäle|dérivations?|derivaci[oó]n(?:es)?|derivazion[ei]|derivação|afleiding",
    "units": r"(?:physical |channel )?units?|einheit(?:en)?|unités?|unidade?s?|unità|eenheid|enhet",
    "gains": r"(?:adc[ _]?)?gains?|scale(?:[ _]?factors?)?|resolution|sensitivity|lsb|verstärkung",
    "rates": rf"{RATE_WORDS}|rate|frequency",
    "interval": r"(?:sampl(?:e|ing)[ _]?)?(?:interval|period)|dt|time[ _]?step|abtastintervall",
    "counts": r"(?:(?:number|no\.?|n|num)[ _]?(?:of )?)?(?:samples|points)(?: per channel)?"
    r"|(?:sample[ _]?)?counts?|length",
    "ignored": r"offsets?|baselines?|(?:adc[ _]?)?zero|range|min(?:imum)?|max(?:imum)?"
    r"|(?:high|low)[ _-]?pass|filter|notch",
}
_PATTERNS = {
    key: re.compile(
        rf"""(?i)[\s#%/"']*(?:(?:channel|ch)\s?\d+\s+)?(?:{words})(\s?\d*)\s*(?:[(\[]([^()\[\]]*)[)\]])?["']?"""
        r"(\s*[:=]|\s*[,;|\t]|\s)(.*)"
    )
    for key, words in _KEYS.items()
}
_PERSONAL = re.compile(
    r"""(?i)[\s#%/"']*(?:(?:first|last|full|vor|nach)[ _]?)?(?:name|nom|nombre|nome|naam|patient|subject|participant"""
    r"|id|mrn|dob|birth|geburt|date|datum|sympt|comment|note|remark|operator|physician|doctor|diagnos|classif|klassif)"
    r"(?![a-z]*\d)"
)
_PERSON_HEADING = re.compile(
    r"(?:record|recording|file|patient|pat|subject|participant|case|proband)s?(?:name|id|no|nr|number|code)?"
    r"|mrn|pid|(?:sur|last|first|family|full|vor|nach)name"
)
_OTHER_UNIT = re.compile(
    r"(?i)[(\[]?(?:(?:no[ _]?)?units?|a\.?u\.?|adu|counts?|ticks|local_flux|-"
    r"|(?:[dmy]{2,4}[-/.][dmy/.-]+[ t])?(?:hh:)?mm:ss\S*?(?: [dmy/.-]+)?)[)\]]?"
)
_WATCH_RATE = re.compile(r"(?i)(\d{3}(?:[.,]\d+)?)\s*(?:hertz|hz|herc|гц|герц|ヘルツ|赫兹|赫茲|헤르츠)\w*")
_NUMERIC = re.compile(r"[-+]?[.,]?\d")


class Setting(NamedTuple):
    key: str  # one of `_KEYS`
    values: list[str]  # one, or one for each column
    unit: str = ""  # in brackets after the key
    may_be_header: bool = False  # `Lead,I,II` also heads three columns


def setting_of(line: str, delimiter: str) -> Setting | None:
    """Return what a line above a table with this delimiter sets, if anything."""
    line = line[:MOST_CHARS]
    for key, pattern in _PATTERNS.items():
        if not (found := pattern.fullmatch(line)):
            continue
        numbered, unit, mark, rest = found[1].strip(), found[2] or "", found[3].strip(" "), found[4]
        if not (values := _values(rest, delimiter, mark)):
            continue
        if key == "names":
            declared = mark in (":", "=")
            if (declared or (mark and not numbered)) and not all(_NUMERIC.match(value) for value in values):
                return Setting(key, values, may_be_header=not declared)
        elif any(map(is_unit, values)) if key == "units" else _NUMERIC.match(values[0]):
            return Setting(key, values, unit)
    values = _values(line.lstrip("#%/ "), delimiter, "")
    if values and all(re.search(r"(?i)\d\s*k?hz$", value) and timebase.parse_rate(value) for value in values):
        return Setting("rates", values)
    return None


def is_unit(cell: str) -> bool:
    known = units.voltage_unit(cell) or units.is_other_quantity(cell) or timebase.time_unit(cell)
    return bool(known or timebase.rate_of_interval(cell) or _OTHER_UNIT.fullmatch(cell))


def is_person_heading(heading: str) -> bool:
    """Tell whether the column under `heading` says who was recorded, or in which file."""
    return bool(_PERSON_HEADING.fullmatch(re.sub(r"[\W_]", "", heading[:80].casefold())))


def is_personal(cells: Sequence[str]) -> bool:
    """Tell whether a row is an entry such as `Name,Doe`, and not the headings of columns."""
    filled = [cell for cell in cells if cell]
    is_entry = len(filled) <= 3 or not all(cells)
    return bool(filled and _PERSONAL.match(filled[0][:80])) and is_entry and not any(map(suggested, filled[1:9]))


def watch_entries(lines: Sequence[str]) -> list[str]:
    """Return the rate, the lead and the unit with which a watch ends its header, whatever language the keys are in."""
    filled = [line[:200].strip(' ,;\t"') for line in lines if line.strip(' ,;\t"')][-3:]
    values = [re.split("[,;\t]", line, maxsplit=1)[-1].strip('" ') for line in filled]
    if len(values) < 3 or not (rate := _WATCH_RATE.fullmatch(values[0])):
        return []
    is_lead_i = re.fullmatch(r"[^,;\t]*(?<![A-Za-z])I(?![A-Za-z])[^,;\t]*", values[1])
    return [rate[1], "I", values[2]] if is_lead_i and units.voltage_unit(values[2]) else []


def _values(text: str, delimiter: str, mark: str) -> list[str]:
    """Split a setting's values. A comma between digits is a decimal mark, unless commas divide the table's columns."""
    listed = r"[\t;|,]" if delimiter == "," else r"[\t;|]|(?<!\d),|,(?!\d)"
    values = re.split(listed, text)
    if len(values) == 1 and delimiter == " " and mark in ("", ":", "="):
        words = text.split()
        has_own_unit = len(words) == 2 and _NUMERIC.match(words[0]) and not _NUMERIC.match(words[1])
        values = values if has_own_unit or text.strip().lower().startswith(("lead ", "ecg ")) else words
    return [value for value in (cell.strip(" \"'[]") for cell in values) if value]
