"""What the lines above a plain table state about its leads: their names, units, gains, rate and length."""

import re
from collections.abc import Sequence

import numpy as np

from afdash.errors import InputError
from afdash.io.channels.names import suggested
from afdash.io.containers.preamble import RATE_WORDS, Setting, is_personal, setting_of, watch_entries
from afdash.io.recordings import timebase, units

TYPICAL_SWING_MV = 1.0
_ANY_RATE_HZ = 500  # only sets the length of the stretches whose swing is measured

_RATE = re.compile(
    rf"(?i)\b(?:{RATE_WORDS})(?:[ _]?[(\[]?(k?)hz[)\]]?)?[\s:=,;\"']+"
    r"(\d[\d.,]*(?: \d{3})?(?:e[-+]?\d+)?(?:\s*k?hz)?)(?!\s*[mu]?s\b|[\d.,]*\d)"
)
_UNIT = re.compile(r"(?i)\b(?:units?|einheit|in)\b[\s:=,;\"']+([^\s,;\"'.]+)")
_GAIN = re.compile(r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?)\s*(.*)")
_PER_COUNT = re.compile(r"(?i)(\w+)(?:\s*(?:/|per )\s*(?:lsb|bit|counts?|adu|digit|unit|step))?")
_PER_VOLTAGE = re.compile(r"(?i)(?:adu|adc|lsb|bits?|counts?|units?|digits?)?\s*(?:/|per )\s*(\w+)")


