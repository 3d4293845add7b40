"""BIOPAC's AcqKnowledge files, read by `bioread`. Their journal and markers are free text, and are not kept."""

import io
import logging
import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from bioread.data_reader import read_uncompressed
from bioread.reader import Reader

from afdash.errors import InputError
from afdash.io.checks import check_size, first_bytes, library_errors
from afdash.io.containers.archive import max_inflated_bytes, too_large_unpacked
from afdash.io.recordings.devices.recognise import is_acq
from afdash.io.recordings.devices.traces import Trace, aligned
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions

MAX_HEADERS = 30_000  # of channels and markers
_MAX_PATTERN = 1 << 22  # channels x samples after which the order of interleaved channels repeats

logging.getLogger("bioread").disabled = True  # it logs the headers that it reads, and has a handler of its own


class _GuardedFile(io.BufferedReader):
    """`bioread` follows the counts and lengths in a damaged file wherever they lead, also in circles."""

    reads_left = MAX_HEADERS
    size = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads_left -= 1
        if self.reads_left < 0:
            raise EOFError
        return super().read(min(max(size or 0, 0), self.size))


def read(path: Path, options: ReadOptions) -> Draft:
    if not is_acq(first_bytes(path)):
        raise InputError("The file is not an AcqKnowledge file: it does not begin like one.")
    with library_errors("an AcqKnowledge file"), _GuardedFile(io.FileIO(path)) as file:
        file.size = path.stat().st_size
        reader = Reader.read_headers(file)
        channels = reader.datafile.channels
        if any(channel.point_count < 0 or channel.frequency_divider < 1 for channel in channels):
            raise InputError("The AcqKnowledge file is damaged: a channel has a negative length or rate.")
        check_size(len(channels), max(channel.point_count for channel in channels))
        file.reads_left = file.size
        (_inflate if reader.is_compressed else _unweave)(reader, file)
        traces = [
            Trace(each.name, each.raw_data * np.float32(each.raw_scale_factor) + each.raw_offset, each.units, rate)
            for each in channels
            if (rate := round(each.samples_per_second, 9))
        ]
    return aligned(traces, [])


def _unweave(reader: Any, file: _GuardedFile) -> None:
    channels = reader.datafile.channels
    if reader.data_start_offset + sum(channel.data_length for channel in channels) > file.size:
        raise InputError("The AcqKnowledge file is cut short: it holds fewer samples than it announces.")
    if len(channels) * math.lcm(*(channel.frequency_divider for channel in channels)) > _MAX_PATTERN:
        raise InputError("The AcqKnowledge file is damaged: its channels' rates do not fit together.")
    file.seek(reader.data_start_offset)
    read_uncompressed(file, channels)


def _inflate(reader: Any, file: _GuardedFile) -> None:
    """Unlike `bioread`, this unpacks no more than a channel announces."""
    channels = reader.datafile.channels
    if sum(channel.data_length for channel in channels) > (limit := max_inflated_bytes(file.size)):
        raise too_large_unpacked(limit)
    for channel, header in zip(channels, reader.channel_compression_headers, strict=True):
        file.seek(header.compressed_data_offset)
        raw = zlib.decompressobj().decompress(file.read(header.compressed_data_len), channel.data_length + 1)
        channel.raw_data = np.frombuffer(raw, channel.dtype, channel.point_count)
