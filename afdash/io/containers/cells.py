"""Cells of a text table: how a line splits into them, and how they spell numbers and clock times."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean
from unicodedata import normalize

from afdash.errors import AmbiguousInputError, InputError
from afdash.io.recordings import timebase
from afdash.io.recordings.options import CHOICES

COMMENT_MARKS = ("#", "%", "//")
SHEET_ERRORS = ("#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#num!", "#zahl!", "#ref!", "#name?", "#null!")
MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "<na>", "null", "none", "-", "--", ".", "?", *SHEET_ERRORS})

# These three were chosen by hand, on the tables in the tests.
_TRIAL_LINES = 12  # each delimiter is tried on about so many lines
_ONE_COLUMN_SHARE = 0.9  # if more of the lines are one number each, the table may have a single column
_DELIBERATE_BONUS = 0.5  # added to the score of a tab or a semicolon
_DELIMITERS = ("\t", ";", "|", ",", " ")  # a space stands for any run of white space
_WORD = re.compile(r"\"[^\"]*\"|'[^']*'|[^ \t]+")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "’": " ", "'": " "})
_SPACED = re.compile(r"[-+]?\d{1,3}(?: \d{3})+(?:[.,]\d+)?")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?|inf(?:inity)?)")
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4}"
_CLOCK = re.compile(
    rf"\[?(?:({DATE})[t ,]+)?(?:(\d{{1,4}}):)?(\d{{1,4}}):(\d\d?)(?:[.,:](\d{{1,12}}))?"
    rf" ?([ap]m)? ?(?:z|utc|[-+]\d\d(?::?\d\d)?)?(?: (?:{DATE}))?\]?"
)
# A time with its unit, as in MATLAB's timetables, and pandas' time spans.
_DURATION = re.compile(r"([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?) ?([a-zµμ]{1,12})|(\d{1,5}) days? (\d\d:\d\d:[\d.]+)")
_TRAILING_COMMENT = re.compile(r"\s(?:#(?![a-z/0]+[!?]|n/a|nv\b)|//|%\s).*", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str | None = None  # "point", "comma", "both" (no thousands marks), or None while nothing tells

    def split(self, line: str) -> list[str]:
        if self.delimiter == " ":
            cells = _WORD.findall(line.strip())
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
            except csv.Error:
                raise InputError("The file is not a table: a quoted cell never ends.") from None
        else:
            cells = line.split(self.delimiter)
        return [_unquote(cell.strip()) for cell in cells]

    def number(self, cell: str) -> float | None:
        """Return the cell's value: NaN if it is marked as missing, None if it is text."""
        if not self.decimal or self.decimal == "point" or "." not in cell:
            try:
                return None if "_" in cell else float(cell)
            except ValueError:
                pass
        text = _bare(cell)
        if text in MISSING:
            return float("nan")
        if _EITHER_WAY.fullmatch(text):
            if self.decimal is None and "," in text:
                raise _which_mark(text)
            if self.decimal == ("point" if "," in text else "comma"):
                return float(re.sub("[.,]", "", text))
        elif _GROUPED["point"].fullmatch(text):
            return float(text.replace(",", ""))
        elif _GROUPED["comma"].fullmatch(text):
            return float(text.replace(".", "").replace(",", "."))
        return float(text.replace(",", ".").replace("d", "e")) if _NUMBER.fullmatch(text) else None


def kind_of(cell: str) -> str:
    """Return "missing", "number", "clock" or "text", whatever the decimal mark."""
    text = _bare(cell[:100])
    if text in MISSING:
        return "missing"
    if _NUMBER.fullmatch(text) or any(pattern.fullmatch(text) for pattern in _GROUPED.values()):
        return "number"
    return "clock" if _CLOCK.fullmatch(cell[:100].lower()) or duration_s(cell[:100]) is not None else "text"


def duration_s(cell: str) -> float | None:
    """Return the seconds in `2 ms` or `0 days 00:00:01.5`."""
    if not (match := _DURATION.fullmatch(cell.strip(" \"'").lower())):
        return None
    if match[3]:
        clock_s = clock_seconds(match[4])
        return None if clock_s is None else 86400 * int(match[3]) + clock_s
    unit = timebase.time_unit(match[2])
    return float(match[1].replace(",", ".")) * timebase.SECONDS[unit] if unit else None


def without_comment(line: str) -> str:
    return _TRAILING_COMMENT.sub("", line) if "#" in line or "/" in line or "%" in line else line


