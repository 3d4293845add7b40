"""Colours for figures. `assets/common/theme.css` has the same values for the page around them."""

from dataclasses import dataclass

FONT = 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'

# Perceptually uniform scales, one per kind of quantity, so that a colour always means the same kind of thing.
DF_COLOURS = (  # viridis
    *("#440154", "#482878", "#3e4989", "#31688e", "#26828e"),
    *("#1f9e89", "#35b779", "#6ece58", "#b5de2b", "#fde725"),
)
# For quality, probability and agreement, all 0-1. Unlike Cividis it has no grey, which means "not trustworthy".
SHARE_COLOURS = ("#2e1e3c", "#3e4f97", "#348fa7", "#49c1ad", "#b5e6c4")  # mako
SCALOGRAM_COLOURS = ("#000004", "#51127c", "#b73779", "#fc8961", "#fcfdbf")  # magma
SIGNED_COLOURS = ("#2166ac", "#7fb4d6", "#f4f1ee", "#f0977a", "#b2182b")


@dataclass(frozen=True)
class Theme:
    surface: str  # the card behind a figure
    text: str
    muted: str
    grid: str
    grey: str  # untrustworthy leads and nodes
    body: str  # the torso behind a flat map
    blank: str  # the grey of a lit surface: a dark one would pass for a low DF
    accent: str  # the main line
    mark: str  # the HDF region, beats, the chosen value
    series: tuple[str, ...]  # colour-blind safe, in order


LIGHT = Theme(
    surface="#ffffff",
    text="#17212f",
    muted="#566274",
    grid="#e4e8ee",
    grey="#c3c9d2",
    body="#f1f3f7",
    blank="#c3c9d2",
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
    body="#222b3a",
    blank="#9aa3b1",
    accent="#5cc3ea",
    mark="#ff5c8d",
    series=("#56b4e9", "#ff9147", "#35d0a0", "#e79ad2", "#f0d04a", "#9fd3f5", "#b39bff", "#c9a68e", "#b2d45a", "#ccc"),
)
