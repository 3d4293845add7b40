"""The ISHNE format of Holter recorders: a fixed header, free text, and frames of 16-bit samples.

Parsed here, piece by piece, because `ecgdatakit` needs more memory for a day's recording (`./run bench parsers`) and
cannot read a window of it. The header's names, id and dates are skipped.
"""

import struct
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io import mapped
from afdash.io.annotations import is_annotation_file
from afdash.io.checks import check_size, first_bytes, listing, read_exactly
from afdash.io.recordings.devices.cart_leads import with_limb_leads
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import STANDARD_LEADS, clean_name, unique_names

_HEADER_BYTES = 522
_MAX_LEADS = 12
_NAMES = dict(enumerate(("X", "Y", "Z", *STANDARD_LEADS, "ES", "AS", "AI"), 2))
_OFTEN_DISCONNECTED = 5  # of a lead's quality codes
_LEAD_FAULT = -32768


def read(path: Path, options: ReadOptions) -> Draft:
    header = first_bytes(path, _HEADER_BYTES)
    if not header.startswith(b"ISHNE1.0"):
        raise InputError(_not_ishne(path))
    if len(header) < _HEADER_BYTES:
        raise InputError("The file is cut short inside its header.")
    text_bytes, declared, _, data_at = struct.unpack_from("<4i", header, 10)
    *clock, n_leads = struct.unpack_from("<4h", header, 150)
    data_at = data_at or _HEADER_BYTES + text_bytes
    if not 0 < n_leads <= _MAX_LEADS or data_at < _HEADER_BYTES:
        raise InputError("The ISHNE header is damaged: its number of leads or the place of its samples is impossible.")
    codes, qualities, steps_nv = np.frombuffer(header, "<i2", 3 * _MAX_LEADS, 158).reshape(3, -1)[:, :n_leads]
    fs_hz = float(struct.unpack_from("<H", header, 272)[0]) or None
    warnings: list[str] = []
    n_frames = _count_frames(declared, max(path.stat().st_size - data_at, 0) // (2 * n_leads), n_leads, warnings)
    window = options.window(fs_hz, n_frames)
    check_size(n_leads, len(window), path.stat().st_size)
    gains = np.where(steps_nv > 0, steps_nv / 1000, 1).astype(np.float32)[:, None]
    signals = mapped.allocate(n_leads, len(window))
    with path.open("rb") as file:
        file.seek(data_at + 2 * n_leads * window.start)
        for part in mapped.blocks(signals):
            counts = np.frombuffer(read_exactly(file, 2 * part.size), "<i2").reshape(-1, n_leads).T
            part[:] = np.where(counts == _LEAD_FAULT, np.nan, counts * gains)
    names = unique_names(_NAMES.get(code, "") for code in codes.tolist())
    if loose := [name for name, quality in zip(names, qualities, strict=True) if quality == _OFTEN_DISCONNECTED]:
        warnings.append(f"The file marks these leads as often disconnected: {listing(loose)}.")
    units = ["uV" if step_nv > 0 else "" for step_nv in steps_nv]
    start_s = time_of_day_s(":".join(map(str, clock)))
    found = Draft(signals, fs_hz, names, units, warnings, counts=True, time_of_day_s=start_s, first=window.start)
    return with_limb_leads(found)


def _not_ishne(path: Path) -> str:
    """Say what else the file is, since `.ecg` is also the extension of WFDB's annotations and signal files."""
    if is_annotation_file(path):
        return "The file is not a recording: it holds WFDB annotations. Open the record's .hea file."
    return (
        "The file is not an ISHNE recording, or its start is damaged: it does not begin with ISHNE1.0. "
        f"If it is a WFDB signal file, its header, {clean_name(path.stem)}.hea, is missing."
    )


def _count_frames(declared: int, present: int, n_leads: int, warnings: list[str]) -> int:
    """Return how many frames to read.

    The standard counts samples per lead, but some writers count those of all leads, or none.
    """
    if declared <= 0 or declared in (present, present * n_leads):
        return present
    if declared > present:
        warnings.append(f"The file is cut short: {present:,} samples per lead of {declared:,} were read.")
    else:
        warnings.append(f"The file goes on after the {declared:,} samples of its header; the rest was not read.")
    return min(declared, present)
