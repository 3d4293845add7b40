"""Colours for figures. `assets/common/theme.css` has the same values for the page around them."""

from dataclasses import dataclass

FONT = 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'

# Perceptually uniform scales, one per kind of quantity, so that a colour always means the same kind of thing.
DF_SCALE = "Viridis"
# For quality, probability and agreement, all 0-1. Unlike Cividis it has no grey, which means "not trustworthy".
SHARE_SCALE = [[0, "#2e1e3c"], [0.25, "#3e4f97"], [0.5, "#348fa7"], [0.75, "#49c1ad"], [1, "#b5e6c4"]]  # mako
SCALOGRAM_SCALE = [[0, "#000004"], [0.25, "#51127c"], [0.5, "#b73779"], [0.75, "#fc8961"], [1, "#fcfdbf"]]  # magma
SIGNED_SCALE = [[0, "#2166ac"], [0.25, "#7fb4d6"], [0.5, "#f4f1ee"], [0.75, "#f0977a"], [1, "#b2182b"]]


@dataclass(frozen=True)
class Theme:
    surface: str  # the card behind a figure
    text: str
    muted: str
    grid: str
    grey: str  # untrustworthy leads and nodes
    accent: str  # the main line
    mark: str  # the HDF region, beats, the chosen value
    series: tuple[str, ...]  # colour-blind safe, in order


LIGHT = Theme(
    surface="#ffffff",
    text="#17212f",
    muted="#566274",
    grid="#e4e8ee",
    grey="#c3c9d2",
    accent="#0b6a8f",
    mark="#d81e5b",
    series=("#0072b2", "#d55e00", "#009e73", "#b0559b", "#a67c00", "#56a4d9", "#6f4ad1", "#7a5c48", "#5f7d14", "#444"),
)
DARK = Theme(
    surface="#171e29",
    text="#e7ecf3",
    muted="#a0adbe",
    grid="#2b3545",
    grey="#4d5868",
    accent="#5cc3ea",
    mark="#ff5c8d",
    series=("#56b4e9", "#ff9147", "#35d0a0", "#e79ad2", "#f0d04a", "#9fd3f5", "#b39bff", "#c9a68e", "#b2d45a", "#ccc"),
)
