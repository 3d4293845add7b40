"""The `ECG_Export` text files of CARTO (Biosense Webster): a gain, the channels' names, and their counts."""

import re
from collections.abc import Iterator
from pathlib import Path

from afdash.errors import AmbiguousInputError, InputError
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text import rows
from afdash.metadata.leads import Kind, standard_name

_GAIN = re.compile(r"(?i)\s*raw\secg\sto\smv\s\(gain\)\s*=\s*([\d.,]+(?:e[-+]?\d+)?)")
_CHANNEL = re.compile(r"([^\s(),;][^()]{0,80})\(\d+\)")  # the number is the channel's socket
_CATHETER = Kind("intracardiac", "In a CARTO export, all but the twelve standard leads are catheters.")
_NO_RATE = "A CARTO export does not state its sampling rate, which is usually 1000 Hz. What is the rate in Hz?"


def without_text(lines: Iterator[str]) -> Iterator[str]:
    for line in lines:
        is_names = bool(_CHANNEL.search(line)) and "=" not in line
        yield line if is_names or _GAIN.match(line) or line.lstrip().lower().startswith("ecg_export") else ""
        if is_names:
            break
    yield from lines


def read(path: Path, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    lines, header = without_text(rows.lines_of(path, warnings)), []
    for line in lines:
        header.append(line)
        if (names := [name.strip() for name in _CHANNEL.findall(line)]) or len(header) > rows.MOST_HEADER_LINES:
            break
    if not names:
        raise InputError("The file is not a whole CARTO export: it has no line of channels, such as V1(22).")
    signals, _ = rows.read_rows(lines, len(names), len(header), warnings)
    if options.fs_hz is None:
        raise AmbiguousInputError(_NO_RATE, "fs_hz")
    gain = next((rows.number(found[1]) for line in header if (found := _GAIN.match(line))), 0)
    calibrated = 0 < gain < 1e6
    signals *= gain if calibrated else 1
    kinds = {row: _CATHETER for row, name in enumerate(names) if not standard_name(name)}
    return Draft(signals, None, names, ["mV" if calibrated else ""] * len(names), warnings, counts=True, kinds=kinds)
