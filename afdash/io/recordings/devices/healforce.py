"""The rhythm data of Heal Force's hand-held recorders, such as the Prince 180D.

Their files have the sections of SCP-ECG but depart from it: places count from 0, the field for the sampling interval
holds the rate in Hz, and all leads are interleaved in one stream without Huffman codes. The maker publishes nothing;
the layout is the one that the `healforcescpecg` project describes.
"""

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size
from afdash.io.recordings.devices.scp_coding import damaged, fields
from afdash.io.recordings.draft import Draft

_STREAM_AT = 8
_RATES_HZ = range(100, 1001)  # as an interval in µs, these would be rates that no hand-held recorder has
_SAMPLE_MASK, _ZERO_COUNT = 0x3FF, 512


def draft(leads_section: bytes, rhythm_section: bytes) -> Draft:
    (n_leads,) = fields("B", leads_section, 0, "its list of leads")
    step_nv, fs_hz, order, _, n_bytes = fields("HHBBH", rhythm_section, 0, "its rhythm data")
    if fs_hz not in _RATES_HZ or order or n_bytes % 6:
        raise InputError("The file is from a Heal Force recorder whose way of storing samples afdash does not know.")
    if _STREAM_AT + n_bytes > len(rhythm_section):
        raise damaged("its rhythm data")
    # Three words hold four samples. Each has one in its bits 0 to 9, and a third of the last in its bits 10 to 13.
    words = np.frombuffer(rhythm_section, "<u2", n_bytes // 2, _STREAM_AT).reshape(-1, 3).astype(int)
    fourth = (words >> 10 & 15) @ [256, 16, 1]
    counts = (np.column_stack([words, fourth]).ravel() & _SAMPLE_MASK) - _ZERO_COUNT
    check_size(n_leads, len(counts) // max(n_leads, 1))
    leads = counts[: len(counts) - len(counts) % n_leads].reshape(-1, n_leads).T
    signals = np.array(leads * (step_nv or 1000) / 1000, np.float32, order="C")
    return Draft(signals, float(fs_hz), [""] * n_leads, ["uV" if step_nv else ""] * n_leads, counts=True)
