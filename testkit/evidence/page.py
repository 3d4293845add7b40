"""What a section of the validation yields, and how that becomes docs/validation.md and the README's headlines.

A section is a function that takes `Data` and yields `Table`s, `Plot`s, `Headline`s and sentences. Its text replaces
what stands between `<!-- NAME -->` and `<!-- /NAME -->` on the page. The prose around it holds no measured figure.
"""

import io
import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from testkit.evidence.intervals import Figure
from testkit.evidence.records import Data

PAGE = Path("docs/validation.md")
PLOTS = Path("docs/validation")
HEADLINES = PLOTS / "headlines.json"
_VERSION = 1
_PLOT_COLOURS = 32  # a small palette keeps each picture to a few tens of kB


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]  # a cell is a `Figure` or text
    cases: str  # such as "240 ECGs of 8 patients"
    baseline: str  # the best trivial answer, which is also a row or a column
    shaped: str  # whether these data shaped the method, beginning with "yes", "no" or "partly"

    def __str__(self) -> str:
        caption = f"*{self.cases}. Baseline: {self.baseline}. Did these data shape the method: {self.shaped}.*"
        return f"{markdown_table(self.header, self.rows)}\n\n{caption}"


@dataclass(frozen=True)
class Plot:
    name: str
    description: str
    figure: Any  # a Matplotlib figure

    def __str__(self) -> str:
        return f"![{self.description}]({PLOTS.name}/{self.name}.png)"

    def save(self, folder: Path) -> None:
        from PIL import Image

        self.figure.savefig(buffer := io.BytesIO(), format="png", dpi=100)
        picture = Image.open(buffer).convert("RGB").quantize(_PLOT_COLOURS, Image.Quantize.FASTOCTREE)
        picture.save(folder / f"{self.name}.png", optimize=True)


@dataclass(frozen=True)
class Headline:
    """A figure from one of the section's tables. It reaches the README if its whole interval beats the baseline."""

    claim: str
    figure: Figure  # higher is better
    baseline: Figure
    baseline_name: str
    shaped: str  # "yes", "no" or "partly"
    unit: str = "patients"

    @property
    def holds(self) -> bool:
        return self.figure.low > self.baseline.value

    def cells(self) -> list[str]:
        baseline = f"{self.baseline_name}: {str(self.baseline).partition(' (')[0]}"
        return [self.claim, str(self.figure), baseline, f"{self.figure.patients} {self.unit}", self.shaped]


Part = Table | Plot | Headline | str
Section = Callable[[Data], Iterable[Part]]


def counted(n_cases: int, what: str, patients: Iterable[object]) -> str:
    count = len(set(patients))
    return f"{n_cases:,} {what} of {count} patient{'s' * (count != 1)}"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def section_text(parts: Sequence[Part], skipped: Sequence[str]) -> str:
    notes = [f"*Skipped: {note}.*" for note in dict.fromkeys(skipped)]
    return "\n\n".join([*(str(part) for part in parts if not isinstance(part, Headline)), *notes])


def block(path: Path, name: str) -> str:
    return _find(path.read_text(encoding="utf-8"), path, name)[1].strip()


def write_section(root: Path, name: str, parts: Sequence[Part], skipped: Sequence[str]) -> None:
    """Put a section's text on the page, its plots beside it, and its headlines into the README."""
    _replace_block(root / PAGE, name, section_text(parts, skipped))
    (root / PLOTS).mkdir(exist_ok=True)
    for plot in (part for part in parts if isinstance(part, Plot)):
        plot.save(root / PLOTS)
    headlines = read_headlines(root)
    headlines[name] = [part.cells() for part in parts if isinstance(part, Headline) and part.holds]
    page = (root / PAGE).read_text(encoding="utf-8")
    ordered = {
        section: headlines[section] for section in re.findall(r"<!-- /(\S+) -->", page) if headlines.get(section)
    }
    text = json.dumps({"version": _VERSION, "sections": ordered}, indent=1, ensure_ascii=False)
    (root / HEADLINES).write_text(text + "\n", encoding="utf-8")
    _replace_block(root / "README.md", "headlines", headline_table(ordered))


def read_headlines(root: Path) -> dict[str, list[list[str]]]:
    path = root / HEADLINES
    return json.loads(path.read_text(encoding="utf-8"))["sections"] if path.is_file() else {}


def headline_table(headlines: dict[str, list[list[str]]]) -> str:
    header = ("", "afdash (95% interval)", "Best trivial baseline", "On", "These data shaped it")
    return markdown_table(header, [row for rows in headlines.values() for row in rows])


def _find(text: str, path: Path, name: str) -> re.Match[str]:
    if found := re.search(rf"<!-- {re.escape(name)} -->\n(.*?)<!-- /{re.escape(name)} -->", text, re.DOTALL):
        return found
    raise ValueError(f"{path.name} needs the lines <!-- {name} --> and <!-- /{name} --> where the section belongs.")


def _replace_block(path: Path, name: str, content: str) -> None:
    text = path.read_text(encoding="utf-8")
    start, stop = _find(text, path, name).span(1)
    path.write_text(f"{text[:start]}\n{content}\n\n{text[stop:]}", encoding="utf-8")
