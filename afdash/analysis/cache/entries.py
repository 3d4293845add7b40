"""One stored result: a checksum, the ids of the recordings that it was derived from, and a pickle.

The ids stand inside the entry, because an index beside it could be evicted or damaged on its own.
"""

import pickle
import re
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

MISSING: Any = object()
_CHECKSUM_BYTES = 4
HEAD_BYTES = 1024  # the ids lie within so many bytes of an entry's start, however a backend wraps it
_MOST_IDS = 50  # a result of more recordings lists "*" instead, and is deleted with any recording
_IDS = re.compile(rb"<from ([0-9a-f,*]*)>")


def pack(value: object, recordings: Collection[Path]) -> bytes:
    ids = "*" if len(recordings) > _MOST_IDS else ",".join(folder.name for folder in recordings)
    head, body = f"<from {ids}>".encode(), pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return b"".join([zlib.crc32(body, zlib.crc32(head)).to_bytes(_CHECKSUM_BYTES), head, body])


def unpack(entry: object) -> Any:
    """Return the stored value, or `MISSING` if the entry is damaged."""
    if not (isinstance(entry, bytes) and (head := _IDS.match(entry, _CHECKSUM_BYTES))):
        return MISSING
    if entry[:_CHECKSUM_BYTES] != zlib.crc32(memoryview(entry)[_CHECKSUM_BYTES:]).to_bytes(_CHECKSUM_BYTES):
        return MISSING
    try:
        return pickle.loads(memoryview(entry)[head.end() :])
    except Exception:  # written with other versions of the libraries
        return MISSING


def may_be_from(head: bytes, ids: Collection[str]) -> bool:
    """Say whether the entry that starts with `head` may come from one of these recordings. If unknown, say yes."""
    found = _IDS.search(head)
    return not found or not {"*", *ids}.isdisjoint(found[1].decode().split(","))


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)
