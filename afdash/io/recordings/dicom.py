"""DICOM waveforms. Only the waveform sequence is parsed, so no patient's name, birth date or id is ever read."""

import logging
import zlib
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.dataset import FileMetaDataset
from pydicom.filereader import read_file_meta_info
from pydicom.uid import DeflatedExplicitVRLittleEndian, ImplicitVRLittleEndian

from afdash.errors import InputError
from afdash.io.checks import check_size, choose, first_bytes, library_errors
from afdash.io.containers.archive import max_inflated_bytes, too_large_unpacked
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.leads import STANDARD_LEADS

_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8"}
# The lead numbers that the SCP-ECG and MDC code tables share.
_LEAD_CODES = dict(zip((1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), STANDARD_LEADS, strict=True))
_SOURCE_NAMES = {f"{table}{code}": name for table in ("5.6.3-9-", "2:") for code, name in _LEAD_CODES.items()}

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


def copy_waveforms(path: Path, target: Path) -> None:
    """A DICOM file of the waveforms alone, from one that `read` has already opened."""
    dataset = pydicom.dcmread(path, specific_tags=["WaveformSequence"])
    dataset.remove_private_tags()
    meta = FileMetaDataset()
    meta.FileMetaInformationGroupLength = 0
    meta.TransferSyntaxUID = dataset.file_meta.get("TransferSyntaxUID", ImplicitVRLittleEndian)
    dataset.file_meta, dataset.preamble = meta, bytes(128)
    dataset.save_as(target)


def _check_inflated_size(packed: bytes) -> None:
    inflater, size, limit = zlib.decompressobj(-zlib.MAX_WBITS), 0, max_inflated_bytes(len(packed))
    for start in range(0, len(packed), 1 << 14):
        size += len(inflater.decompress(packed[start : start + (1 << 14)]))
        if size > limit:
            raise too_large_unpacked(limit)


def _choose_group(groups: list[Any], chosen: str | None, warnings: list[str]) -> Any:
    """The rhythm strip, where the other groups are derived from it (median beats)."""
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
    padding = group.get("WaveformPaddingValue")
    signals = np.empty(digital.shape, np.float32)
    names, units = [], []
    for channel, values, row in zip(group.ChannelDefinitionSequence, digital, signals, strict=True):
        gain = float(channel.get("ChannelSensitivity") or 1) * float(
            channel.get("ChannelSensitivityCorrectionFactor") or 1
        )
        row[:] = values * gain + float(channel.get("ChannelBaseline") or 0)
        if isinstance(padding, bytes) and len(padding) >= dtype.itemsize:
            row[values == np.frombuffer(padding, dtype, 1)[0]] = np.nan
        source, unit = (
            (channel.get(key) or [{}])[0] for key in ("ChannelSourceSequence", "ChannelSensitivityUnitsSequence")
        )
        label = channel.get("ChannelLabel") or source.get("CodeMeaning") or ""
        names.append(_SOURCE_NAMES.get(str(source.get("CodeValue")), str(label)))
        units.append(str(unit.get("CodeValue") or "").replace("[", "").replace("]", ""))
    return Draft(signals, float(group.get("SamplingFrequency") or 0) or None, names, units, warnings, counts=True)
