"""The headers of an AcqKnowledge file: what its channels are, and where their samples lie.

The parts of a file, in order: the graph header, a header for each channel, a block of "foreign data", a number type
for each channel, the interleaved samples, the markers, the journal. A compressed file has no interleaved samples.
It ends with one zlib stream for each channel instead.

The offsets are the ones that the `bioread` project documents, and the tests compare this reader with it.
"""

import io
import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from afdash.errors import InputError

# The first file revision that has each feature.
_DIVIDERS = 38  # AcqKnowledge 3.7: channels may have lower rates than the file
_COMPRESSION = 41  # 3.8.1
_VERSION_4 = 61  # most headers change their layout, and text becomes UTF-8
_VERSION_4_2 = 108
_LONGER_MARKERS = 121
_PADDING = 124  # 4.3: blocks of unknown meaning follow the graph header
_DATED_MARKERS = 128  # 4.4

_NUMBER_TYPES = {(8, 0): "f8", (8, 1): "f8", (2, 2): "i2"}  # by (bytes in a sample, the file's code)
_MOST_STRAY_BYTES = 4096  # between the foreign data and the number types; `bioread` searches as far
_MOST_MARKERS = 1_000_000  # bounds the time that a damaged count can take
_JOURNAL_TAG = b"\x44\x33\x22\x11"


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    n_samples: int
    divider: int  # the channel has a sample at every `divider`th tick of the file's clock
    dtype: np.dtype
    scale: float  # a sample times `scale` plus `offset` is in `unit`
    offset: float

    @property
    def n_bytes(self) -> int:
        return self.n_samples * self.dtype.itemsize


def cut_short() -> InputError:
    return InputError("The AcqKnowledge file is damaged or cut short: it holds less than its headers announce.")


class Headers:
    """Reads the headers of an open file that has passed `recognise.is_acq`."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.file_bytes = file.seek(0, io.SEEK_END)
        revision = self.bytes_at(2, 4)
        self._order = "<" if int.from_bytes(revision, "little") < int.from_bytes(revision, "big") else ">"
        self._revision, position, n_channels, tick_ms = self._unpack("2xiih4xd", 0)
        self._is_version_4 = self._revision >= _VERSION_4
        self.clock_hz: float = 1000 / tick_ms
        self.compressed = self._revision >= _COMPRESSION and self._int(972 if self._is_version_4 else 1936) != 0
        for _ in range(self._short(2398) if self._revision >= _PADDING else 0):
            position += self._int(position)
        starts = []
        for _ in range(n_channels):
            starts.append(position)
            position += self._int(position)
        position += self._int(position) if self._is_version_4 else self._short(position)  # the foreign data
        number_types, self.samples_start = self._find_number_types(position, n_channels)
        self.channels = [self._channel(start, kind) for start, kind in zip(starts, number_types, strict=True)]

    def bytes_at(self, position: int, count: int) -> bytes:
        if min(position, count) < 0 or position + count > self.file_bytes:
            raise cut_short()
        self._file.seek(position)
        return self._file.read(count)

    def compressed_spans(self) -> list[tuple[int, int]]:
        """Return the position and the length of each channel's zlib stream."""
        position = self._skip_text_version_4() if self._is_version_4 else self._skip_text_version_3()
        spans = []
        for _ in self.channels:
            name_bytes, unit_bytes, stream_bytes = self._unpack("44xii4xi", position)
            start = position + 60 + name_bytes + unit_bytes
            spans.append((start, stream_bytes))
            position = start + stream_bytes
        return spans

    def _unpack(self, layout: str, position: int) -> tuple[Any, ...]:
        fields = struct.Struct(self._order + layout)
        return fields.unpack(self.bytes_at(position, fields.size))

    def _int(self, position: int) -> int:
        return self._unpack("i", position)[0]

    def _short(self, position: int) -> int:
        return self._unpack("h", position)[0]

    def _find_number_types(self, first: int, n_channels: int) -> tuple[list[str], int]:
        """Return each channel's type, and where the list of types ends. Some files have stray bytes before the list."""
        for position in range(first, first + _MOST_STRAY_BYTES):
            values = self._unpack(f"{2 * n_channels}h", position)
            pairs = list(zip(values[::2], values[1::2], strict=True))
            if all(pair in _NUMBER_TYPES for pair in pairs):
                return [_NUMBER_TYPES[pair] for pair in pairs], position + 4 * n_channels
        raise InputError("The AcqKnowledge file is damaged: it does not say what type of number its samples are.")

    def _channel(self, start: int, number_type: str) -> Channel:
        name, unit, n_samples, scale, offset = self._unpack("6x40s22x20sidd", start)
        divider = self._short(start + (152 if self._is_version_4 else 250)) if self._revision >= _DIVIDERS else 1
        if n_samples < 0 or divider < 0:
            raise InputError("The AcqKnowledge file is damaged: a channel has a negative length or rate.")
        dtype = np.dtype(("<" if self.compressed else self._order) + number_type)
        if dtype.kind == "f":  # these samples are already in their unit, whatever the header says
            scale, offset = 1.0, 0.0
        return Channel(self._text(name), self._text(unit), n_samples, divider or 1, dtype, scale, offset)

    def _text(self, field: bytes) -> str:
        return field.partition(b"\0")[0].decode("utf-8" if self._is_version_4 else "latin-1", errors="ignore")

    def _marker_count(self) -> int:
        count = self._int(self.samples_start + 4)
        if count > _MOST_MARKERS:
            raise InputError(f"The AcqKnowledge file has {count:,} markers; the limit is {_MOST_MARKERS:,}.")
        return count

    def _skip_text_version_3(self) -> int:
        """Return the position after a compressed file's markers, journal and main compression header."""
        position, n_markers = self.samples_start + 8, self._marker_count()
        for _ in range(n_markers):
            position += 12 + self._short(position + 10) + 1  # the fields, the text and its closing zero
        if self.bytes_at(position, 4) != _JOURNAL_TAG:
            position += 84 + 28 * n_markers  # the markers' colours, which only some files have
        position += 10 + self._int(position + 6)  # the journal
        return position + 38 + self._int(position + 34)

    def _skip_text_version_4(self) -> int:
        """Return the position after a compressed file's markers, journal and main compression header."""
        added_bytes = sum(8 for revision in (_LONGER_MARKERS, _DATED_MARKERS) if self._revision >= revision)
        position = self.samples_start + 25 + added_bytes
        for _ in range(self._marker_count() - 1):  # the stored count is one too high
            position += 16 + added_bytes + self._short(position + 14 + added_bytes)
        position += self._int(position)  # the journal
        text_bytes = sum(self._unpack("24xii", position))
        return position + (58 if self._revision >= _VERSION_4_2 else 52) + text_bytes