class Stated:
    """`is_lead` says of each of the table's columns whether it is a lead, and not a time or an index."""

    def __init__(self, lines: Sequence[str], delimiter: str, is_lead: Sequence[bool]) -> None:
        self._lines, self._is_lead, self._n_leads = [line[:500].strip() for line in lines], is_lead, sum(is_lead)
        self._settings = [setting_of(line, delimiter) for line in lines]
        self._filled = [line for line in self._lines if line.strip(",; \t")]
        self._of_watch = watch_entries(lines)
        if self._of_watch and self._n_leads == 2:
            raise InputError(
                "A watch's file has one column, but this has two: a spreadsheet has probably split the numbers at "
                "their decimal commas. Use the file as the watch exported it."
            )

    def names(self) -> list[str]:
        """Return the leads' names.

        A `Name:` line is more often a patient's, so only what looks like a channel's name is taken from it.
        """
        given = [
            setting.values
            for line, setting in zip(self._lines, self._settings, strict=True)
            if setting and setting.key == "names" and not is_personal([line, *setting.values])
        ]
        lists, singles = [each for each in given if len(each) > 1], [each[0] for each in given if len(each) == 1]
        bare = [line for line in self._filled if len(line.split()) <= 2 and not re.search("[,;:=\t]", line)]
        if self._n_leads == 1 or len(singles) != self._n_leads:
            singles = [name for name in singles if _lead_name(name)]
        options = [*lists, singles, [name for name in bare if suggested(name)], self._of_watch[1:2]]
        return [
            _lead_name(name) or name for name in next(filter(None, map(self._per_lead, options)), [""] * self._n_leads)
        ]

    def units(self) -> list[str]:
        bare = [line for line in self._filled if units.voltage_unit(line) or units.is_other_quantity(line)]
        in_prose = [word for line in self._lines for word in _UNIT.findall(line) if units.voltage_unit(word)]
        found = self._for_each_lead("units") or self._per_lead(bare)
        return found or [next(iter([*in_prose, *self._of_watch[2:]]), "")] * self._n_leads

    def rates_hz(self) -> set[float | None]:
        """Return the rates that the lines state. None stands for one that could be read in two ways."""
        texts = []
        for line, setting in zip(self._lines, self._settings, strict=True):
            in_prose = [text.rstrip(".,") + ("kHz" if kilo else "") for kilo, text in _RATE.findall(line)]
            if setting and setting.key == "rates" and len(setting.values) > 1 and self._per_lead(setting.values):
                texts += [value + ("kHz" if setting.unit.lower() == "khz" else "") for value in setting.values]
            elif setting and setting.key == "rates" and re.fullmatch(r"(?i)(?:rate\W+)?[\d.]+\s*k?hz\W*", line):
                texts += setting.values
            else:
                texts += in_prose
        rates = set(map(timebase.parse_rate, texts or self._of_watch[:1]))
        steps = (f"{value} {each.unit}" for each in self._each("interval") for value in each.values)
        return rates or set(filter(None, map(timebase.rate_of_interval, steps)))

    def n_samples(self) -> int:
        counts = [re.match(r"[0-9]{1,12}\b", value) for each in self._each("counts") for value in each.values]
        return max((int(count[0]) for count in counts if count), default=0)

    def apply_gains(self, signals: np.ndarray, unit_texts: list[str], warnings: list[str]) -> None:
        """Turn a converter's counts into voltages, in place. Numbers with decimals are taken to be voltages already."""
        unit_of_key = next((each.unit for each in self._each("gains")), "")
        bare: dict[int, float] = {}
        for row, text in enumerate(self._for_each_lead("gains")):
            found, start = _GAIN.fullmatch(text), signals[row, :5000]
            gain = float(found[1].replace(",", ".")) if found else 0
            if not (found and 1e-12 < gain < 1e12) or np.any(start[np.isfinite(start)] % 1):
                continue
            how = found[2].strip("()[] ") or unit_of_key
            for pattern, factor in ((_PER_COUNT, gain), (_PER_VOLTAGE, 1 / gain)):
                if (unit := pattern.fullmatch(how)) and units.voltage_unit(unit[1]):
                    signals[row] *= factor
                    unit_texts[row] = unit[1]
            if not how and not units.is_other_quantity(unit_texts[row]):
                bare[row] = gain
        if bare:
            _apply_bare_gains(signals, bare, unit_texts, warnings)

    def _each(self, key: str) -> list[Setting]:
        return [setting for setting in self._settings if setting and setting.key == key]

    def _for_each_lead(self, key: str) -> list[str]:
        """Return a setting for each lead. It may be on one line for all leads, or on a line for each."""
        values = [value for setting in self._each(key) for value in setting.values]
        return values * self._n_leads if len(values) == 1 else self._per_lead(values)

    def _per_lead(self, values: Sequence[str]) -> list[str]:
        if len(values) == len(self._is_lead):
            return [value for value, is_lead in zip(values, self._is_lead, strict=True) if is_lead]
        return list(values) if len(values) == self._n_leads else []


def _lead_name(text: str) -> str:
    """Return `I` for `Lead I` or `Ableitung I`, the text itself if it is a channel's name, and otherwise nothing."""
    found = re.fullmatch(r"(?i:lead|ableitung|d[ée]riva\w+|afleiding) (I{1,3}|aV[RLF]|V\d)", text)
    return found[1] if found else text if suggested(text) else ""


def _apply_bare_gains(signals: np.ndarray, gains: dict[int, float], unit_texts: list[str], warnings: list[str]) -> None:
    """Apply gains that have no unit.

    Some programs multiply by them and others divide, so the size of the result decides.
    """
    row = next(iter(gains))
    mv_per_unit = units.MV_PER_FILE_UNIT[units.voltage_unit(unit_texts[row]) or "mV"]
    swing_mv = units.typical_swing(signals, [row], _ANY_RATE_HZ) * mv_per_unit
    power = min((0, 1, -1), key=lambda power: abs(np.log(swing_mv * gains[row] ** power / TYPICAL_SWING_MV)))
    for row, gain in gains.items():
        signals[row] *= gain**power
    if power:
        verb = "multiplied" if power > 0 else "divided"
        warnings.append(f"The gain has no unit. The numbers were {verb} by it, which gives them an ECG's size.")
