"""EDF, EDF+ and BDF, converted block by block, so that a file may have more samples than the memory holds.

Parsed here because `edfio`, which is as fast, needs twice the memory for a day's recording (`./run bench parsers`),
and gives the samples of an interrupted recording (EDF+D) without their gaps. The tests compare it with pyEDFlib.

The header's patient, recording and date fields are never decoded, and no error quotes the header. Of the
annotations, only recognised rhythm labels are kept.
"""

import math
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from afdash.errors import InputError
from afdash.io import mapped
from afdash.io.checks import CHUNK_BYTES, check_size, listing, read_exactly
from afdash.io.containers.text import decode
from afdash.io.recordings import edf_annotations, packing
from afdash.io.recordings.draft import Draft, common_count, stretch
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import DAY_S, time_of_day_s
from afdash.support import limits

PAUSE_S = 1.0  # longer than any gap that preprocessing bridges
_MOST_PAUSES_PER_S = 1.0  # nobody pauses so often; another maker's Status channel uses the bit for something else
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_PATIENT_AND_DATE = slice(8, 176)
_NOBODY = b"01.01.85".rjust(168)  # the date that EDF+ gives to a file without one
_ONSET = re.compile(rb"[-+]\d{1,12}(?:\.\d{0,20})?(?=[\x14\x15])")
# The per-signal fields, each stored for all signals in turn.
_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
}


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    start: int  # within a record, in samples
    count: int
    gain: float  # NaN if the header's ranges are unusable
    offset: float


@dataclass(frozen=True)
class _Header:
    sample_bytes: int
    discontinuous: bool
    record_s: float
    n_records: int
    signals: list[_Signal]
    time_of_day_s: float | None

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * (self.signals[-1].start + self.signals[-1].count)

    @property
    def annotation_spans(self) -> list[slice]:
        """Return the bytes of each annotation signal within a record."""
        size = self.sample_bytes
        return [slice(s.start * size, (s.start + s.count) * size) for s in self.signals if s.label in _ANNOTATIONS]


class _Run(NamedTuple):
    """A stretch without a gap, in samples at the common rate."""

    stored: int  # where it begins among the samples in the file
    length: int
    start: int  # where it begins in the recording


