"""Integer samples that are not stored in whole machine words."""

import numpy as np


def int24(raw: bytes) -> np.ndarray:
    """Little-endian 24-bit samples."""
    overlapping = np.ndarray((len(raw) // 3,), "<i4", b"\0" + raw, strides=(3,))
    return overlapping >> 8


def int12(raw: bytes) -> np.ndarray:
    """Pairs of 12-bit samples in three bytes, the middle byte holding the high bits of both."""
    triples = np.frombuffer(raw + bytes(-len(raw) % 3), np.uint8).reshape(-1, 3).astype(np.int16)
    pairs = np.stack([triples[:, 0] | (triples[:, 1] & 15) << 8, triples[:, 2] | (triples[:, 1] >> 4) << 8], axis=1)
    return (pairs.ravel() << 4 >> 4)[: len(raw) * 2 // 3]
