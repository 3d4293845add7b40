"""PhysioNet (WFDB) records: a header with `.dat` or `.mat` signal files.

Every storage format is decoded here, piece by piece. The `wfdb` package needs twice the time and memory for a day's
recording, takes eight times as long to import and read a short one, and brings pandas and Matplotlib with it
(`./run bench parsers`). The tests compare the two sample by sample.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io import mapped
from afdash.io.annotations import record_labels
from afdash.io.checks import CHUNK_BYTES, check_size, first_bytes, library_errors, listing, read_exactly, refuse_foreign
from afdash.io.recordings import packing
from afdash.io.recordings.draft import Draft, common_count, stretch
from afdash.io.recordings.options import NO_OPTIONS, ReadOptions
from afdash.io.recordings.units import MV_PER_FILE_UNIT, voltage_unit
from afdash.io.recordings.wfdb_header import DEFAULT_GAIN, Channel, Header, partner, read_header
from afdash.metadata.leads import clean_name, unique_names
from afdash.support import limits

# Bits per sample. The lowest value of each format marks a missing sample.
_BITS = {16: 16, 61: 16, 160: 16, 80: 8, 212: 12, 24: 24, 32: 32, 8: 8, 310: 10, 311: 10, 508: 8, 516: 16, 524: 24}
_DECODERS: dict[int, Callable[[bytes], np.ndarray]] = {
    16: lambda raw: np.frombuffer(raw, "<i2"),
    61: lambda raw: np.frombuffer(raw, ">i2"),
    160: lambda raw: (np.frombuffer(raw, "<u2") ^ 0x8000).view(np.int16),
    80: lambda raw: (np.frombuffer(raw, np.uint8) ^ 0x80).view(np.int8),
    212: packing.int12,
    24: packing.int24,
    32: lambda raw: np.frombuffer(raw, "<i4"),
    8: lambda raw: np.frombuffer(raw, np.int8),
    310: packing.int10_in_pairs,
    311: packing.int10,
}
_PADDING_FRAMES = 512  # writers may pad a file to a whole block, which is at most so many frames
_DIFFERENCES = 8  # the format that stores each sample's change


def read(path: Path, options: ReadOptions) -> Draft:
    header = read_header(path)
    if not options.has_window:  # the files' real size is checked later
        check_size(max(len(header.channels), 1), max(header.n_frames, 1), limits.MAX_UNPACKED_BYTES)
    draft = _join_segments(path, header, options) if header.segments else _read_segment(path, header, options)
    per_frame = samples_per_frame(path)
    files = [path, *(partner(path, name) for name in header.file_names if not header.segments)]
    n_samples = (draft.first or 0) + draft.signals.shape[1]
    draft.labels = record_labels(files, draft.fs_hz or options.fs_hz, n_samples, per_frame, draft.warnings)
    draft.time_of_day_s = header.time_of_day_s
    return draft


def samples_per_frame(path: Path) -> int:
    """Return how many samples of the recording, as it is read, one frame has. Annotations count time in frames."""
    header = read_header(path)
    if header.segments:
        parts = (read_header(partner(path, f"{name}.hea")) for name, count in header.segments if name != "~" and count)
        return max((channel.per_frame for part in parts for channel in part.channels), default=1)
    channels = [channel for channel in header.channels if not channel.is_null]
    names, units = [channel.name for channel in channels], [channel.unit for channel in channels]
    return common_count([channel.per_frame for channel in channels], names, units, []) if channels else 1


def _read_segment(path: Path, header: Header, options: ReadOptions = NO_OPTIONS) -> Draft:
    channels = [channel for channel in header.channels if not channel.is_null]
    if not channels:
        raise InputError("The header names no signals, so the record holds no samples.")
    names, units = [channel.name for channel in channels], [channel.unit for channel in channels]
    groups = [list(group) for _, group in groupby(channels, lambda channel: channel.file)]
    if len(groups) != len({channel.file for channel in channels}):
        raise InputError("The header is damaged: the signals of one file must be listed one after another.")
    files = [partner(path, group[0].file) for group in groups]
    warnings: list[str] = []
    if null := [channel.name or "a signal" for channel in header.channels if channel.is_null]:
        warnings.append(f"The header lists these signals without storing them: {listing(null)}.")
    n_frames = min(_count_frames(f, group, header.n_frames, warnings) for f, group in zip(files, groups, strict=True))
    per_frame = common_count([channel.per_frame for channel in channels], names, units, warnings)
    fs_hz = header.fs_hz and header.fs_hz * per_frame
    window = options.window(fs_hz, n_frames * per_frame)
    fastest = max(channel.per_frame for channel in channels)
    check_size(len(channels), len(window) * fastest / per_frame, sum(file.stat().st_size for file in files))
    signals = mapped.allocate(len(channels), len(window))
    margin = 1 + max(channel.skew for channel in channels)  # frames after a block, for interpolation and for skew
    is_summed = any(channel.format == _DIFFERENCES for channel in channels)  # then all is one block, from the start
    for span in mapped.spans(signals, least=len(window) if is_summed else margin * per_frame):
        wanted = window[span]
        # Whole frames are decoded, from one at which no packed group is split.
        first = 0 if is_summed else wanted.start // per_frame // 6 * 6
        frames = range(first, min(math.ceil(wanted.stop / per_frame) + margin, n_frames))
        check_size(len(channels), len(frames) * fastest)
        decoded = np.empty((len(channels), len(frames) * per_frame), np.float32)
        rows = iter(decoded)
        for file, group in zip(files, groups, strict=True):
            _fill(file, group, frames, [next(rows) for _ in group])
        signals[:, span] = decoded[:, wanted.start - first * per_frame :][:, : len(wanted)]
    uncalibrated = [name for name, channel in zip(unique_names(names), channels, strict=True) if not channel.gain]
    if uncalibrated:
        warnings.append(f"The header gives no gain, so amplitudes are uncalibrated in {listing(uncalibrated)}.")
    return Draft(signals, fs_hz, names, units, warnings, first=window.start)


def _count_frames(file: Path, group: Sequence[Channel], declared: int, warnings: list[str]) -> int:
    first, name = group[0], clean_name(file.name)
    if first.format not in _BITS or any(channel.format != first.format for channel in group):
        raise InputError(f"The signals in {name} must share one of the WFDB formats {listing(map(str, _BITS), 20)}.")
    if first.format not in _DECODERS:
        if not declared:
            raise InputError(f"The header must state the number of samples for WFDB format {first.format}.")
        return declared
    width = sum(channel.per_frame for channel in group)
    if file.suffix.lower() == ".mat":
        _check_matlab_layout(file, first, width)
    present = max(0, file.stat().st_size - first.offset_bytes) // (_sample_bytes(first.format) * width)
    if present < max(declared, 1):
        try:
            refuse_foreign(file, "a signal file")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        raise InputError(f"The signal file {name} is cut short: it holds {present:,} of {declared:,} samples per lead.")
    if 0 < declared < present - _PADDING_FRAMES:
        warnings.append(f"{name} holds {present:,} samples per lead; the header's {declared:,} were read.")
    return declared or present


def _check_matlab_layout(file: Path, first: Channel, width: int) -> None:
    """Refuse a MAT file that was saved again.

    A header points at its raw bytes, which MATLAB then compresses or reorders.
    """
    start = first_bytes(file, 192)
    if start.startswith(b"MATLAB"):
        intact = first.offset_bytes >= 176 and start[128:132] == b"\x0e\0\0\0"
    else:
        intact = first.offset_bytes != 24 or start[4:8] == width.to_bytes(4, "little")
    if not intact and start:
        raise InputError(f"{clean_name(file.name)} is not laid out as the header says. Open it without the header.")


def _fill(file: Path, group: Sequence[Channel], wanted: range, rows: Sequence[np.ndarray]) -> None:
    """Decode one signal file into the rows of its channels, in physical units."""
    lengths = [len(wanted) * channel.per_frame for channel in group]
    leads = [row if len(row) == n else np.empty(n, np.float32) for row, n in zip(rows, lengths, strict=True)]
    missing = None if group[0].format == _DIFFERENCES else -(1 << _BITS[group[0].format] - 1)
    done = 0
    for frames in (_frames if group[0].format in _DECODERS else _flac_frames)(file, group, wanted):
        column = 0
        for channel, lead in zip(group, leads, strict=True):
            digital = frames[:, column : column + channel.per_frame].ravel()
            physical = (digital - channel.baseline) / (channel.gain or DEFAULT_GAIN)
            physical[digital == missing] = np.nan
            lead[done * channel.per_frame :][: len(physical)] = physical
            column += channel.per_frame
        done += len(frames)
    for channel, lead, row in zip(group, leads, rows, strict=True):
        if shift := min(channel.skew * channel.per_frame, len(lead)):
            lead[:-shift] = lead[shift:]
            lead[-shift:] = np.nan
        if lead is not row:
            stretch(lead, row)


def _sample_bytes(format: int) -> Fraction:
    return Fraction(4, 3) if _BITS[format] == 10 else Fraction(_BITS[format], 8)


def _frames(file: Path, group: Sequence[Channel], wanted: range) -> Iterator[np.ndarray]:
    width, format = sum(channel.per_frame for channel in group), group[0].format
    step = 6 * max(1, CHUNK_BYTES // (48 * width))  # so that packed pairs and triples are never split
    group_bytes, group_samples = _sample_bytes(format).as_integer_ratio()
    latest = [channel.first_value for channel in group]
    with file.open("rb") as stream:
        stream.seek(group[0].offset_bytes + wanted.start * width * group_bytes // group_samples)
        for start in wanted[::step]:
            count = min(step, wanted.stop - start) * width
            needed = math.ceil(count * _sample_bytes(format))  # the file may end inside its last packed group
            raw = read_exactly(stream, needed) + stream.read(-needed % group_bytes)
            frames = _DECODERS[format](raw)[:count].reshape(-1, width)
            if format == _DIFFERENCES:
                frames, latest = _summed(frames, group, latest)
            yield frames


def _summed(changes: np.ndarray, group: Sequence[Channel], latest: Sequence[int]) -> tuple[np.ndarray, list[int]]:
    """Return frames of samples from frames of changes, and each channel's last sample."""
    columns = np.hsplit(changes, np.cumsum([channel.per_frame for channel in group[:-1]], dtype=int))
    leads = [start + own.cumsum(dtype=np.int64).reshape(own.shape) for own, start in zip(columns, latest, strict=True)]
    return np.hstack(leads), [int(lead[-1, -1]) for lead in leads]