def read(path: Path, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    with path.open("rb") as file:
        header = _read_header(file, path.stat().st_size, warnings)
        leads = [signal for signal in header.signals if signal.label not in _ANNOTATIONS and signal.count]
        if not leads:
            raise InputError("The file holds annotations only, and no signals.")
        names, units = [lead.label for lead in leads], [lead.unit for lead in leads]
        count = common_count([lead.count for lead in leads], names, units, warnings)
        fs_hz = count / header.record_s if header.record_s > 0 else None
        if header.discontinuous:
            runs = _runs(file, header, count, warnings)
        else:
            runs = _runs_between_pauses(file, header, count, options.fs_hz or fs_hz or count, warnings)
        n_samples = runs[-1].start + runs[-1].length
        window = options.window(fs_hz, n_samples)
        fastest = max(lead.count for lead in leads)
        check_size(len(leads), len(window) * fastest / count, path.stat().st_size)
        check_size(len(leads), fastest)  # a record is decoded as a whole
        signals = mapped.allocate(len(leads), len(window))
        done = 0
        for run in runs:
            first, stop = max(run.start, window.start), min(run.start + run.length, window.stop)
            if first < stop:
                mapped.fill(signals[:, done : first - window.start], np.nan)
                done = stop - window.start
                _fill_span(
                    file, header, leads, count, run.stored + first - run.start, signals[:, first - window.start : done]
                )
        mapped.fill(signals[:, done:], np.nan)
        labels, late_s = edf_annotations.read_labels(_annotations(file, header), fs_hz or options.fs_hz or 0, n_samples)
    if unscaled := [lead.label for lead in leads if np.isnan(lead.gain)]:
        warnings.append(f"The header gives no usable range, so amplitudes are uncalibrated in {listing(unscaled)}.")
    start_s = header.time_of_day_s and (header.time_of_day_s + max(late_s, 0)) % DAY_S
    return Draft(signals, fs_hz, names, units, warnings, time_of_day_s=start_s, labels=labels, first=window.start)


def copy_without_text(path: Path, target: Path) -> None:
    """Copy the file without the patient, the date, or any annotation's text that is not a rhythm label."""
    with path.open("rb") as source, target.open("wb") as copy:
        header = _read_header(source, path.stat().st_size, [])
        source.seek(0)
        start = bytearray(source.read(256 * (len(header.signals) + 1)))
        start[_PATIENT_AND_DATE] = _NOBODY
        _blank_free_fields(start, len(header.signals))
        copy.write(start)
        if not header.annotation_spans:
            shutil.copyfileobj(source, copy)
        while record := bytearray(source.read(header.record_bytes)):
            for span in header.annotation_spans:
                record[span] = edf_annotations.without_free_text(bytes(record[span]))
            copy.write(record)


def _blank_free_fields(header: bytearray, n_signals: int) -> None:
    """Blank the transducers, the filters and the reserved fields. They may hold any text, and none is read."""
    kind = re.match(rb"[EB]DF\+[CD]|24BIT|...\+D", header[192:236], re.DOTALL)
    header[192:236] = (kind[0] if kind else b"").ljust(44)
    at = 256
    for name, width in (*_WIDTHS.items(), ("reserved", 32)):
        if name in ("transducer", "filter", "reserved"):
            header[at : at + width * n_signals] = b" " * (width * n_signals)
        at += width * n_signals


def _annotations(file: BinaryIO, header: _Header) -> Iterator[bytes]:
    spans, size = header.annotation_spans, header.record_bytes
    for raw in _records(file, header, 0, header.n_records) if spans else ():
        yield b"\0".join(raw[at + span.start : at + span.stop] for at in range(0, len(raw), size) for span in spans)


def _number(field: bytes) -> float:
    try:
        value = float(field.strip(b"\0 ").replace(b",", b"."))
    except ValueError:
        return np.nan
    return value if abs(value) < 1e30 else np.nan


def _read_header(file: BinaryIO, file_bytes: int, warnings: list[str]) -> _Header:
    fixed = file.read(256)
    if not fixed.startswith((b"0 ", b"0\0", b"\xffBIOSEMI")):
        raise InputError("The file is not an EDF or BDF file: it does not begin like one.")
    n_signals = _number(fixed[252:256])
    if len(fixed) == 256 and not (n_signals >= 1 and n_signals.is_integer()):
        raise InputError("The file is not an EDF or BDF file, or its header is damaged: it gives no number of signals.")
    if not file_bytes >= 256 * (n_signals + 1):
        raise InputError("The file is cut short inside its header.")
    fields = {name: [file.read(width) for _ in range(int(n_signals))] for name, width in _WIDTHS.items()}
    signals: list[_Signal] = []
    start = 0
    for label, _, unit, *ranges, _, samples in zip(*fields.values(), strict=True):
        count = _number(samples)
        if not (count >= 0 and count.is_integer()):
            raise InputError(f"The header is damaged: signal {len(signals) + 1} has no number of samples per record.")
        low, high, digital_low, digital_high = map(_number, ranges)
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low and high != low else np.nan
        texts = (decode(text).strip("\0 ") for text in (label, unit.replace(b"\xe6V", b"uV")))  # µ on DOS
        signals.append(_Signal(next(texts), next(texts), start, int(count), gain, low - gain * digital_low))
        start += int(count)
    if not start:
        raise InputError("The file holds no samples.")
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    n_records = _count_records(
        _number(fixed[236:244]), file_bytes - 256 * (len(signals) + 1), start * sample_bytes, warnings
    )
    start_s = time_of_day_s(fixed[176:184].decode("latin-1"))
    return _Header(sample_bytes, fixed[195:197] == b"+D", _number(fixed[244:252]), n_records, signals, start_s)


def _count_records(declared: float, data_bytes: int, record_bytes: int, warnings: list[str]) -> int:
    present, rest = divmod(data_bytes, record_bytes)
    if not present:
        raise InputError("The file is cut short: it does not hold one whole data record.")
    if not declared >= 1:
        warnings.append(f"The header does not count its data records; the {present} whole ones present were read.")
    elif present < declared:
        warnings.append(f"The file is cut short: {present} whole data records of {declared:.0f} were read.")
    elif present > declared or rest:
        warnings.append(f"The file goes on after the {declared:.0f} data records of its header; the rest was not read.")
        return int(declared)
    return present


def _records(file: BinaryIO, header: _Header, first: int, n_records: int) -> Iterator[bytes]:
    file.seek(256 * (len(header.signals) + 1) + first * header.record_bytes)
    step = max(1, CHUNK_BYTES // header.record_bytes)
    for done in range(0, n_records, step):
        yield read_exactly(file, min(step, n_records - done) * header.record_bytes)


def _runs(file: BinaryIO, header: _Header, count: int, warnings: list[str]) -> list[_Run]:
    """Find the stretches without a gap, from the start times of an EDF+D file's records."""
    clock = next((signal for signal in header.signals if signal.label in _ANNOTATIONS), None)
    if clock is None or not header.record_s > 1e-9:
        raise InputError("The file is discontinuous (EDF+D) but does not say when its records begin.")
    onsets: list[float] = []
    for raw in _records(file, header, 0, header.n_records):
        for at in range(clock.start * header.sample_bytes, len(raw), header.record_bytes):
            if not (onset := _ONSET.match(raw, at, at + clock.count * header.sample_bytes)):
                raise InputError(f"The file is discontinuous (EDF+D), and record {len(onsets) + 1} has no start time.")
            onsets.append(float(onset[0]))
    gaps = (np.diff(onsets) / header.record_s - 1) * count
    if (gaps < -1).any():
        raise InputError("The file is discontinuous (EDF+D), and its records overlap or are out of order.")
    firsts = np.r_[0, np.flatnonzero(gaps > 0.5) + 1]
    check_size(1, header.n_records * count + gaps[gaps > 0.5].sum(), header.n_records * header.record_bytes)
    starts = firsts * count + np.r_[0, np.cumsum(np.rint(gaps[gaps > 0.5]))].astype(int)
    if len(firsts) > 1:
        lost_s = gaps[gaps > 0.5].sum() * header.record_s / count
        warnings.append(f"The recording was interrupted {len(firsts) - 1} time(s), for {lost_s:.6g} s; gaps are kept.")
    lengths = np.diff(firsts, append=header.n_records) * count
    return list(map(_Run, (firsts * count).tolist(), lengths.tolist(), starts.tolist()))


def _runs_between_pauses(file: BinaryIO, header: _Header, count: int, fs_hz: float, warnings: list[str]) -> list[_Run]:
    """Find the stretches between pauses.

    BioSemi raises a bit of the Status channel whenever saving starts again, but does not record how long it paused.
    """
    total = header.n_records * count
    status = next((each for each in header.signals if each.label.lower() == "status" and each.count), None)
    if header.sample_bytes != 3 or status is None:
        return [_Run(0, total, 0)]
    third_bytes = bytearray()
    for record in range(header.n_records):
        file.seek(256 * (len(header.signals) + 1) + record * header.record_bytes + 3 * status.start)
        third_bytes += read_exactly(file, 3 * status.count)[2::3]
    is_new = np.frombuffer(third_bytes, np.uint8) & 1  # bit 16
    resumed = np.unique((np.flatnonzero(is_new[1:] > is_new[:-1]) + 1) * count // status.count)
    if len(resumed) > _MOST_PAUSES_PER_S * total / fs_hz:
        return [_Run(0, total, 0)]
    firsts = np.union1d(resumed, [0])
    if len(firsts) > 1:
        warnings.append(
            f"The recording was paused {len(firsts) - 1} time(s), first at {firsts[1] / fs_hz:g} s. The file does not "
            f"say for how long, so each pause is a gap of {PAUSE_S:g} s, and later times are not those of the clock."
        )
    starts = firsts + np.arange(len(firsts)) * math.ceil(PAUSE_S * min(fs_hz, limits.MAX_FS_HZ))
    return list(map(_Run, firsts.tolist(), np.diff(firsts, append=total).tolist(), starts.tolist()))


def _fill_span(file: BinaryIO, header: _Header, leads: list[_Signal], count: int, first: int, out: np.ndarray) -> None:
    """Fill `out` with the stored samples from `first` on, block by block. Only whole records can be decoded."""
    end = math.ceil((first + out.shape[1]) / count)
    is_resampled = any(lead.count != count for lead in leads)
    for span in mapped.spans(out, least=count):
        record, skipped = divmod(first + span.start, count)
        stop = math.ceil((first + span.stop) / count)
        if is_resampled:  # a slower channel is interpolated towards its next sample, which is in the next record
            stop = min(stop + 1, end)
        block, n_samples = out[:, span], (stop - record) * count
        whole = block if n_samples == block.shape[1] else np.empty((len(out), n_samples), np.float32)
        _fill(file, header, leads, record, stop - record, whole)
        if whole is not block:
            block[:] = whole[:, skipped : skipped + block.shape[1]]


def _fill(file: BinaryIO, header: _Header, leads: list[_Signal], first: int, n_records: int, out: np.ndarray) -> None:
    lengths = [n_records * lead.count for lead in leads]
    rows = [row if len(row) == n else np.empty(n, np.float32) for row, n in zip(out, lengths, strict=True)]
    done = 0
    for raw in _records(file, header, first, n_records):
        digital = packing.int24(raw) if header.sample_bytes == 3 else np.frombuffer(raw, "<i2")
        records = digital.reshape(len(raw) // header.record_bytes, -1)
        for lead, row in zip(leads, rows, strict=True):
            values = records[:, lead.start : lead.start + lead.count].ravel()
            row[done * lead.count :][: len(values)] = (
                values if np.isnan(lead.gain) else values * lead.gain + lead.offset
            )
        done += len(records)
    for row, target in zip(rows, out, strict=True):
        if len(row) != len(target):
            stretch(row, target)
