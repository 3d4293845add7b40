"""Telling the binary formats that have no fixed mark by the shape of their first bytes."""

import struct

from afdash.support import limits

# The outermost element of each kind of XML, and the module that reads it.
XML_ROOTS = {"RestingECG": "muse", "restingecgdata": "philips", "AnnotatedECG": "aecg", "CardiologyXML": "cardiosoft"}
_ACQ_REVISIONS = range(30, 400)  # AcqKnowledge 2.0 wrote 30, and 5.0 wrote 132


def is_scp(start: bytes) -> bool:
    """In SCP-ECG, section 0 comes first, and its first pointer is to itself: byte 7, or 6 as Heal Force counts."""
    if len(start) < 32:
        return False
    section, length, first, own_length, position = struct.unpack_from("<HI8xHII", start, 8)
    return start[16:22] == b"SCPECG" or (section == first == 0 and length == own_length >= 26 and position in (6, 7))


def is_acq(start: bytes) -> bool:
    """Look for a revision, the header's length, the number of channels and the ms per sample, in either byte order."""
    if len(start) < 24:
        return False
    return any(
        revision in _ACQ_REVISIONS and 24 < length < 1 << 20 and 0 < n_channels <= limits.MAX_LEADS and 1e-4 < ms < 1e6
        for revision, length, n_channels, ms in (struct.unpack_from(f"{order}2xiih4xd", start) for order in "<>")
    )