def _flac_frames(file: Path, group: Sequence[Channel], wanted: range) -> Iterator[np.ndarray]:
    """Yield the frames of a FLAC file, which an audio library unpacks. The header's offset counts samples here."""
    import soundfile

    first, name = group[0], clean_name(file.name)
    step = max(1, CHUNK_BYTES // (16 * len(group) * first.per_frame))
    with library_errors("a WFDB record"), file.open("rb") as stream:
        if first_bytes(file, 4) != b"fLaC":
            raise InputError(f"{name} is not a FLAC file, which the header's format {first.format} means.")
        with soundfile.SoundFile(stream) as sound:
            bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}[sound.subtype]
            rates = {channel.per_frame for channel in group}
            if sound.channels != len(group) or bits > _BITS[first.format] or len(rates) > 1:
                raise InputError(f"{name} differs in its signals or their resolution from what the header says.")
            sound.seek(first.offset_bytes + wanted.start * first.per_frame)
            for start in wanted[::step]:
                count = min(step, wanted.stop - start)
                samples = sound.read(count * first.per_frame, "int32", always_2d=True) >> 32 - bits
                yield samples.reshape(count, first.per_frame, len(group)).swapaxes(1, 2).reshape(count, -1)


def _join_segments(path: Path, header: Header, options: ReadOptions) -> Draft:
    """Read a multi-segment record, with its leads matched by name. Null segments and absent leads are gaps."""
    parts: list[tuple[int, int, Path, Header]] = []
    units: dict[str, str] = {}
    files: set[Path] = set()
    total = 0
    for name, n_frames in header.segments:
        if name != "~" and n_frames:
            part_path = partner(path, f"{name}.hea")
            part = read_header(part_path)
            if part.segments or part.n_frames != n_frames or part.fs_hz != header.fs_hz:
                raise InputError(f"The segment {clean_name(name)} differs in length or rate from what the header says.")
            if stored := [channel for channel in part.channels if not channel.is_null]:
                parts.append((total, n_frames, part_path, part))
                files.update(partner(part_path, channel.file) for channel in stored)
            for lead, channel in zip(unique_names(c.name for c in stored), stored, strict=True):
                units.setdefault(lead, channel.unit)
        total += n_frames
        check_size(max(len(units), 1), max(total, 1), limits.MAX_UNPACKED_BYTES)
    per_frame = samples_per_frame(path)
    fs_hz = header.fs_hz and header.fs_hz * per_frame
    window = options.window(fs_hz, total * per_frame)
    check_size(len(units), len(window), sum(file.stat().st_size for file in files))
    signals = mapped.allocate(len(units), len(window))
    mapped.fill(signals, np.nan)
    names, warnings = list(units), []
    for start, n_frames, part_path, part in parts:
        first, n_samples = start * per_frame - window.start, n_frames * per_frame  # its place within the window
        if first >= len(window) or first + n_samples <= 0:
            continue
        draft = _read_segment(part_path, part)
        warnings += draft.warnings
        for lead, unit, samples in zip(unique_names(draft.names), draft.units, draft.signals, strict=True):
            own, common = (MV_PER_FILE_UNIT[voltage_unit(text) or "mV"] for text in (unit, units[lead]))
            for block in mapped.blocks(samples):
                block *= own / common
            target = signals[names.index(lead), max(first, 0) : first + n_samples]
            stretch(samples, target, n_samples, max(-first, 0))
        del draft, samples  # before the next segment is read
    return Draft(signals, fs_hz, names, list(units.values()), list(dict.fromkeys(warnings)), first=window.start)
