"""What the ECGI page says: its headline, and a simulation's scores."""

import math
from dataclasses import astuple

from dash import html
from dash.development.base_component import Component

from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.maps import DfMap, Maps, score
from afdash.web.pages.ecgi.words import ecgi_answer
from afdash.web.parts import ui
from afdash.web.parts.headline import shown


def headline(result: EcgiResult, maps: Maps) -> Component:
    return shown(ecgi_answer(result, maps))


def scores(result: EcgiResult, maps: Maps, truth: DfMap) -> Component:
    miss_mm = result.site_error_mm
    rows = [
        [name, *("–" if math.isnan(value) else f"{value:.2f}" for value in astuple(score(found, truth)))]
        for name, found in ((result.single_label, maps.lc), ("λ range (LR)", maps.lr))
    ]
    return ui.card(
        "Against the simulation's truth",
        ui.table(("Map", "Sensitivity", "Specificity", "Mean DF error (Hz)", "HDF error (Hz)"), rows),
        html.P(f"The driver was put {miss_mm:.0f} mm from the true site.") if miss_mm is not None else None,
        note="Sensitivity is the share of the true HDF region that was found; specificity the share of the rest that "
        "was left out. The simulation was made with another forward model than the one inverted here.",
    )
