"""ECGI's answer in plain words, for its page and for the report."""

import math

from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.maps import Maps
from afdash.web.parts.answer import Headline, Stat
from afdash.wording import hz_text

_MOSTLY = 0.5


def ecgi_answer(result: EcgiResult, maps: Maps) -> Headline:
    found, threshold = maps.lr, result.params.min_probability
    certain = maps.probability > threshold
    if math.isnan(found.hdf_hz):
        advice = "No area of some size has one clear rate. Try a longer window, or the automatic range."
        return Headline(result.summary, advice, tone="warn")
    stats = [
        Stat("Highest DF (HDF)", hz_text(found.hdf_hz), f"cycle {1000 / found.hdf_hz:.0f} ms"),
        Stat(
            "Stable estimates",
            f"{result.share(certain):.0%}",
            f"probability above {threshold:g}",
            "The share of the atria whose DF stays the same over the λ range. Stable is not always right.",
        ),
    ]
    anatomy = f"From {len(result.leads)} leads and the {result.geometry.label}."
    if not found.hdf_mask.any():
        return Headline(result.summary, f"No region is faster than the rest. {anatomy}", stats)
    stats.insert(1, Stat("HDF region", f"{result.share(found.hdf_mask):.0%}", "of the atrial surface"))
    places = result.places(found.hdf_mask)
    detail = f"Its largest parts: {', '.join(places)}. " * (len(places) > 1)
    shaky = certain[found.hdf_mask].mean() < _MOSTLY
    detail += "Most of it changes with λ, so its place is uncertain. " * bool(shaky)
    return Headline(result.summary, detail + anatomy, stats, "warn" if shaky else "info")
