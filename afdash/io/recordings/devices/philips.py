"""Philips' Sierra XML, versions 1.03 and 1.04: plain, Base64, or compressed by Philips' XLI.

`sierraecg` is not used: it gives counts without their resolution, reads no plain text, and does not bound
what a damaged block unpacks to.
"""

import struct
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size
from afdash.io.containers.xml_tree import base64_bytes, number, numbers, text_of
from afdash.io.recordings.devices.cart_leads import with_limb_leads
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import STANDARD_LEADS, standard_name

MAX_XLI_VALUES = 5_000_000  # a cart's strip has 66,000

_CODE_BITS = 10
_END = (1 << _CODE_BITS) - 1
_BIAS = 64  # of each stored second difference
_TWELVE_LEAD_SETS = ("STD-12", "10-WIRE", "MASON-LIKAR", "MOD-12")


def draft(root: Element, options: ReadOptions) -> Draft:
    waves = root.find(".//parsedwaveforms")
    if waves is None or not (waves.text or "").strip():
        raise InputError("The Philips file holds no rhythm strip. A representative beat cannot be analysed.")

    def setting(*names: str) -> str:
        """Find a setting.

        Version 1.04 has it as an attribute of the waveform, and 1.03 in the description of the signal.
        """
        found = [*map(waves.get, names), *(text_of(root, f".//signalcharacteristics/{name}") for name in names)]
        return next(filter(None, found), "")

    fs_hz = number(setting("samplespersecond", "samplingrate"), "the sampling rate")
    count = number(setting("durationperchannel"), "the duration") * fs_hz / 1000
    labels = setting("leadlabels").split()
    n_leads = number(
        setting("numberofleads", "numberchannelsvalid", "numberchannelsallocated"), "the leads", len(labels)
    )
    check_size(int(n_leads), count)
    if not labels and {setting("acquisitiontype").upper(), setting("leadset").upper()} & set(_TWELVE_LEAD_SETS):
        labels = list(STANDARD_LEADS)
    names = [standard_name(label) or label for label in (labels + [""] * int(n_leads))[: int(n_leads)]]
    is_packed = setting("compressflag").lower() != "false"
    method = setting("compression", "compressmethod").upper() if is_packed else ""
    if method == "XLI":
        counts = _xli_leads(base64_bytes(waves.text or "", "the rhythm strip"), len(names), round(count))
        if tuple(names[:6]) == STANDARD_LEADS[:6]:
            _restore_limb_leads(counts)
    elif method in ("", "UNCOMPRESSED", "NONE"):
        is_signed = setting("signalsigned").lower() != "false"
        counts = _plain_leads(waves, is_signed, setting("bitspersample", "nbitspersample"), len(names), round(count))
    else:
        raise InputError("The Philips file is compressed by a method other than XLI. Export it uncompressed.")
    step_uv = number(setting("resolution", "signalresolution"), "the resolution")
    signals = ((counts - number(setting("signaloffset"), "the offset", 0)) * step_uv).astype(np.float32)
    start_s = next((time_of_day_s(each.get("time", "")) for each in root.iter("dataacquisition")), None)
    return with_limb_leads(Draft(signals, fs_hz, names, ["uV"] * len(names), time_of_day_s=start_s))


def _cut_short() -> InputError:
    return InputError("The rhythm strip is damaged or cut short: it does not hold the samples that the file announces.")


def _plain_leads(waves: Element, is_signed: bool, bits: str, n_leads: int, count: int) -> np.ndarray:
    if waves.get("dataencoding", "").lower() == "plain":
        values = numbers(waves.text or "", "the rhythm strip")
    else:
        raw = base64_bytes(waves.text or "", "the rhythm strip")
        width = {"8": 1, "32": 4}.get(bits, 2)
        values = np.frombuffer(raw, f"<{'i' if is_signed else 'u'}{width}", len(raw) // width)
    if len(values) < n_leads * count or len(values) % count:
        raise _cut_short()
    return values[: n_leads * count].reshape(n_leads, count).astype(float)


def _xli_leads(data: bytes, n_leads: int, count: int) -> np.ndarray:
    """Unpack the leads.

    Each is a block of LZW, which holds the high bytes and then the low bytes of its second differences.
    """
    if n_leads * count > MAX_XLI_VALUES:
        raise InputError(f"The compressed strip has more than the limit of {MAX_XLI_VALUES:,} values.")
    leads, at = np.empty((n_leads, count), np.int64), 0
    for lead in leads:
        size, first_change = struct.unpack("<I2xh", data[at : at + 8].ljust(8, b"\xff"))
        if at + 8 + size > len(data):
            raise _cut_short()
        unpacked = _unpack_lzw(data[at + 8 : at + 8 + size], 4 * count)
        at += 8 + size
        high, low = np.frombuffer(unpacked + bytes(len(unpacked) % 2), np.uint8).reshape(2, -1).astype(np.int64)
        if len(high) < max(count, 3):
            raise _cut_short()
        words = high << 8 | low
        slopes = np.cumsum(np.r_[words[1] - words[0], -first_change, _BIAS - words[2:-1]])
        lead[:] = np.cumsum(np.r_[words[0], slopes])[:count].astype(np.int16)  # the cart's sums wrap at 16 bits
    return leads


def _unpack_lzw(block: bytes, most_bytes: int) -> bytes:
    table = [bytes([value]) for value in range(256)]
    unpacked, previous = bytearray(), b""
    for code in _codes(block[: 2 * most_bytes]):
        if code == _END:
            break
        if code > len(table) - (not previous) or len(unpacked) > most_bytes:
            raise _cut_short()
        entry = table[code] if code < len(table) else previous + previous[:1]
        if previous and len(table) < _END:
            table.append(previous + entry[:1])
        unpacked += entry
        previous = entry
    return bytes(unpacked)


def _codes(block: bytes) -> Iterator[int]:
    bits = np.unpackbits(np.frombuffer(block, np.uint8))
    whole = bits[: len(bits) - len(bits) % _CODE_BITS].reshape(-1, _CODE_BITS)
    return iter((whole @ (1 << np.arange(_CODE_BITS))[::-1]).tolist())


def _restore_limb_leads(leads: np.ndarray) -> None:
    """Restore III, aVR, aVL and aVF, which XLI stores as what is left after predicting them from the leads before."""
    first, second = leads[:2]
    leads[2] = second - first - leads[2]
    leads[3] = -((first + second) // 2) - leads[3]
    leads[4] = (first - leads[2]) // 2 - leads[4]
    leads[5] = (second + leads[2]) // 2 - leads[5]
