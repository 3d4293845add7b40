"""What all DF figures share: one colour scale, each method's colour and title, and the text of a lead."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from afdash.analysis.df.maps import MethodMap
from afdash.analysis.df.summary import hdf_text
from afdash.frequency.estimate import Estimate
from afdash.frequency.registry import ESTIMATORS
from afdash.support.wording import hz_text
from afdash.web.figures.base import colorbar, plain
from afdash.web.figures.scene import Limits, Scale
from afdash.web.figures.theme import DF_COLOURS, Theme

_NARROWEST_HZ = 2.0  # on a narrower scale, noise would look like structure
# The share of the colour scale above the fastest rate. Much of a torso is often near that rate, and at the end
# of the scale it would all be the same yellow.
_HEADROOM = 0.12


def colour_limits(methods: Sequence[MethodMap], also_hz: Sequence[float] = ()) -> Limits:
    """Cover the methods' trusted DFs, without the extreme 2% at each end, and round outwards to 0.5 Hz."""
    values = [*also_hz]
    for method in methods:
        trusted = method.estimate.lead_df_hz[method.estimate.lead_trusted]
        values += [method.estimate.hdf_hz, *(np.percentile(trusted, [2, 98], method="nearest") if len(trusted) else ())]
    known = [value for value in values if math.isfinite(value)] or [4.0, 8.0]
    low, high = min(known), max(known) + (max(known) - min(known)) * _HEADROOM / (1 - _HEADROOM)
    margin = max(_NARROWEST_HZ - (high - low), 0) / 2
    return math.floor((low - margin) * 2) / 2, math.ceil((high + margin) * 2) / 2


def df_scale(limits: Limits) -> Scale:
    return Scale("DF (Hz)", DF_COLOURS, limits)


def df_coloraxis(limits: Limits) -> dict[str, Any]:
    return {"colorscale": "Viridis", "cmin": limits[0], "cmax": limits[1], "colorbar": colorbar("DF (Hz)")}


def method_colour(name: str, theme: Theme) -> str:
    return theme.series[list(ESTIMATORS).index(name) % len(theme.series)]


def highest_text(method: MethodMap) -> str:
    """Format the HDF with its qualifier, such as "at least 6.4 Hz"."""
    return hz_text(method.map.hdf_hz) if method.map and method.estimate.plain_hdf else hdf_text(method.estimate)


def method_detail(method: MethodMap) -> str:
    return f"rate {hz_text(method.estimate.df_hz)}, highest {highest_text(method)}"


def lead_lines(names: Sequence[str], estimate: Estimate) -> list[str]:
    """Give each lead's DF and quality, and on a second line why it is not trusted."""
    texts = []
    for name, df_hz, quality, reason in zip(
        names, estimate.lead_df_hz.tolist(), estimate.lead_quality.tolist(), estimate.lead_reasons, strict=True
    ):
        value = "no DF" if math.isnan(df_hz) else f"{df_hz:.2f} Hz, quality {quality:.2f}"
        texts.append(f"{name}: {value}" + (f"\n{reason}" if reason else ""))
    return texts


def lead_texts(names: Sequence[str], estimate: Estimate) -> list[str]:
    """Format `lead_lines` as hover text."""
    return [plain(text).replace("\n", "<br>") for text in lead_lines(names, estimate)]
