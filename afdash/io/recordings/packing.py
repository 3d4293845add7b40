"""Integer samples that are not stored in whole machine words."""

import numpy as np


def int24(raw: bytes) -> np.ndarray:
    """Unpack little-endian 24-bit samples."""
    overlapping = np.ndarray((len(raw) // 3,), "<i4", b"\0" + raw, strides=(3,))
    return overlapping >> 8


def int12(raw: bytes) -> np.ndarray:
    """Unpack pairs of 12-bit samples in three bytes, of which the middle one holds the high bits of both."""
    triples = np.frombuffer(raw + bytes(-len(raw) % 3), np.uint8).reshape(-1, 3).astype(np.int16)
    pairs = np.stack([triples[:, 0] | (triples[:, 1] & 15) << 8, triples[:, 2] | (triples[:, 1] >> 4) << 8], axis=1)
    return (pairs.ravel() << 4 >> 4)[: len(raw) * 2 // 3]


def int10(raw: bytes) -> np.ndarray:
    """Unpack three 10-bit samples from each little-endian 32-bit word. The first is in its lowest bits."""
    words = np.frombuffer(raw + bytes(-len(raw) % 4), "<u4")
    return _signed10(words, words >> 10, words >> 20)


def int10_in_pairs(raw: bytes) -> np.ndarray:
    """Unpack three 10-bit samples from two words: one from bits 1 to 10 of each, and one from their top five bits."""
    first, second = np.frombuffer(raw + bytes(-len(raw) % 4), "<u2").reshape(-1, 2).T
    return _signed10(first >> 1, second >> 1, first >> 11 | second >> 11 << 5)


def _signed10(*columns: np.ndarray) -> np.ndarray:
    """Return the lowest ten bits of each value, row by row."""
    return np.column_stack(columns).astype(np.int16).ravel() << 6 >> 6
