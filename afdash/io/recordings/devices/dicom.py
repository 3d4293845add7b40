"""DICOM waveforms. Only the waveform sequence is parsed, so no patient's name, birth date or id is ever read."""

import logging
import re
import zlib
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.filereader import read_file_meta_info
from pydicom.uid import DeflatedExplicitVRLittleEndian

from afdash.errors import InputError
from afdash.io.checks import check_size, choose, first_bytes, library_errors
from afdash.io.containers.archive import max_inflated_bytes, too_large_unpacked
from afdash.io.recordings.devices.cart_leads import LEAD_CODES, with_limb_leads
from afdash.io.recordings.devices.traces import Trace, aligned
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.leads import Kind, clean_name

_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8"}
_SOURCE_NAMES = {f"{table}{code}": name for table in ("5.6.3-9-", "2:") for code, name in LEAD_CODES.items()}
_SNOMED = re.compile(r"\d{6,18}|[A-Z]\w?-\w{4,5}")  # a current code, or one of SNOMED RT in an older file
_DOUBTS = {"QUESTIONABLE", "UNCALIBRATED", "UNZEROED"}
_SHORTEST_PADDING_S = 0.5  # a live lead's noise moves it by a step well within this time
_USUAL_FS_HZ = 500  # only to measure runs by, while the rate is still to be asked for

logging.getLogger("pydicom").propagate = False  # its complaints about a damaged file quote the file


def read(path: Path, options: ReadOptions) -> Draft:
    if first_bytes(path)[128:132] != b"DICM":
        raise InputError("The file is not a DICOM file: it does not have the DICM mark.")
    warnings: list[str] = []
    with library_errors("a DICOM file"):
        data = path.read_bytes()
        meta = read_file_meta_info(path)
        if meta.get("TransferSyntaxUID") == DeflatedExplicitVRLittleEndian:
            _check_inflated_size(data[144 + meta.FileMetaInformationGroupLength :])
        dataset = pydicom.dcmread(BytesIO(data), specific_tags=["WaveformSequence"])
        if not dataset.get("WaveformSequence"):
            raise InputError("The DICOM file holds no waveform: it is an image or a report, or is cut short.")
        group = _choose_group(list(dataset.WaveformSequence), options.variable, warnings)
        return _draft(group, "<" if dataset.original_encoding[1] else ">", warnings)


def _check_inflated_size(packed: bytes) -> None:
    inflater, size, limit = zlib.decompressobj(-zlib.MAX_WBITS), 0, max_inflated_bytes(len(packed))
    for start in range(0, len(packed), 1 << 14):
        size += len(inflater.decompress(packed[start : start + (1 << 14)]))
        if size > limit:
            raise too_large_unpacked(limit)


def _choose_group(groups: list[Any], chosen: str | None, warnings: list[str]) -> Any:
    """Choose the rhythm strip, where the other groups are derived from it (median beats)."""
    named = {f"waveform {number}": group for number, group in enumerate(groups, 1)}
    original = [name for name, group in named.items() if group.get("WaveformOriginality") != "DERIVED"]
    name = choose(original if original and not chosen else list(named), chosen, "waveform")
    if len(groups) > 1 and not chosen:
        warnings.append(f"The recorded {name} was read, and not the {len(groups) - 1} derived from it.")
    return named[name]


def _draft(group: Any, order: str, warnings: list[str]) -> Draft:
    n_leads, n_samples = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    check_size(n_leads, n_samples)
    if group.WaveformSampleInterpretation not in _SAMPLE_TYPES:
        raise InputError("The DICOM waveform is stored as audio (µ-law or A-law), not as linear samples.")
    dtype = np.dtype(order + _SAMPLE_TYPES[group.WaveformSampleInterpretation])
    if len(group.WaveformData) < n_leads * n_samples * dtype.itemsize:
        raise InputError(f"The waveform is cut short: it holds fewer than its {n_samples:,} samples per lead.")
    digital = np.frombuffer(group.WaveformData, dtype, n_leads * n_samples).reshape(n_samples, n_leads).T
    fs_hz, padding = float(group.get("SamplingFrequency") or 0), group.get("WaveformPaddingValue")
    traces = []
    for channel, values in zip(group.ChannelDefinitionSequence, digital, strict=True):
        traces.append(_trace(channel, values, fs_hz, warnings))
        if isinstance(padding, bytes) and len(padding) >= dtype.itemsize:
            traces[-1].samples[_padded(values, int(np.frombuffer(padding, dtype, 1)[0]), fs_hz)] = np.nan
    return with_limb_leads(aligned(traces, warnings))


def _trace(channel: Any, values: np.ndarray, fs_hz: float, warnings: list[str]) -> Trace:
    def number(key: str, default: float = 0) -> float:
        return float(channel.get(key) or default)

    source, unit = (
        (channel.get(key) or [{}])[0] for key in ("ChannelSourceSequence", "ChannelSensitivityUnitsSequence")
    )
    code = str(source.get("CodeValue") or "")
    name = _SOURCE_NAMES.get(code, str(channel.get("ChannelLabel") or source.get("CodeMeaning") or ""))
    status = channel.get("ChannelStatus") or ()
    states = {str(state).strip().upper() for state in ([status] if isinstance(status, str) else status)}
    for state in sorted(states & _DOUBTS):
        warnings.append(f"The file marks lead {clean_name(name)} as {state.lower()}.")
    gain = number("ChannelSensitivity", 1) * number("ChannelSensitivityCorrectionFactor", 1)
    skew_s = number("ChannelTimeSkew") or number("ChannelSampleSkew") / (fs_hz or np.inf)
    return Trace(
        name,
        (values * gain + number("ChannelBaseline")).astype(np.float32),
        str(unit.get("CodeValue") or "").replace("[", "").replace("]", ""),
        fs_hz,
        skew_s + number("ChannelOffset") if fs_hz else 0,
        bool(states & {"DISCONNECTED", "INVALID"}),
        Kind("other", "The file marks it as test data.") if "TEST DATA" in states else _kind_of_source(code),
    )


def _kind_of_source(code: str) -> Kind | None:
    """Look the source up among DICOM's catheter sites (CID 3011) and haemodynamic signals (CID 3003)."""
    if not _SNOMED.fullmatch(code):
        return None
    from pydicom.sr import Code, codes  # slow to load

    source = Code(code, "SCT" if code.isdigit() else "SRT", "")
    if source in codes.cid3011:
        return Kind("intracardiac", "The file gives a site in the heart as its source.")
    return Kind("other", "The file marks it as a haemodynamic signal.") if source in codes.cid3003 else None


def _padded(values: np.ndarray, padding: int, fs_hz: float) -> np.ndarray:
    """Mark the padding.

    Carts also name 0 as the padding, so a value that the signal passes through counts only in long runs.
    """
    equal = values == padding
    others = values[~equal]
    if not others.size or (padding and not int(others.min()) <= padding <= int(others.max())):
        return equal
    edges = np.flatnonzero(np.diff(equal, prepend=False, append=False)).reshape(-1, 2)
    padded = np.zeros(len(values), bool)
    for first, stop in edges[np.diff(edges)[:, 0] >= _SHORTEST_PADDING_S * (fs_hz or _USUAL_FS_HZ)]:
        padded[first:stop] = True
    return padded
