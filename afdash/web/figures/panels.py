"""Laying out several 2D panels in one figure."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Place:
    """The position of one of `count` panels. A row has up to three, but four panels form a square."""

    index: int
    count: int
    narrow: bool = False  # each panel gets a row of its own

    @property
    def columns(self) -> int:
        return 1 if self.narrow else 2 if self.count == 4 else min(self.count, 3)

    @property
    def rows(self) -> int:
        return math.ceil(self.count / self.columns)

    @property
    def axes(self) -> dict[str, str]:
        return axis_references(self.index)

    @property
    def references(self) -> dict[str, str]:
        return {"xref": self.axes["xaxis"], "yref": self.axes["yaxis"]}

    def domains(self, gap: float = 0.025) -> tuple[list[float], list[float]]:
        row, column = divmod(self.index, self.columns)
        width, row_gap = (1 + gap) / self.columns, 0.28 / self.rows
        height = (1 + row_gap) / self.rows
        top = 1 - row * height
        return [column * width, min((column + 1) * width - gap, 1)], [max(top - height + row_gap, 0), top]

    def place(
        self, layout: dict[str, Any], title: str, xaxis: dict[str, Any], yaxis: dict[str, Any], gap: float = 0.025
    ) -> None:
        """Add this panel's axes and title to `layout`."""
        x_domain, y_domain = self.domains(gap)
        x, y = self.axes["xaxis"], self.axes["yaxis"]
        layout[f"xaxis{x[1:]}"] = {"domain": x_domain, "anchor": y, **xaxis}
        layout[f"yaxis{y[1:]}"] = {"domain": y_domain, "anchor": x, **yaxis}
        layout.setdefault("annotations", []).append(panel_title(title, sum(x_domain) / 2, y_domain[1]))


def panel_title(text: str, x: float, y: float = 1) -> dict[str, Any]:
    """Centre a title above (x, y), in Plotly's paper coordinates."""
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
    return {"text": text, "showarrow": False, "font": {"size": 14}, **place}


def axis_references(index: int) -> dict[str, str]:
    number = str(index + 1) if index else ""
    return {"xaxis": f"x{number}", "yaxis": f"y{number}"}
