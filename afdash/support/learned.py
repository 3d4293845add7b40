"""Reads and writes the files in `data/` that hold learned coefficients.

Each file is one JSON object. Beside its coefficients it has three entries:

- `format`, which says what kind of model it is;
- `version`, the version of that format;
- `manifest`, which says how to learn it again (see `Manifest`), and on which version of the features it was learned.

docs/methods/models.md lists the files.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from afdash.errors import StorageError

_HEADER = ("format", "version", "manifest")


@dataclass(frozen=True)
class Manifest:
    """What an outsider needs to learn the same coefficients again."""

    command: str
    seed: int | None  # of the command's random numbers; None if it draws none
    records: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the names of public records, by database
    simulations: str = ""  # which simulated cases it learned from, if any
    note: str = ""  # credit, and anything else that the entries above do not say


@dataclass(frozen=True)
class LearnedFile:
    """One file of coefficients, as the code that uses them expects it."""

    path: Path
    format: str
    version: int  # raise it when the file's entries change
    features_version: int  # raise it when the model's inputs change their meaning, so that old coefficients are refused

    def read(self, path: Path | None = None) -> dict[str, Any]:
        """Return the coefficients of the shipped file, or of a rebuilt one at `path`."""
        return self._checked(path or self.path)[0]

    def manifest(self, path: Path | None = None) -> Manifest:
        return self._checked(path or self.path)[1]

    def write(self, coefficients: Mapping[str, Any], manifest: Manifest, path: Path | None = None) -> None:
        """Replace the shipped file, or write to `path`. The coefficients must be plain, finite JSON values."""
        if taken := [name for name in _HEADER if name in coefficients]:
            raise ValueError(f"A coefficient cannot be named {taken[0]!r}: the file's header uses that name.")
        described = {
            "command": manifest.command,
            "seed": manifest.seed,
            "features_version": self.features_version,
            "records": {database: sorted(set(names)) for database, names in sorted(manifest.records.items())},
            "simulations": manifest.simulations,
            "note": manifest.note,
        }
        text = _as_json({"format": self.format, "version": self.version, "manifest": described, **coefficients})
        (path or self.path).write_text(text + "\n", encoding="utf-8")

    def _checked(self, path: Path) -> tuple[dict[str, Any], Manifest]:
        try:
            document = json.loads(path.read_bytes())
            found = document["format"], document["version"]
            if found != (self.format, self.version):
                raise StorageError(
                    f"{path} holds version {found[1]} of {found[0]}, but this afdash reads version {self.version} of "
                    f"{self.format}. Install afdash again."
                )
            described = dict(document["manifest"])
            features_version = described.pop("features_version")
            manifest = Manifest(**described)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise StorageError(f"{path} is missing or damaged ({error!r}). Install afdash again.") from error
        if features_version != self.features_version:
            raise StorageError(
                f"{path} was learned on version {features_version} of its features, but this afdash computes version "
                f"{self.features_version}. Learn it again with `{manifest.command}`."
            )
        return {name: value for name, value in document.items() if name not in _HEADER}, manifest


def _as_json(value: Any, depth: int = 0) -> str:
    """Give each named entry a line of its own, and keep each list on one line: readable, and still small."""
    if not isinstance(value, Mapping) or not value:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    indent = " " * depth
    entries = [f"{indent} {json.dumps(str(name))}: {_as_json(item, depth + 1)}" for name, item in value.items()]
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
