"""How a view is drawn. The address keeps these options as text; pages, reports and settings files read them here."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from afdash.analysis.df.maps import MethodMap
from afdash.errors import InputError

_PAPER = "paper_"  # these options are read by the ECG paper's own script, which passes over any that make no sense
_KEPT = ("low", "high", "of", "minus", "certainty", "node")


def number(options: Mapping[str, str], name: str, label: str) -> float | None:
    """Read a number that the user typed. An empty box means automatic, and so does the "NaN" of older addresses."""
    text = options.get(name, "").strip().replace(",", ".")
    if text.lower() in ("", "nan"):
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{label} must be a number from 0 up, or empty, not {text[:20]}.")
    return value


@dataclass(frozen=True)
class Display:
    """Each property is checked when it is read, so a bad value stops only the page that uses it."""

    options: Mapping[str, str]

    def saved(self) -> dict[str, str]:
        """Return the options that a settings file keeps: those that a report shows."""
        return {name: text for name, text in self.options.items() if name in _KEPT or name.startswith(_PAPER)}

    def colour_limits(self, automatic: tuple[float, float]) -> tuple[float, float]:
        """Return the limits in Hz. If one alone is given and passes the other, the other moves with it."""
        low, high = number(self.options, "low", "The lowest colour"), number(self.options, "high", "The highest colour")
        span_hz = automatic[1] - automatic[0]
        if low is None:
            low = automatic[0] if high is None or automatic[0] < high else max(high - span_hz, 0)
        if high is None:
            high = automatic[1] if automatic[1] > low else low + span_hz
        if not low < high:
            raise InputError(f"The colour scale must run upwards, not from {low:g} to {high:g} Hz.")
        return low, high

    def difference(self, methods: Sequence[MethodMap]) -> tuple[MethodMap, MethodMap] | None:
        """Return the two methods whose maps are subtracted. Unless the user chose others, they are the last two."""
        if len(methods) < 2:
            return None
        first = next((m for m in methods if m.name == self.options.get("of")), None)
        second = next((m for m in methods if m.name == self.options.get("minus") and m is not first), None)
        first = first or next(m for m in methods[-2:] if m is not second)
        return first, second or next(m for m in reversed(methods) if m is not first)

    @property
    def published_certainty(self) -> bool:
        """Whether ECGI shows the paper's probability, rather than the chance of being right."""
        return self.options.get("certainty") == "paper"

    def node(self, n_nodes: int) -> int | None:
        node = number(self.options, "node", "The node's number")
        if node is not None and not (node.is_integer() and node < n_nodes):
            raise InputError(f"The nodes are numbered from 0 to {n_nodes - 1}, so there is no node {node:.10g}.")
        return None if node is None else int(node)

    @property
    def paper(self) -> dict[str, str]:
        """The settings of the ECG paper, with its calipers."""
        return {name.removeprefix(_PAPER): text for name, text in self.options.items() if name.startswith(_PAPER)}
