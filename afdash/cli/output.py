"""What commands print: one JSON document, or tables for people. Progress goes to standard error."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)).rstrip())


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")


def show_progress(fraction: float, message: str) -> None:
    """Show progress by rewriting one line of the terminal. Nothing is shown if standard error is not a terminal."""
    if sys.stderr.isatty():
        print(f"\r\033[K{fraction:4.0%} {message}\r" if fraction < 1 else "\r\033[K", end="", file=sys.stderr)


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.2f}"
    return "".join(character if character.isprintable() else " " for character in str(value))
