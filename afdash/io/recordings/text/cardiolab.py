"""The text export of GE CardioLab (Prucka): rows of numbers in a `.txt`, described by the `.inf` of the same name."""

import re
from itertools import chain, dropwhile
from pathlib import Path

from afdash.errors import InputError
from afdash.io.channels import names as channel_names
from afdash.io.containers.text import read_text
from afdash.io.recordings import timebase
from afdash.io.recordings.arrays import MIN_SAMPLES
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text import rows
from afdash.io.recordings.text.recognise import cardiolab_header
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import Kind, clean_name

_CHANNEL_LIST = re.compile(r"(?im)^\W*Channel Number\W+Channel Label.*")
_CHANNEL = re.compile(r"(?m)^[ \t]*(\d{1,4})(?:[ \t]+(.*))?$")
_PRESSURE = re.compile(r"(?i)(?:p|pres+(?:ure)?|bp)[ _]?\d*|ao|a?bp|art(?:erial)?|cvp|pap|pcw?p?|.*pressure.*")
_CATHETER = Kind("intracardiac", "In a CardioLab export, it is on one of the catheters' inputs.")
_LAST_SKIN_INPUT = 12


def read(path: Path, options: ReadOptions) -> Draft:
    header = cardiolab_header(path)
    if header is None:
        raise InputError(f"A CardioLab header needs its samples, {clean_name(path.stem)}.txt, which are missing.")
    settings, *listed = _CHANNEL_LIST.split(read_text(header, "a CardioLab header", 1 << 20), maxsplit=1)
    pairs = (line.partition("=") for line in settings.split("\n"))
    entries = {" ".join(key.lower().split()).removesuffix("s"): value.strip() for key, _, value in pairs}
    channels = [(int(number), label.strip()) for number, label in _CHANNEL.findall("".join(listed))]
    if len(channels) != rows.number(entries.get("number of channel", "")):
        raise InputError(f"The .inf file lists {len(channels)} channels, which is not the number that it declares.")
    warnings: list[str] = []
    lines = dropwhile(lambda line: not line.strip(), rows.lines_of(path, warnings))
    first = next(lines, "")
    delimiter = " " if len(first.split()) == len(channels) else rows.delimiter_of(first)
    cells = [cell for cell in first.split(delimiter.strip(" ") or None) if cell.strip()]
    if len(cells) != len(channels):
        raise InputError(f"The file does not fit its .inf file: it has {len(cells)} columns, not {len(channels)}.")
    signals, _ = rows.read_rows(chain([first], lines), len(channels), 0, warnings, delimiter)
    if signals.shape[1] < MIN_SAMPLES:
        raise InputError(f"The file is cut short: it has only {signals.shape[1]} row(s).")
    rows.check_count(rows.number(entries.get("points for each channel", "")), signals.shape[1], warnings)
    names = [label for _, label in channels]
    units = ["mmHg" if _PRESSURE.fullmatch(name) else "mV" for name in names]
    kinds = {
        row: _CATHETER
        for row, (number, name) in enumerate(channels)
        if number > _LAST_SKIN_INPUT and units[row] == "mV" and channel_names.suggested(name) is None
    }
    fs_hz = timebase.parse_rate(entries.get("data sampling rate", ""))
    return Draft(signals, fs_hz, names, units, warnings, time_of_day_s=_start_s(entries), kinds=kinds)


def _start_s(entries: dict[str, str]) -> float | None:
    found = re.search(r"(?i)(\d\d?):(\d\d:\d\d)\s*([ap]m)?", entries.get("start time", ""))
    if not found:
        return None
    hour = int(found[1])
    if found[3]:
        hour = hour % 12 + (12 if found[3].lower() == "pm" else 0)
    return time_of_day_s(f"{hour}:{found[2]}")
