"""What is kept of a file while it waits for an answer: its questions, and the draft that each answer leads to.

A draft holds only what would be stored anyway, so nothing has to be found in the file and blanked. The format is a
mark, the drafts' samples as float32, a JSON index, and the index's length in eight bytes.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from afdash.edits import Edits
from afdash.errors import AmbiguousInputError, InputError
from afdash.io.checks import check_size, library_errors, reading
from afdash.io.recordings import formats
from afdash.io.recordings.arrays import ArrayFile
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import NO_OPTIONS, ReadOptions
from afdash.leads import Kind

VERSION = 1
_ANY_RATE_HZ = 500.0  # takes a reader past its question; the draft keeps the file's own rate, or none
_PLAIN = ("fs_hz", "names", "units", "warnings", "bad_rows", "counts", "time_of_day_s", "part")

Node = dict[str, Any]  # a question with what follows each choice, an error, or a draft


def write(path: Path, target: Path) -> None:
    with target.open("wb") as file:
        file.write(formats.WAITING.marks[0][1])
        index = json.dumps({"version": VERSION, "root": _explored(_drafter(path), NO_OPTIONS, file)}).encode()
        file.write(index + len(index).to_bytes(8, "little"))


def _drafter(path: Path) -> Callable[[ReadOptions], Draft]:
    """An array file is opened once, because a stack has thousands of choices."""
    module = formats.identify(path).module
    opened: list[ArrayFile] = []

    def draft(options: ReadOptions) -> Draft:
        with reading(path, named=False):
            if module != "arrays":
                return import_module(f"afdash.io.recordings.{module}").read(path, options)
            opened.extend([] if opened else [ArrayFile(path)])
            return opened[0].draft(options)

    return draft


def _explored(drafter: Callable[[ReadOptions], Draft], options: ReadOptions, file: BinaryIO) -> Node:
    try:
        draft = drafter(options)
    except AmbiguousInputError as error:
        if getattr(options, error.option) is not None:
            return {"error": error.question}
        answers: dict[str, Any] = {choice: choice for choice in error.choices} or {"": _ANY_RATE_HZ}
        then = {key: _explored(drafter, replace(options, **{error.option: answers[key]}), file) for key in answers}
        return {"question": error.question, "option": error.option, "then": then}
    except InputError as error:
        return {"error": str(error)}
    node = {name: getattr(draft, name) for name in _PLAIN} | {"at": file.tell(), "shape": draft.signals.shape}
    draft.signals.astype("<f4", copy=False).tofile(file)
    return node | {"kinds": list(draft.kinds.items()), "edits": Edits(layout=draft.layout).to_json()}


def read(path: Path, options: ReadOptions) -> Draft:
    with library_errors("a waiting recording"), path.open("rb") as file:
        end = file.seek(-8, 2)
        file.seek(end - int.from_bytes(file.read(), "little"))
        index = json.loads(file.read()[:-8])
        if index["version"] > VERSION:
            raise InputError("The file was put aside by a newer afdash. Upload it again.")
        node = index["root"]
        while "question" in node:
            answer, choices = getattr(options, node["option"]), list(filter(None, node["then"]))
            if answer is None or (choices and answer not in choices):
                raise AmbiguousInputError(node["question"], node["option"], choices)
            node = node["then"][answer if choices else ""]
        if "error" in node:
            raise InputError(node["error"])
        check_size(*node["shape"])
        file.seek(node["at"])
        signals = np.fromfile(file, "<f4", node["shape"][0] * node["shape"][1]).reshape(node["shape"])
        kinds = {row: Kind(*kind) for row, kind in node["kinds"]}
        layout = Edits.from_json(node["edits"]).layout
        return Draft(signals, kinds=kinds, layout=layout, **{name: node[name] for name in _PLAIN})
