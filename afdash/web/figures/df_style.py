"""What all DF figures share: one colour scale, each method's colour and title, and the text of a lead."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from afdash.analysis.df.maps import MethodMap
from afdash.frequency.estimate import Estimate
from afdash.frequency.registry import ESTIMATORS
from afdash.web.figures.base import colorbar, plain
from afdash.web.figures.theme import DF_SCALE, Theme
from afdash.wording import hz_text

Limits = tuple[float, float]
_NARROWEST_HZ = 2.0  # a narrower scale would paint noise as structure


def colour_limits(methods: Sequence[MethodMap], also_hz: Sequence[float] = ()) -> Limits:
    """Whole half-hertz around the methods' trusted DFs, leaving out the few most extreme leads of a vest."""
    values = [*also_hz]
    for method in methods:
        trusted = method.estimate.lead_df_hz[method.estimate.lead_trusted]
        values += [method.estimate.hdf_hz, *(np.percentile(trusted, [2, 98], method="nearest") if len(trusted) else ())]
    known = [value for value in values if math.isfinite(value)] or [4.0, 8.0]
    margin = max(_NARROWEST_HZ - (max(known) - min(known)), 0) / 2
    return math.floor((min(known) - margin) * 2) / 2, math.ceil((max(known) + margin) * 2) / 2


def df_coloraxis(limits: Limits) -> dict[str, Any]:
    return {"colorscale": DF_SCALE, "cmin": limits[0], "cmax": limits[1], "colorbar": colorbar("DF (Hz)")}


def method_colour(name: str, theme: Theme) -> str:
    return theme.series[list(ESTIMATORS).index(name) % len(theme.series)]


def method_title(method: MethodMap) -> str:
    hdf_hz = method.map.hdf_hz if method.map and method.estimate.plain_hdf else method.estimate.hdf_hz
    return f"<b>{method.label}</b><br>rate {hz_text(method.estimate.df_hz)}, highest {hz_text(hdf_hz)}"


def lead_texts(names: Sequence[str], estimate: Estimate) -> list[str]:
    """Hover text for each lead: its DF and quality, and why it is not trusted."""
    texts = []
    for name, df_hz, quality, reason in zip(
        names, estimate.lead_df_hz, estimate.lead_quality, estimate.lead_reasons, strict=True
    ):
        value = "no DF" if math.isnan(df_hz) else f"{df_hz:.2f} Hz, quality {quality:.2f}"
        texts.append(f"<b>{plain(name)}</b>: {value}" + (f"<br>{plain(reason)}" if reason else ""))
    return texts
