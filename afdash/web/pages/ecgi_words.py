"""What the ECGI page says: its headline, and a simulation's scores."""

import math
from dataclasses import astuple

from dash.development.base_component import Component

from afdash.analysis.ecgi_result import EcgiResult
from afdash.ecgi.maps import DfMap, Maps, score
from afdash.web import ui
from afdash.wording import hz_text

_MOSTLY = 0.5


def headline(result: EcgiResult, maps: Maps) -> Component:
    found, threshold = maps.lr, result.params.min_probability
    certain = maps.probability > threshold
    if math.isnan(found.hdf_hz):
        advice = "No area of some size has one clear rate. Try a longer window, or the automatic range."
        return ui.headline(result.summary, advice, tone="warn")
    stats = [
        ui.stat("Highest DF (HDF)", hz_text(found.hdf_hz), f"cycle {1000 / found.hdf_hz:.0f} ms"),
        ui.stat(
            "Stable estimates",
            f"{result.share(certain):.0%}",
            f"probability above {threshold:g}",
            "The share of the atria whose DF stays the same over the λ range. Stable is not always right.",
        ),
    ]
    anatomy = f"From {len(result.leads)} leads and the {result.geometry.label}."
    if not found.hdf_mask.any():
        return ui.headline(result.summary, f"No region is faster than the rest. {anatomy}", stats)
    stats.insert(1, ui.stat("HDF region", f"{result.share(found.hdf_mask):.0%}", "of the atrial surface"))
    places = result.places(found.hdf_mask)
    detail = f"Its largest parts: {', '.join(places)}. " * (len(places) > 1)
    shaky = certain[found.hdf_mask].mean() < _MOSTLY
    detail += "Most of it changes with λ, so its place is uncertain. " * bool(shaky)
    return ui.headline(result.summary, detail + anatomy, stats, "warn" if shaky else "info")


def scores(maps: Maps, truth: DfMap) -> Component:
    rows = [
        [name, *("–" if math.isnan(value) else f"{value:.2f}" for value in astuple(score(found, truth)))]
        for name, found in (("L-curve (LC)", maps.lc), ("λ range (LR)", maps.lr))
    ]
    return ui.card(
        "Against the simulation's truth",
        ui.table(("Map", "Sensitivity", "Specificity", "Mean DF error (Hz)", "HDF error (Hz)"), rows),
        note="Sensitivity is the share of the true HDF region that was found; specificity the share of the rest that "
        "was left out. The simulation was made with another forward model than the one inverted here.",
    )
