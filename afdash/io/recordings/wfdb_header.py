"""The header of a PhysioNet (WFDB) record, and which files belong to it.

Parsed here because the `wfdb` package reads `µV` as `V` and opens whatever a header names.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from afdash.errors import InputError
from afdash.io.checks import check_size, sibling
from afdash.io.containers.text import read_text
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import clean_name
from afdash.support import limits

DEFAULT_GAIN = 200.0
_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
_RECORD = re.compile(rf"\S+?(?:/(\d{{1,9}}))? (\d{{1,9}})(?: ({_NUMBER})(?:/\S*)?(?: (\d{{1,18}})(?: .*)?)?)?")
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,6}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/(\S*))?")
_INTEGER = re.compile(r"[-+]?\d{1,12}")


@dataclass(frozen=True)
class Channel:
    file: str
    format: int
    per_frame: int
    skew: int
    offset_bytes: int
    gain: float  # 0 if uncalibrated
    baseline: float
    unit: str
    first_value: int
    name: str

    @property
    def is_null(self) -> bool:
        """Tell whether the header describes this signal although no file holds it."""
        return self.file == "~" or self.format == 0


@dataclass(frozen=True)
class Header:
    fs_hz: float | None  # frames per second; the format's default of 250 would be a guess
    n_frames: int  # 0 if not stated
    channels: tuple[Channel, ...]
    segments: tuple[tuple[str, int], ...] = ()  # record name and frames, in a multi-segment record
    time_of_day_s: float | None = None

    @property
    def file_names(self) -> list[str]:
        names = [channel.file for channel in self.channels if not channel.is_null] + [
            f"{name}.hea" for name, _ in self.segments
        ]
        return [name for name in dict.fromkeys(names) if name not in ("~", "~.hea")]


def read_header(path: Path) -> Header:
    lines = _lines(path)
    record = _RECORD.fullmatch(lines[0]) if lines else None
    if not record:
        raise InputError("The file is not a WFDB header: its first line should give a name, the leads and the rate.")
    n_segments, n_channels, n_frames = (int(record[group] or 0) for group in (1, 2, 4))
    check_size(max(n_channels, 1), 1)
    if n_segments > limits.MAX_FILES:
        raise InputError(f"The record has {n_segments} segments; the limit is {limits.MAX_FILES}.")
    expected = n_segments or n_channels
    if len(lines) - 1 < expected:
        what = "segments" if n_segments else "signals"
        raise InputError(f"The header is cut short: it announces {expected} {what} and describes {len(lines) - 1}.")
    fs_hz = float(record[3] or 0) or None
    start_s = time_of_day_s("".join(lines[0].split()[4:5]))
    if n_segments:
        return Header(fs_hz, n_frames, (), tuple(map(_segment, lines[1 : expected + 1])), start_s)
    channels = tuple(_channel(lines[number], number) for number in range(1, expected + 1))
    return Header(fs_hz, n_frames, channels, (), start_s)


def without_text(path: Path) -> str:
    """Return the header without its record's name, its comments, its folders, and the date in its first line."""
    first, *rest = _lines(path) or [""]
    header = read_header(path)
    first = re.sub(r"^[^\s/]+", "record", " ".join(first.split()[:5]))
    lines = [first, *rest[: len(header.segments or header.channels)]]
    return "".join(re.sub(r"^\S*[/\\](?=\S*[^\d\s])", "", line) + "\n" for line in lines)


def _lines(path: Path) -> list[str]:
    text = read_text(path, "a WFDB header", 1 << 20)
    return [" ".join(words) for line in text.split("\n") if (words := line.split()) and words[0][0] != "#"]


def partner(header_path: Path, name: str) -> Path:
    """Return the file that a header names.

    It must lie beside the header, whatever folder the header puts before its name.
    """
    found = _beside(header_path, name)
    if found is None and re.search(r"[/\\:]", name):
        raise InputError("The header names a path or an address. Only files in the header's own folder are read.")
    if found is None:
        raise InputError(f"The header needs the file {clean_name(name)}, which is missing. Add it beside the header.")
    return found


def _beside(header_path: Path, name: str) -> Path | None:
    return None if "://" in name else sibling(header_path, re.split(r"[/\\]", name)[-1])


def named_files(header_path: Path) -> list[Path]:
    """Return the files of a record that are present, without the header itself; none if the header is unreadable."""
    found = _present(header_path)
    return found + [file for segment in found if segment.suffix.lower() == ".hea" for file in _present(segment)]


def header_of(signal_path: Path) -> Path | None:
    """Return the header beside a signal file that names it, whatever the header itself is called."""
    same_name = sibling(signal_path, f"{signal_path.stem}.hea")
    if same_name and signal_path in _present(same_name):
        return same_name
    headers = sorted(path for path in signal_path.parent.iterdir() if path.suffix.lower() == ".hea")
    faulty = same_name if signal_path.suffix.lower() == ".dat" and same_name and not _present(same_name) else None
    return next((header for header in headers if signal_path in _present(header)), faulty)


def _present(header_path: Path) -> list[Path]:
    try:
        names = read_header(header_path).file_names if header_path.is_file() else []
        return [path for name in names if (path := _beside(header_path, name)) and path != header_path]
    except (InputError, OSError):
        return []


def _segment(line: str) -> tuple[str, int]:
    match = re.fullmatch(r"(\S+) (\d{1,18})", line)
    if not match:
        raise InputError("A segment's line in the header should give a record name and a number of samples.")
    return match[1], int(match[2])


def _channel(line: str, number: int) -> Channel:
    file, *fields = line.split(" ")
    if len(fields) > 2 and re.search(r"(?i)/[muµμn] v$", " ".join(fields[1:3])):  # a unit with a space in it: `m V`
        fields[1:3] = ["".join(fields[1:3])]
    storage = _FORMAT.fullmatch(fields[0]) if fields else None
    scale = _GAIN.fullmatch(fields[1] if len(fields) > 1 else "0")
    if not storage or not scale:
        raise InputError(f"The header's line for signal {number} has no valid {'gain' if storage else 'format'}.")
    # Resolution, zero, first value, checksum and block size are optional; the description follows them.
    integers: list[int] = []
    rest = fields[2:]
    while rest and len(integers) < 5 and _INTEGER.fullmatch(rest[0]):
        integers.append(int(rest.pop(0)))
    zero = integers[1] if len(integers) > 1 else 0
    return Channel(
        file=file,
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset_bytes=int(storage[4] or 0),
        gain=float(scale[1]),
        baseline=float(scale[2] or zero),
        unit=scale[3] or "mV",
        first_value=integers[2] if len(integers) > 2 else zero,
        name=" ".join(rest),
    )
