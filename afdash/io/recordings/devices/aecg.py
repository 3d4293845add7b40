"""HL7's annotated ECG. A rhythm series holds sets of sequences, each set with a time axis of its own."""

import re
from collections.abc import Iterator
from datetime import date
from xml.etree.ElementTree import Element

from afdash.errors import InputError
from afdash.io.checks import choose
from afdash.io.containers.xml_tree import number, numbers, text_of
from afdash.io.recordings.devices.cart_leads import with_limb_leads
from afdash.io.recordings.devices.traces import Trace, aligned
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.units import MV_PER_FILE_UNIT, voltage_unit
from afdash.metadata.clock import DAY_S
from afdash.metadata.leads import clean_name, standard_name

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0}
_STAMP = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d(?:\.\d{1,9})?)?(?:[-+]\d{2,4})?")


def draft(root: Element, options: ReadOptions) -> Draft:
    strips = [each for each in root.findall("component/series") if _of(each, "code", "code") != "REPRESENTATIVE_BEAT"]
    if not strips:
        raise InputError("The aECG file holds no rhythm series. A representative beat cannot be analysed.")
    named = {f"series {count}": series for count, series in enumerate(strips, 1)}
    series = named[choose(list(named), options.variable, "series")]
    sets = [each.findall("component/sequence") for each in series.findall("component/sequenceSet")]
    axes = [_time_axis(sequences) for sequences in sets]
    stamps = [stamp for axis in axes if _of(axis, "code", "code") == "TIME_ABSOLUTE" and (stamp := _stamp(axis))]
    origin = min(stamps, default=None) or _instant(_of(series, "effectiveTime/low", "value"))
    traces = [trace for each, axis in zip(sets, axes, strict=True) for trace in _traces(each, axis, origin)]
    found = aligned(traces, [], join=len(sets) > 1)
    found.time_of_day_s = (origin[1] % DAY_S or None) if origin else None
    return with_limb_leads(found)


def _of(element: Element, path: str, attribute: str) -> str:
    found = element.find(path)
    return "" if found is None else found.get(attribute, "").strip()


def _time_axis(sequences: list[Element]) -> Element:
    return next((each for each in sequences if _of(each, "code", "code").startswith("TIME_")), Element("sequence"))


def _instant(text: str) -> tuple[int, float] | None:
    """Return the day's number and the seconds since its midnight."""
    found = _STAMP.fullmatch(text)
    if not found:
        return None
    try:
        day = date(*map(int, found.groups()[:3])).toordinal()
    except ValueError:
        day = 0  # anonymisers write dates that do not exist
    return day, 3600 * int(found[4] or 0) + 60 * int(found[5] or 0) + float(found[6] or 0)


def _stamp(axis: Element) -> tuple[int, float] | None:
    return _instant(_of(axis, "value/head", "value"))


def _seconds(axis: Element, path: str) -> float:
    unit = _of(axis, path, "unit") or "s"
    if unit not in _SECONDS:
        raise InputError("The aECG file gives its times in a unit other than s, ms or µs.")
    return number(_of(axis, path, "value"), "the time axis", 0) * _SECONDS[unit]


def _traces(sequences: list[Element], axis: Element, origin: tuple[int, float] | None) -> Iterator[Trace]:
    step_s = _seconds(axis, "value/increment")
    fs_hz = round(1 / step_s, 6) if step_s > 1e-12 else 0
    if _of(axis, "code", "code") == "TIME_ABSOLUTE":
        stamp = _stamp(axis)
        start_s = (stamp[0] - origin[0]) * DAY_S + stamp[1] - origin[1] if stamp and origin else 0.0
    else:
        start_s = _seconds(axis, "value/head")
    for sequence in sequences:
        if sequence is axis or not (digits := text_of(sequence, "value/digits")):
            continue
        label = clean_name(re.sub("^MDC_(?:ECG_LEAD_)?", "", _of(sequence, "code", "code")))
        name = standard_name(label) or label
        zero, step = (
            number(_of(sequence, f"value/{part}", "value"), f"the {part} of lead {name}", default)
            for part, default in (("origin", 0), ("scale", None))
        )
        unit = _of(sequence, "value/scale", "unit")
        if volts := voltage_unit(unit):  # pieces of one lead, and a lead's origin, may differ in their units
            zero *= MV_PER_FILE_UNIT[voltage_unit(_of(sequence, "value/origin", "unit")) or volts] * 1000
            step, unit = step * MV_PER_FILE_UNIT[volts] * 1000, "uV"
        yield Trace(name, zero + step * numbers(digits, f"lead {name}"), unit, fs_hz, start_s)
