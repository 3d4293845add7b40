"""SCP-ECG (EN 1064): the rhythm data of section 6, with the reference beat put back and decimation undone.

Parsed here because `ecgdatakit`, the tests' oracle, refuses bimodal compression and allocates whatever length a lead
declares. Of section 1, which describes the patient, only the time of day is looked at.
"""

import binascii
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size, first_bytes
from afdash.io.recordings.devices import healforce
from afdash.io.recordings.devices.cart_leads import LEAD_CODES, with_limb_leads
from afdash.io.recordings.devices.recognise import is_scp
from afdash.io.recordings.devices.scp_coding import DEFAULT_TABLE, Table, damaged, decode, fields, read_tables
from afdash.io.recordings.devices.traces import Trace, aligned
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import Kind

MAX_SECTION_BYTES = 2 << 20  # 32 leads of the 64 kB that the standard allows for one
MAX_VALUES = 8_000_000

_HEADER_BYTES = 16
_SECTION_0_AT = 6  # counted from 0. The standard counts from 1
_PATIENT, _TABLES, _LEADS, _BEATS, _REFERENCE, _RHYTHM, _LONG_TERM = 1, 2, 3, 4, 5, 6, 12
_TIME_TAG, _LAST_TAG = 26, 255
_VERSION_3 = 30
_CALIBRATION = {*range(31, 61), *range(79, 86)}  # lead codes, until version 3 gave them to derived leads
_PADDING_VALUES = 16  # that the bits which fill a lead's last two bytes may decode to


@dataclass(frozen=True)
class _Waves:
    """Section 5 or 6, still packed."""

    step_nv: int
    interval_us: int
    order: int
    flag: int
    leads: list[bytes]


@dataclass(frozen=True)
class _Beats:
    """Section 4. Samples are counted from 1, and spans include both ends."""

    reference_ms: int
    fiducial: int  # within the reference beat
    subtracted: list[tuple[int, ...]]  # first sample, fiducial and last sample
    protected: list[tuple[int, ...]]  # first and last sample that were not decimated


