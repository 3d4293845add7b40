"""The lines of a text table or of a worksheet, in batches, so that a long table is never in memory as text."""

import re
from collections.abc import Generator
from pathlib import Path

from afdash.errors import InputError
from afdash.io.containers.text import open_text
from afdash.io.recordings import formats

FIRST_BATCH_CHARS = 1 << 16
BATCH_CHARS = 1 << 21
MAX_LINE_CHARS = 1 << 27

Batches = Generator[list[str], None, None]


def read_lines(path: Path, sheet: str | None, warnings: list[str]) -> Batches:
    if formats.identify(path) is formats.WORKBOOK:
        from afdash.io.containers.workbook import sheet_lines

        yield from sheet_lines(path, sheet, warnings)
    else:
        yield from text_lines(path, warnings)


def text_lines(path: Path, warnings: list[str]) -> Batches:
    with open_text(path, "a table", warnings) as file:
        size = FIRST_BATCH_CHARS
        while text := file.read(size):
            rest = file.readline(MAX_LINE_CHARS)
            if len(rest) == MAX_LINE_CHARS:
                raise InputError(f"A line is longer than the limit of {MAX_LINE_CHARS:,} characters.")
            text = (text + rest).replace("\ufeff", "").rstrip("\0\x1a")
            yield text.removesuffix("\n").split("\n")
            size = BATCH_CHARS


def join_quoted(lines: list[str]) -> list[str]:
    """Put a quoted cell with a line break in it on one line. Blank lines keep the others' numbers."""
    joined = list(lines)
    for at, line in enumerate(joined):
        for following in range(at + 1, min(at + 64, len(joined))):
            if line.count('"') % 2 == 0 or not re.search(r'(?:^|[,;\t])"[^"]*$', line[-500:].replace('""', "")):
                break
            if not any('"' in later for later in joined[following : following + 3]):
                break
            line = joined[at] = f"{line} {joined[following]}"
            joined[following] = ""
    return joined