def clock_seconds(cell: str) -> float | None:
    """Return the seconds in `1:02.5`, `13:01:02.500` or a date and time.

    Only ISO dates count, since others may be in any order.
    """
    match = _CLOCK.fullmatch(cell.strip(" \"'").lower())
    if not match:
        return float("nan") if cell.strip().lower() in MISSING else duration_s(cell)
    day, hours, minutes, seconds, fraction, half = match.groups()
    hour = int(hours or 0) % 12 + (12 if half == "pm" else 0) if half else int(hours or 0)
    if day and len(day) == 10 and day[4] == day[7] == "-":
        try:
            hour += 24 * (date.fromisoformat(day).toordinal() - date(2020, 1, 1).toordinal())
        except ValueError:
            return None
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}")


def is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(COMMENT_MARKS) and not line[:20].lstrip(' "').lower().startswith(SHEET_ERRORS)


def sniff(lines: Sequence[str], decimal: str | None) -> Dialect:
    """Return the dialect of a table that begins with `lines`. `decimal` is the user's answer, if there is one."""
    body = [without_comment(line[:2000]) for line in lines if re.search(r"\d", line[:2000]) and not is_comment(line)]
    body = body[len(body) // 2 :]
    some = body[:: 1 + len(body) // _TRIAL_LINES]
    delimiter = max(_DELIMITERS, key=lambda each: _fitness(Dialect(each), some)) if some else ","
    if body and fmean(kind_of(line.strip()) in ("number", "clock") for line in body) > _ONE_COLUMN_SHARE:
        delimiter = _single_column_delimiter(lines, body, decimal)
    cells = [_bare(cell) for line in body for cell in Dialect(delimiter).split(line)[:50] if kind_of(cell) == "number"]
    return Dialect(delimiter, decimal or _decimal_mark(cells, delimiter))


def _unquote(cell: str) -> str:
    if cell.startswith('="') and cell.endswith('"'):  # how spreadsheets protect a value from conversion
        return cell[2:-1]
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"" else cell


def _bare(cell: str) -> str:
    text = (
        (cell if cell.isascii() and "'" not in cell else normalize("NFKC", cell).translate(_TYPOGRAPHY)).strip().lower()
    )
    return text.replace(" ", "") if " " in text and _SPACED.fullmatch(text) else text


def _fitness(dialect: Dialect, lines: Iterable[str]) -> tuple[bool, float]:
    """Score a dialect: whether the lines split at all, and the share of their digits that lie in numbers or times."""
    rows = [dialect.split(line) for line in lines]
    digits: Counter[bool] = Counter()
    for row in rows:
        for cell in row:
            digits[kind_of(cell) != "text"] += sum(map(str.isdigit, cell))
    splits = digits[True] > 0 and fmean(len(row) > 1 for row in rows) >= 0.5
    deliberate = dialect.delimiter in "\t;"  # unlike spaces and commas, these seldom occur inside a cell
    return splits, round(digits[True] / max(1, digits.total()), 1) + (_DELIBERATE_BONUS if deliberate else 0)


def _single_column_delimiter(lines: Sequence[str], body: Sequence[str], decimal: str | None) -> str:
    """Decide whether lines such as `1,25` are one number with a decimal comma, or two whole numbers."""
    if not any("," in line for line in body):
        return " " if all(" " in line.strip() and ":" not in line for line in body) else ";"
    if decimal:
        return ";" if decimal == "comma" else ","
    if any(re.search(r",0\d|^-0,|:.*,", line) for line in body):
        return ";"
    titles = [line for line in lines[: -len(body)] if line.strip() and kind_of(line.strip()) == "text"]
    if titles or any("." in line for line in body):
        return ";" if titles and "," not in titles[-1] else ","
    question = f"Is {body[0].strip()!r} one number with a decimal comma, or two numbers (decimal point)?"
    raise AmbiguousInputError(question, "decimal", CHOICES["decimal"])


def _decimal_mark(numbers: Sequence[str], delimiter: str) -> str | None:
    marks = set()
    for text in numbers:
        found = re.findall("[.,]", text)
        if found and not _EITHER_WAY.fullmatch(text):
            only_groups = len(found) > 1 and len(set(found)) == 1
            marks.add("comma" if (found[-1] == ",") != only_groups else "point")
    if marks:
        return marks.pop() if len(marks) == 1 else "both"
    dotted = [text for text in numbers if "." in text]
    if delimiter == ";" and dotted and any(re.fullmatch(r"-?\d{3}", text) for text in numbers):
        raise _which_mark(dotted[0])
    return None


def _which_mark(text: str) -> AmbiguousInputError:
    question = f"{text} may have decimals or thousands. Is the decimal mark a point or a comma?"
    return AmbiguousInputError(question, "decimal", CHOICES["decimal"])