def read(path: Path, options: ReadOptions) -> Draft:
    if not is_scp(first_bytes(path)):
        raise InputError("The file is not an SCP-ECG file: it does not begin like one.")
    warnings: list[str] = []
    sections, version, is_healforce = _sections(path, warnings)
    if is_healforce:
        found = healforce.draft(sections[_LEADS], sections[_RHYTHM])
        found.time_of_day_s = _start_time(sections.get(_PATIENT, b""))
        return found
    n_leads, flags = fields("BB", sections[_LEADS], 0, "its list of leads")
    leads = [fields("IIB", sections[_LEADS], 2 + 9 * row, "its list of leads") for row in range(n_leads)]
    leads = [(max(first, 1), last + (first == 0), code) for first, last, code in leads]
    check_size(n_leads, min((last - first + 1 for first, last, _ in leads), default=0))
    if n_leads * max(last for _, last, _ in leads) > MAX_VALUES:
        raise InputError(f"The SCP-ECG file announces more than the limit of {MAX_VALUES:,} values.")
    rhythm = _waves(sections[_RHYTHM], n_leads, "its rhythm data")
    tables = read_tables(sections[_TABLES]) if _TABLES in sections else []
    if version >= _VERSION_3:  # the flag now says whether Huffman codes are used
        tables = (tables or [DEFAULT_TABLE]) if rhythm.flag else []
    samples = [
        decode(data, tables, rhythm.order, last - first + 1) * float(rhythm.step_nv or 1000)
        for data, (first, last, _) in zip(rhythm.leads, leads, strict=True)
    ]
    interval_us, is_subtracted, is_bimodal = rhythm.interval_us, flags & 1, rhythm.flag and version < _VERSION_3
    if is_subtracted or is_bimodal:
        beats = _beats(sections.get(_BEATS, b""))
        reference = _waves(sections.get(_REFERENCE, b""), n_leads, "its reference beat")
        interval_us = reference.interval_us
        if not interval_us or rhythm.interval_us % interval_us or not rhythm.interval_us:
            raise damaged("its sampling intervals")
        if (factor := rhythm.interval_us // interval_us) > 1:
            samples = _undecimated(samples, leads, beats.protected if is_bimodal else [], factor)
            warnings.append(f"Between the QRS complexes the file keeps one sample in {factor}; they were interpolated.")
    if any(len(values) <= last - first for values, (first, last, _) in zip(samples, leads, strict=True)):
        raise damaged("its rhythm data")
    if is_subtracted:
        for values, data, (first, _, _) in zip(samples, reference.leads, leads, strict=True):
            _add_reference(values, first, _reference_beat(data, reference, tables, beats), beats)
    calibration = Kind("other", "The file marks it as a calibration signal.")
    traces = [
        Trace(
            LEAD_CODES.get(code, ""),
            values / 1000,
            "uV" if rhythm.step_nv else "",
            1e6 / interval_us if interval_us else 0,
            (first - 1) * interval_us / 1e6,
            kind=calibration if code in _CALIBRATION and version < _VERSION_3 else None,
        )
        for values, (first, _, code) in zip(samples, leads, strict=True)
    ]
    found = aligned(traces, warnings)
    found.time_of_day_s = _start_time(sections.get(_PATIENT, b""))
    return with_limb_leads(found)


def _sections(path: Path, warnings: list[str]) -> tuple[dict[int, bytes], int, bool]:
    """Return the bodies of sections 1 to 6, the protocol's version, and whether the file is in Heal Force's dialect."""
    start = first_bytes(path, 1 << 16)
    length, version = fields("IxB", start, 10, "its first section")
    n_pointers = (min(length, len(start) - 6) - _HEADER_BYTES) // 10
    pointers = [fields("HII", start, 6 + _HEADER_BYTES + 10 * row, "its first section") for row in range(n_pointers)]
    places = {number: (size, position) for number, size, position in pointers if size > _HEADER_BYTES and position}
    is_healforce = places.get(0, (0, 0))[1] == _SECTION_0_AT
    sections = {}
    with path.open("rb") as file:
        for number in sorted(places.keys() & range(_PATIENT, _RHYTHM + 1)):
            size, position = places[number]
            file.seek(position if is_healforce else position - 1)
            data = file.read(min(size, MAX_SECTION_BYTES))
            checksum, own_number = fields("HH", data, 0, f"section {number}")
            if len(data) < size or own_number != number:
                raise damaged(f"section {number}")
            # Anonymisers rewrite section 1 without its checksum.
            if number != _PATIENT and not is_healforce and checksum not in (0, binascii.crc_hqx(data[2:], 0xFFFF)):
                warnings.append(f"The checksum of section {number} is wrong: the signals may be changed or damaged.")
            sections[number] = data[_HEADER_BYTES:]
    if _RHYTHM not in sections and _LONG_TERM in places and version >= _VERSION_3:
        raise InputError("The SCP-ECG file holds a long-term recording (section 12), which is not read. Export EDF.")
    if _RHYTHM not in sections or _LEADS not in sections:
        raise InputError("The SCP-ECG file holds no rhythm strip. A reference beat cannot be analysed.")
    return sections, version, is_healforce


def _waves(section: bytes, n_leads: int, what: str) -> _Waves:
    step_nv, interval_us, order, flag, *sizes = fields(f"HHBB{n_leads}H", section, 0, what)
    ends = (6 + 2 * n_leads + np.cumsum(sizes)).tolist()
    if order > 2 or ends[-1] > len(section):
        raise damaged(what)
    leads = [section[end - size : end] for size, end in zip(sizes, ends, strict=True)]
    return _Waves(step_nv, interval_us, order, flag, leads)


def _beats(section: bytes) -> _Beats:
    what = "its list of beats"
    reference_ms, fiducial, count = fields("HHH", section, 0, what)
    zones = [fields("HIII", section, 6 + 14 * row, what) for row in range(count)]
    has_protected = len(section) >= 6 + 22 * count
    protected = [fields("II", section, 6 + 14 * count + 8 * row, what) for row in range(count if has_protected else 0)]
    subtracted = [zone[1:] for zone in zones if zone[0] == 0 and zone[3]]  # only beats of the reference's type
    if sum(last - first for first, _, last in subtracted if last > first) > MAX_VALUES:
        raise damaged(what)
    return _Beats(reference_ms, fiducial, subtracted, [span for span in protected if span[1]])


def _reference_beat(data: bytes, reference: _Waves, tables: list[Table], beats: _Beats) -> np.ndarray:
    count = beats.reference_ms * 1000 // reference.interval_us
    values = decode(data, tables, reference.order, count + 1)
    if not 0 < count <= len(values):
        raise damaged("its reference beat")
    return values * float(reference.step_nv)


def _add_reference(values: np.ndarray, lead_first: int, beat: np.ndarray, beats: _Beats) -> None:
    for first, fiducial, last in beats.subtracted:
        beat_first = fiducial - beats.fiducial + 1
        first = max(first, lead_first, beat_first)
        stop = min(last + 1, lead_first + len(values), beat_first + len(beat))
        if stop > first:
            values[first - lead_first : stop - lead_first] += beat[first - beat_first : stop - beat_first]


def _undecimated(
    samples: list[np.ndarray], leads: list[tuple[int, ...]], protected: list[tuple[int, ...]], factor: int
) -> list[np.ndarray]:
    """Interpolate back to the full rate.

    Writers keep, average or drop the samples after a stretch's last whole group, and the count tells which.
    """
    for rest in ("kept", "averaged", "dropped"):
        places = {(first, last): _places(first, last, protected, factor, rest) for first, last, _ in set(leads)}
        own = [places[first, last] for first, last, _ in leads]
        if all(
            len(at) and 0 <= len(values) - len(at) < _PADDING_VALUES for values, at in zip(samples, own, strict=True)
        ):
            return [
                np.interp(np.arange(first, last + 1), at, values[: len(at)])
                for values, at, (first, last, _) in zip(samples, own, leads, strict=True)
            ]
    raise damaged("its rhythm data")


def _places(first: int, last: int, protected: list[tuple[int, ...]], factor: int, rest: str) -> np.ndarray:
    """Return the sample number of each stored value. An average belongs to the middle of its group."""
    is_protected = np.zeros(last - first + 1, bool)
    for begin, end in protected:
        is_protected[max(begin - first, 0) : max(end - first + 1, 0)] = True
    edges = np.r_[0, np.flatnonzero(np.diff(is_protected)) + 1, len(is_protected)]
    places = []
    for begin, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        if is_protected[begin]:
            places.append(np.arange(begin, stop))
            continue
        grouped = stop - (stop - begin) % factor
        places.append(np.arange(begin, grouped, factor) + (factor - 1) / 2)
        if grouped < stop and rest != "dropped":
            places.append(np.arange(grouped, stop) if rest == "kept" else np.array([(grouped + stop - 1) / 2]))
    return first + np.concatenate(places)


def _start_time(section: bytes) -> float | None:
    at = 0
    while at + 6 <= len(section) and section[at] != _LAST_TAG:
        if section[at] == _TIME_TAG:
            return time_of_day_s(":".join(map(str, section[at + 3 : at + 6])))
        at += 3 + int.from_bytes(section[at + 1 : at + 3], "little")
    return None
