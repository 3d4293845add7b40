"""BrainVision recordings (Brain Products): a text header, a file of samples, and a file of markers.

They are parsed here because the library that reads them, MNE, brings Matplotlib with it, and joins the segments of a
paused recording. Of the markers, only the starts of segments are looked at.
"""

import math
import re
from contextlib import suppress
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import CHUNK_BYTES, check_size, read_exactly, reading, refuse_foreign
from afdash.io.recordings import timebase
from afdash.io.recordings.devices.brainvision_header import Sections, named_file, read_sections
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.edf import PAUSE_S
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text import rows
from afdash.metadata.clock import time_of_day_s
from afdash.support import limits

_SAMPLE_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_LONGEST_KEPT_PAUSE_S = 600.0  # a longer pause is shortened, so that it does not fill the memory


def read(path: Path, options: ReadOptions) -> Draft:
    sections = read_sections(path)
    common = sections.get("common infos", {})
    n_channels = rows.number(common.get("numberofchannels", ""))
    if not (n_channels >= 1 and n_channels.is_integer()):
        raise InputError("The file is not a BrainVision header, or is cut short: it gives no number of channels.")
    check_size(int(n_channels), 1)
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError("The BrainVision file holds spectra or complex values, not samples over time.")
    data = named_file(path, sections, "datafile")
    if data is None:
        raise InputError("The header's data file (usually .eeg) is missing. Add it beside the header.")
    names, steps, units = zip(*(_channel(sections, number + 1) for number in range(int(n_channels))), strict=True)
    fs_hz = timebase.rate_of_interval(f"{common.get('samplinginterval', '')} us")
    warnings: list[str] = []
    segments = _segments(named_file(path, sections, "markerfile"), warnings)
    is_whole = common.get("dataformat", "").upper() == "ASCII" or any(first for first, _ in segments)
    with reading(data):
        refuse_foreign(data, "a file of samples")
        if common.get("dataformat", "").upper() == "ASCII":
            signals, first = _text_samples(data, sections, len(names), warnings), None
        else:
            window = ReadOptions() if is_whole else options
            signals, first = _binary_samples(data, sections, len(names), fs_hz, window, warnings)
    signals *= np.array(steps, np.float32)[:, None]
    gaps = _pauses(segments, signals.shape[1], options.fs_hz or fs_hz or 1, warnings)
    start = next((when for at, when in segments if at == 0 and when), None)
    return Draft(
        timebase.open_gaps(signals, gaps),
        fs_hz,
        names,
        units,
        warnings,
        time_of_day_s=time_of_day_s(f"{start:%H:%M:%S.%f}") if start else None,
        first=None if is_whole else first,
    )


def _channel(sections: Sections, number: int) -> tuple[str, float, str]:
    """Return a channel's name, the size of one count, and its unit. The format's defaults are 1 and µV."""
    entry = sections.get("channel infos", {}).get(f"ch{number}")
    if entry is None and "channel infos" in sections:
        raise InputError(f"The header is cut short or damaged: it does not describe channel {number}.")
    name, _, resolution, unit = [*map(str.strip, (entry or "").split(",")), "", "", ""][:4]
    step = rows.number(resolution or "1")
    if not 0 < abs(step) < 1e12:
        raise InputError(f"The header gives no valid resolution for channel {number}.")
    return name.replace("\\1", ","), step, unit or "uV"


def _is_vectorized(sections: Sections) -> bool:
    """Tell whether the file has one whole channel after another, and not all channels sample by sample."""
    return sections["common infos"].get("dataorientation", "").upper() == "VECTORIZED"


