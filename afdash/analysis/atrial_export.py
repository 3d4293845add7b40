"""The atrial signals of a selection as a table that afdash, and any other tool, can read."""

from itertools import chain

import numpy as np

from afdash.analysis.prepare import Prepared
from afdash.analysis.saved_atrial import marker_columns
from afdash.errors import InputError
from afdash.io.exports.tables import csv_bytes

_CELLS_AT_ONCE = 200_000


def atrial_csv(prepared: Prepared) -> bytes:
    """Write the time from the recording's start, a column for each lead in use, and the markers."""
    atrial = prepared.atrial
    if not atrial.usable.any():
        raise InputError("No lead is usable, so there is no atrial signal to save.")
    unit = "" if prepared.recording.unit == "unknown" else " (mV)"
    names = [name + unit for name, usable in zip(atrial.lead_names, atrial.usable, strict=True) if usable]
    markers = marker_columns(atrial, prepared.rhythm)
    names += markers
    signals = atrial.signals_mv[atrial.usable]
    table = np.vstack([prepared.start_s + np.arange(signals.shape[1]) / atrial.fs_hz, signals, *markers.values()]).T
    line = ",".join(["%.8f", *["%.6g"] * len(names)]) + "\r\n"
    blocks = np.array_split(table, table.size // _CELLS_AT_ONCE + 1)
    body = (((line * len(block)) % tuple(block.ravel().tolist())).encode() for block in blocks)
    return b"".join(chain([csv_bytes([["time (s)", *names]])], body))
