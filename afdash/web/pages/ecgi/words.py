"""ECGI's answer in plain words, for its page and for the report."""

import math

import numpy as np

from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.maps import Maps
from afdash.support.wording import hz_text
from afdash.web.parts.answer import Headline, Stat

_MOSTLY = 0.5  # a region whose nodes have a lower mean chance of being right is called uncertain


def ecgi_answer(result: EcgiResult, maps: Maps) -> Headline:
    found, driver = maps.lr, result.driver
    other = result.agreement
    by_auto, differs = other.text if other else "", bool(other and not other.agrees)
    if math.isnan(found.hdf_hz) or result.chance_right is None:
        advice = "No area of some size has one clear rate. Try a longer window, or the automatic range."
        return Headline(result.summary, f"{advice} {by_auto}".rstrip(), tone="warn")
    bound = other.hedge if other else ""
    stats = [
        Stat("Highest DF (HDF)", bound + hz_text(found.hdf_hz), f"cycle {1000 / found.hdf_hz:.0f} ms"),
        Stat(
            "Expected right",
            f"{result.expected_right:.0%}",
            "of the atria, within 0.5 Hz",
            "The mean chance that a node's DF is within 0.5 Hz of the truth, as calibrated on simulations. "
            "It is a rough guide on other signals.",
        ),
    ]
    anatomy = f"From {len(result.leads)} leads and the {result.geometry.label}."
    if not found.hdf_mask.any():
        detail = " ".join(filter(None, ("No region is faster than the rest.", anatomy, by_auto)))
        return Headline(result.summary, detail, stats, "warn" if differs else "info")
    stats.insert(1, Stat("HDF region", f"{result.share(found.hdf_mask):.0%}", "of the atrial surface"))
    if driver:
        kind = {"rotor": "looks like a rotor", "focal": "looks focal"}.get(driver.mechanism, "rotor or focal")
        help = "In simulations, a ball of this radius around the site holds the true one nine times in ten."
        stats.insert(1, Stat("Driver's site", f"± {driver.radius_mm:.0f} mm", kind, help))
    places = result.places(found.hdf_mask)
    parts = f"Its largest parts: {', '.join(places)}." if len(places) > 1 else ""
    shaky = bool(np.mean(result.chance_right[found.hdf_mask]) < _MOSTLY)
    doubt = "The region's extent is uncertain: much of it may fire at another rate." if shaky else ""
    detail = " ".join(filter(None, (result.driver_summary or parts, doubt, anatomy, by_auto)))
    return Headline(result.summary, detail, stats, "warn" if differs or (shaky and not driver) else "info")


def maps_note(result: EcgiResult, as_published: bool = False) -> str:
    """How to read the maps on the atria."""
    threshold, sentences = result.params.min_probability, ["The pink line rings the region of highest DF."]
    if result.driver:
        sentences.append("The black diamond is the driver, with a line at its radius; it is faint when hidden.")
    if result.true_node is not None:
        sentences.append("The orange square is the true driver.")
    if as_published:
        sentences.append(f"LR is grey where the paper's probability, its stability over λ, is {threshold:g} or less.")
    else:
        sentences.append("LR fades to grey as its chance of being within 0.5 Hz of the truth falls.")
    if result.truth:
        sentences.append("In the truth, grey never activates.")
    return " ".join(sentences)