def _binary_samples(
    path: Path, sections: Sections, n_channels: int, fs_hz: float | None, options: ReadOptions, warnings: list[str]
) -> tuple[np.ndarray, int]:
    """Return the counts in the options' window, and where that starts."""
    binary = sections.get("binary infos", {})
    if (sample_type := _SAMPLE_TYPES.get(binary.get("binaryformat", "INT_16").upper())) is None:
        raise InputError(f"The samples must be stored as one of {', '.join(_SAMPLE_TYPES)}.")
    dtype = np.dtype((">" if binary.get("usebigendianorder", "").upper() == "YES" else "<") + sample_type)
    offset, trailer = (_count(binary, key) for key in ("dataoffset", "trailersize"))
    present, rest = divmod(max(path.stat().st_size - offset - trailer, 0), n_channels * dtype.itemsize)
    declared = _count(sections["common infos"], "datapoints")
    if _is_vectorized(sections) and (declared > present or (rest and not declared)):
        raise InputError("The file is cut short, so its channels cannot be told apart.")
    if declared > present or (rest and not declared):
        warnings.append(f"The data file is cut short: its {present:,} whole samples per lead were read.")
    n_samples = min(declared or present, present)
    window = options.window(fs_hz, n_samples)
    check_size(n_channels, len(window))
    signals = np.empty((n_channels, len(window)), np.float32)
    with path.open("rb") as file:
        if _is_vectorized(sections):
            for number, lead in enumerate(signals):
                file.seek(offset + (number * n_samples + window.start) * dtype.itemsize)
                lead[:] = np.frombuffer(read_exactly(file, len(lead) * dtype.itemsize), dtype)
        else:
            file.seek(offset + window.start * n_channels * dtype.itemsize)
            step = CHUNK_BYTES // (n_channels * dtype.itemsize)
            for start in range(0, len(window), step):
                part = signals[:, start : start + step]
                part[:] = np.frombuffer(read_exactly(file, part.size * dtype.itemsize), dtype).reshape(-1, n_channels).T
    return signals, window.start


def _text_samples(path: Path, sections: Sections, n_channels: int, warnings: list[str]) -> np.ndarray:
    n_lines, n_columns = (_count(sections.get("ascii infos", {}), key) for key in ("skiplines", "skipcolumns"))
    lines = islice(rows.lines_of(path, []), n_lines, None)
    cells = (line.replace(",", ".").split()[n_columns:] for line in lines)
    if not _is_vectorized(sections):
        return rows.read_rows(map(" ".join, cells), n_channels, n_lines, warnings, " ")[0]
    try:
        signals = np.array([np.array(lead, np.float32) for lead in islice(filter(None, cells), n_channels)])
    except ValueError:
        raise InputError("The channels differ in length, or there is text among their numbers.") from None
    if len(signals) != n_channels:
        raise InputError(f"The file is cut short: it holds {len(signals)} of {n_channels} channels.")
    return signals


def _count(entries: dict[str, str], key: str) -> int:
    text = entries.get(key, "")
    return int(text) if re.fullmatch("[0-9]{1,15}", text) else 0


def _segments(markers: Path | None, warnings: list[str]) -> list[tuple[int, datetime | None]]:
    """Return the first sample of each segment, and when it was taken. The recorder starts one after each pause."""
    if markers is None:
        warnings.append("Without its marker file (.vmrk), any pause in the recording cannot be seen.")
        return []
    segments: dict[int, datetime | None] = {}
    for entry in read_sections(markers).get("marker infos", {}).values():
        kind, _, position, _, _, stamp = [*map(str.strip, entry.split(",")), *[""] * 5][:6]
        if kind.lower() == "new segment" and re.fullmatch("[0-9]{1,15}", position):
            first = max(int(position) - 1, 0)
            segments[first] = None
            with suppress(ValueError):
                segments[first] = datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
    return sorted(segments.items())


def _pauses(
    segments: list[tuple[int, datetime | None]], n_samples: int, fs_hz: float, warnings: list[str]
) -> tuple[tuple[int, int], ...]:
    gaps, n_unknown, fs_hz = [], 0, min(fs_hz, limits.MAX_FS_HZ)
    for (before, began), (first, resumed) in zip([(0, None), *segments], segments, strict=False):
        if 0 < first < n_samples:
            pause_s = (resumed - began).total_seconds() - (first - before) / fs_hz if began and resumed else math.nan
            is_known = -1 / fs_hz < pause_s <= _LONGEST_KEPT_PAUSE_S
            n_unknown += not is_known
            gaps.append((first, max(round((pause_s if is_known else PAUSE_S) * fs_hz), 0)))
    if gaps:
        warnings.append(f"The recording was paused {len(gaps)} time(s); each pause is kept as a gap.")
    if n_unknown:
        warnings.append(
            f"{n_unknown} pause(s) of unknown length, or over {_LONGEST_KEPT_PAUSE_S / 60:g} min, are gaps of "
            f"{PAUSE_S:g} s, so later times are not those of the clock."
        )
    return tuple(gaps)
