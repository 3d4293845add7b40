"""How SCP-ECG packs a lead: Huffman codes, in one table or several, of its samples or of their differences."""

import struct
from typing import NamedTuple

import numpy as np

from afdash.errors import InputError

_USE_DEFAULT = 19999  # as the number of tables


class Code(NamedTuple):
    value: int  # or the number of the table to go on with
    more_bits: int = 0  # that follow the prefix, as a signed number
    switches: bool = False


Table = dict[str, Code]  # by prefix, written in 0 and 1

DEFAULT_TABLE: Table = {
    "0": Code(0),
    **{"1" * size + "0" + bit: Code(sign * size) for size in range(1, 9) for bit, sign in (("0", 1), ("1", -1))},
    "1111111110": Code(0, 8),
    "1111111111": Code(0, 16),
}


def damaged(what: str) -> InputError:
    return InputError(f"The SCP-ECG file is damaged or cut short in {what}.")


def fields(layout: str, data: bytes, at: int, what: str) -> tuple[int, ...]:
    if at + struct.calcsize(f"<{layout}") > len(data):
        raise damaged(what)
    return struct.unpack_from(f"<{layout}", data, at)


def read_tables(section: bytes) -> list[Table]:
    what = "its Huffman tables"
    (n_tables,), at = fields("H", section, 0, what), 2
    if n_tables == _USE_DEFAULT:
        return [DEFAULT_TABLE]
    tables: list[Table] = []
    for _ in range(n_tables):
        (n_codes,), at = fields("H", section, at, what), at + 2
        tables.append({})
        for _ in range(n_codes):
            (prefix_bits, all_bits, mode, value, prefix), at = fields("BBBhI", section, at, what), at + 9
            prefix_bits, all_bits = sorted((prefix_bits, all_bits))  # writers differ in which comes first
            if prefix_bits > 32 or not 0 < all_bits <= prefix_bits + 32:
                raise damaged(what)
            if not mode and not (prefix_bits and 0 < value <= n_tables):
                raise damaged(what)
            # The first bit of a prefix is stored as the lowest.
            tables[-1][f"{prefix:032b}"[::-1][:prefix_bits]] = Code(value, all_bits - prefix_bits, not mode)
    return tables


def decode(data: bytes, tables: list[Table], order: int, most: int) -> np.ndarray:
    """Decode up to `most` samples. `order` is that of the differences, whose first values are stored as they are."""
    values = np.array(_huffman(data, tables, most) if tables else np.frombuffer(data, "<i2", len(data) // 2), np.int64)
    if order == 2 and len(values) > 1:
        values[1] -= values[0]
        values[1:] = np.cumsum(values[1:])
    return (np.cumsum(values).astype(np.int16) if order else values)[:most]  # a cart's sums wrap at 16 bits


def _huffman(data: bytes, tables: list[Table], most: int) -> list[int]:
    """Decode values up to the first bits that are no code, which may be those that fill the last byte."""
    bits = f"{int.from_bytes(data):0{8 * len(data)}b}" if data else ""
    sizes = [sorted(set(map(len, table))) for table in tables]
    values: list[int] = []
    at = current = 0
    while len(values) < most:
        for size in sizes[current]:
            if code := tables[current].get(bits[at : at + size]):
                break
        else:
            break
        at += size
        if code.switches:
            current = code.value - 1
        elif at + code.more_bits > len(bits):
            break
        elif code.more_bits:
            more = int(bits[at : at + code.more_bits], 2) - (int(bits[at]) << code.more_bits)
            values.append(code.value + more)
            at += code.more_bits
        else:
            values.append(code.value)
        if at > len(bits):
            break
    return values
