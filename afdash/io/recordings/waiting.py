"""What is kept of a file while it waits for an answer: its questions, and the draft that each answer leads to.

A draft holds only what would be stored anyway, so nothing has to be found in the file and blanked. The format is a
mark, the drafts' samples as float32, a JSON index, and the index's length in eight bytes.
"""

import hashlib
import json
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from afdash.errors import AmbiguousInputError, InputError
from afdash.io import mapped
from afdash.io.checks import check_size, library_errors, read_exactly, reading
from afdash.io.recordings import formats, tables
from afdash.io.recordings.arrays import ArrayFile
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import NO_OPTIONS, ReadOptions
from afdash.metadata.edits import Edits
from afdash.metadata.leads import Kind, unique_names

VERSION = 1
ANY_RATE_HZ = 500.0  # takes a reader past its question; the draft keeps the file's own rate, or none
_PLAIN = ("fs_hz", "names", "units", "warnings", "bad_rows", "counts", "time_of_day_s", "part")

Node = dict[str, Any]  # a question with what follows each choice, an error, or a draft


def write(path: Path, target: Path) -> None:
    with target.open("wb") as file:
        file.write(formats.WAITING.marks[0][1])
        index = json.dumps({"version": VERSION, "root": _explored(_Source(path), NO_OPTIONS, file)}).encode()
        file.write(index + len(index).to_bytes(8, "little"))


class _Source:
    """An array file is opened once, because a stack has thousands of choices."""

    def __init__(self, path: Path) -> None:
        self.path, self.format = path, formats.identify(path)
        self.arrays: ArrayFile | None = None
        self.places: dict[bytes, int] = {}  # where samples with this hash were written; answers may lead to the same

    def draft(self, options: ReadOptions) -> Draft:
        with reading(self.path, named=False):
            if self.format not in formats.ARRAYS:
                return import_module(f"afdash.io.recordings.{self.format.module}").read(self.path, options)
            self.arrays = self.arrays or ArrayFile(self.path)
            return self.arrays.draft(options)

    def recordings(self, options: ReadOptions) -> list[str]:
        if self.arrays:
            return self.arrays.recordings(options)
        return tables.recordings(self.path) if self.format is formats.TABLE else []


def _explored(source: _Source, options: ReadOptions, file: BinaryIO) -> Node:
    try:
        draft = source.draft(options)
    except AmbiguousInputError as error:
        if getattr(options, error.option) is not None:
            return {"error": error.question}
        answers: dict[str, Any] = {choice: choice for choice in error.choices} or {"": ANY_RATE_HZ}
        then = {key: _explored(source, replace(options, **{error.option: answers[key]}), file) for key in answers}
        parts = source.recordings(options) if error.option == "variable" else []
        return {"question": error.question, "option": error.option, "then": then, "recordings": parts}
    except InputError as error:
        return {"error": str(error)}
    signals, digest = draft.signals, hashlib.sha256()
    for block in mapped.stored_blocks(signals):
        digest.update(block)
    at = source.places.setdefault(digest.digest(), file.tell())
    if at == file.tell():
        file.writelines(mapped.stored_blocks(signals))
    node = {name: getattr(draft, name) for name in _PLAIN} | {"at": at, "shape": signals.shape}
    return node | {"kinds": list(draft.kinds.items()), "edits": Edits(layout=draft.layout).to_json()}


def _reached(path: Path, options: ReadOptions) -> Node:
    """Return the first question that `options` do not answer, or else what they lead to."""
    with library_errors("a waiting recording"), path.open("rb") as file:
        end = file.seek(-8, 2)
        file.seek(end - int.from_bytes(file.read(), "little"))
        index = json.loads(file.read()[:-8])
        if index["version"] > VERSION:
            raise InputError("The file was put aside by a newer afdash. Upload it again.")
        node = index["root"]
        while "question" in node and (answer := getattr(options, node["option"])) is not None:
            if (following := node["then"].get("") or node["then"].get(answer)) is None:
                break
            node = following
        return node


def lead_names(path: Path) -> set[str]:
    """Return the names that the leads have after any answer."""

    def below(node: Node) -> set[str]:
        return {*unique_names(node.get("names", ()))}.union(*map(below, node.get("then", {}).values()))

    return below(_reached(path, NO_OPTIONS))


def recordings(path: Path, options: ReadOptions) -> list[str]:
    return _reached(path, options).get("recordings", [])


def read(path: Path, options: ReadOptions) -> Draft:
    node = _reached(path, options)
    with library_errors("a waiting recording"):
        if "question" in node:
            raise AmbiguousInputError(node["question"], node["option"], list(filter(None, node["then"])))
        if "error" in node:
            raise InputError(node["error"])
        n_leads, n_samples = node["shape"]
        check_size(n_leads, n_samples, path.stat().st_size)
        signals = mapped.allocate(n_leads, n_samples)
        with path.open("rb") as file:
            file.seek(node["at"])
            for block in mapped.blocks(signals.reshape(-1)):
                block[:] = np.frombuffer(read_exactly(file, block.nbytes), "<f4")
        kinds = {row: Kind(*kind) for row, kind in node["kinds"]}
        layout = Edits.from_json(node["edits"]).layout
        return Draft(signals, kinds=kinds, layout=layout, **{name: node[name] for name in _PLAIN})
