"""BIOPAC's AcqKnowledge files. Their journal and markers are free text, and are not kept.

The library `bioread` reads them too, but every release of it since 3.1 installs pytest for all users. It also follows
a damaged file's lengths without limit. So it is only the reference in the tests. On the 32 real files in its source
archive (AcqKnowledge 3.0 to 5.0, compressed or not), the two readers give the same samples.
"""

import math
import zlib
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import CHUNK_BYTES, check_size, first_bytes, library_errors
from afdash.io.containers.archive import max_inflated_bytes, too_large_unpacked
from afdash.io.recordings.devices.acq_headers import Headers, cut_short
from afdash.io.recordings.devices.recognise import is_acq
from afdash.io.recordings.devices.traces import Trace, aligned
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions

_MAX_PATTERN = 1 << 22  # channels x ticks after which the order of interleaved channels repeats


def read(path: Path, options: ReadOptions) -> Draft:
    if not is_acq(first_bytes(path)):
        raise InputError("The file is not an AcqKnowledge file: it does not begin like one.")
    return aligned(read_traces(path), [])


def read_traces(path: Path) -> list[Trace]:
    """Return each channel at its own rate and in its own unit."""
    with library_errors("an AcqKnowledge file"), path.open("rb") as file:
        headers = Headers(file)
        check_size(len(headers.channels), max(channel.n_samples for channel in headers.channels))
        stored = _decompress(headers) if headers.compressed else _deinterleave(headers)
    return [
        Trace(channel.name, samples * np.float32(channel.scale) + channel.offset, channel.unit, fs_hz)
        for channel, samples in zip(headers.channels, stored, strict=True)
        if (fs_hz := round(headers.clock_hz / channel.divider, 9))
    ]


def _deinterleave(headers: Headers) -> list[np.ndarray]:
    """Separate the channels. Samples are stored by time, then by channel, and a channel that has ended is left out."""
    channels, position = headers.channels, headers.samples_start
    if position + sum(channel.n_bytes for channel in channels) > headers.file_bytes:
        raise cut_short()
    period = math.lcm(*(channel.divider for channel in channels))  # in ticks
    if len(channels) * period > _MAX_PATTERN:
        raise InputError("The AcqKnowledge file is damaged: its channels' rates do not fit together.")
    dividers = np.array([channel.divider for channel in channels])
    sample_bytes = np.array([channel.dtype.itemsize for channel in channels])
    left = np.array([channel.n_samples for channel in channels])
    separated = [bytearray() for _ in channels]
    while left.any():
        # Each turn reads a run of periods that all hold the same number of samples of each channel.
        counts = np.minimum(period // dividers, left)
        ticks = np.concatenate([np.arange(count) * divider for count, divider in zip(counts, dividers, strict=True)])
        channel_of_sample = np.repeat(np.arange(len(channels)), counts)[np.argsort(ticks, kind="stable")]
        channel_of_byte = np.repeat(channel_of_sample, sample_bytes[channel_of_sample])
        period_bytes = len(channel_of_byte)
        n_periods = min(int((left[counts > 0] // counts[counts > 0]).min()), max(CHUNK_BYTES // period_bytes, 1))
        run = np.frombuffer(headers.bytes_at(position, n_periods * period_bytes), np.uint8).reshape(n_periods, -1)
        for index in np.flatnonzero(counts):
            separated[index] += run.compress(channel_of_byte == index, axis=1).tobytes()
        position += run.size
        left -= n_periods * counts
    return [np.frombuffer(data, channel.dtype) for data, channel in zip(separated, channels, strict=True)]


def _decompress(headers: Headers) -> list[np.ndarray]:
    """Unpack each channel's stream, but never to more samples than its header announces."""
    if sum(channel.n_bytes for channel in headers.channels) > (limit := max_inflated_bytes(headers.file_bytes)):
        raise too_large_unpacked(limit)
    unpacked = []
    for channel, span in zip(headers.channels, headers.compressed_spans(), strict=True):
        data = zlib.decompressobj().decompress(headers.bytes_at(*span), channel.n_bytes + 1)  # 0 would mean no limit
        unpacked.append(np.frombuffer(data, channel.dtype, channel.n_samples))
    return unpacked
