"""What every study shares: its settings, and a result made of tables."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from afdash.params import Params, Value, param
from afdash.version import __version__

Cell = str | int | float | None


@dataclass(frozen=True)
class StudyParams(Params):
    size: str = param(
        "quick",
        "Size",
        "A sample that takes under a minute, or the paper's whole protocol.",
        choices={"quick": "Quick (under a minute)", "full": "Full (as in the paper)"},
    )
    seed: int = param(
        1, "Seed", "The same seed gives the same noise, and so the same result.", low=0, high=10**6, step=1
    )
    paper_values: bool = param(
        True,
        "The paper's band and settings",
        "Every method searches the paper's band, with its SSA step if it has one, whatever the settings say.",
    )


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[Cell]]
    note: str = ""  # how to read it

    @classmethod
    def of(cls, title: str, header: Iterable[str], rows: Iterable[Iterable[Any]], note: str = "") -> "Table":
        """Make a table from rows that may hold NumPy numbers and NaN."""
        return cls(title, list(header), [[cell(value) for value in row] for row in rows], note)

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]

    def formatted(self) -> list[list[str]]:
        """Return the rows as people read them."""
        return [[_text(title, value) for title, value in zip(self.header, row, strict=True)] for row in self.rows]


def cell(value: Any) -> Cell:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value


def _text(title: str, value: Cell) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if title == "p":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    return f"{value:.1f}" if "%)" in title else f"{value:.3f}" if "width" in title else f"{value:.2f}"


@dataclass(frozen=True)
class StudyResult:
    study: str
    headline: str  # the finding, in plain words
    detail: str  # what was measured, on what
    tables: dict[str, Table]  # the summary first
    parameters: dict[str, Value]
    methods: dict[str, dict[str, Value]]  # each method's parameters, as used
    warnings: tuple[str, ...] = ()
    version: str = __version__
    sample_hz: dict[str, list[Cell]] = field(default_factory=dict)  # by method: one unit of work's raw DFs, to rerun

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "StudyResult":
        tables = {name: Table(**table) for name, table in document["tables"].items()}
        return cls(**{**document, "tables": tables, "warnings": tuple(document["warnings"])})
