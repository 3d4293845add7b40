"""The text export of LabSystem Pro (Boston Scientific, formerly Bard): a block for each channel, then their counts."""

import re
from collections.abc import Iterator
from pathlib import Path

from afdash.errors import AmbiguousInputError, InputError
from afdash.io.channels.names import suggested
from afdash.io.recordings import timebase, units
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text import rows
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import Kind, standard_name

FULL_SCALE = 32768  # the count at a channel's range
LOWEST_BIPOLAR_HZ = 10.0  # no lead on the skin is high-passed as far up; a bipole usually is at 30 Hz

_KEPT = re.compile(
    r"(?i)\s*(?:\[header\]|\[data\]|(?:channels exported|samples per channel|start time|sample rate|channel #|label"
    r"|range|low)\s*:)"
)
_AMOUNT = re.compile(r"([\d.,]*)\s*(.*)")
_FILTERED = Kind("intracardiac", "The file gives it the high-pass filter of a bipolar catheter.")


def without_text(lines: Iterator[str]) -> Iterator[str]:
    for line in lines:
        yield line if _KEPT.match(line) else ""
        if line.strip().lower().startswith("[data]"):
            break
    yield from lines


def read(path: Path, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    header, body = rows.split_header(without_text(rows.lines_of(path, warnings)))
    whole, *channels = _blocks(header)
    declared = rows.number(whole.get("channels exported", ""))
    if len(channels) != declared:
        raise InputError(f"The header describes {len(channels)} channels, which is not the number that it declares.")
    signals, _ = rows.read_rows(body, len(channels), len(header), warnings)
    rows.check_count(rows.number(whole.get("samples per channel", "")), signals.shape[1], warnings)
    names, unit_texts, kinds = [channel.get("label", "") for channel in channels], [], {}
    for row, channel in enumerate(channels):
        size, unit = _amount(channel.get("range", ""))
        calibrated = 0 < size < 1e6 and bool(units.voltage_unit(unit) or units.is_other_quantity(unit))
        signals[row] *= size / FULL_SCALE if calibrated else 1
        unit_texts.append(unit if calibrated else "")
        if _amount(channel.get("low", ""))[0] >= LOWEST_BIPOLAR_HZ and not _is_named_otherwise(names[row]):
            kinds[row] = _FILTERED
    rates = {timebase.parse_rate(block["sample rate"]) for block in (whole, *channels) if "sample rate" in block}
    if len(rates) > 1 and options.fs_hz is None:
        raise AmbiguousInputError("The header gives several sampling rates. What is that of the rows, in Hz?", "fs_hz")
    fs_hz, start_s = rates.pop() if len(rates) == 1 else None, time_of_day_s(whole.get("start time", ""))
    return Draft(signals, fs_hz, names, unit_texts, warnings, counts=True, time_of_day_s=start_s, kinds=kinds)


def _blocks(header: list[str]) -> list[dict[str, str]]:
    """Return the entries about the whole file, and then those of each channel."""
    blocks: list[dict[str, str]] = [{}]
    for line in header:
        key, _, value = line.partition(":")
        if key.strip().lower() == "channel #":
            blocks.append({})
        blocks[-1][key.strip().lower()] = value.strip(" \t,;")
    return blocks


def _amount(text: str) -> tuple[float, str]:
    size, unit = _AMOUNT.findall(text)[0]
    return rows.number(size), unit


def _is_named_otherwise(name: str) -> bool:
    """Tell whether the name is that of a lead or a marker. A stimulator's marker has a bipole's filter too."""
    found = suggested(name)
    return bool(standard_name(name) or (found and found.kind == "other"))
