"""A recording's result in plain words, for the maps page and the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from afdash.analysis.df.advice import no_rate_advice
from afdash.analysis.df.maps import METHODS_AGREE_HZ, MethodMap, display
from afdash.analysis.prepare import Prepared
from afdash.frequency.estimate import HIGH_QUALITY, MODERATE_QUALITY, SAME_RATE_HZ, Estimate
from afdash.frequency.torso_map import unwrap
from afdash.locating.sphere import MIN_LEADS
from afdash.support.wording import hz_text

Trust = Literal["high", "moderate", "low", "none"]

DISTINCT_HZ = SAME_RATE_HZ  # an HDF closer than this to the atrial rate is the same activity
_SLOW_QUANTILE = 0.05  # this quantile of the trusted leads' DFs stands for the slowest activity
_SIDES = (  # in equal steps around the torso
    *("right side", "right chest", "centre of the chest", "left chest"),
    *("left side", "left back", "centre of the back", "right back"),
)


@dataclass(frozen=True)
class Summary:
    headline: str
    detail: str
    trust: Trust


def trust(estimate: Estimate) -> Trust:
    if math.isnan(estimate.df_hz):
        return "none"
    return _level(estimate.quality)


def hdf_trust(estimate: Estimate) -> Trust:
    """The trust that no source is faster than the HDF; none from a method that cannot judge this."""
    return "none" if math.isnan(estimate.hdf_hz) or math.isnan(estimate.hdf_quality) else _level(estimate.hdf_quality)


def _level(quality: float) -> Trust:
    return "high" if quality >= HIGH_QUALITY else "moderate" if quality >= MODERATE_QUALITY else "low"


def hdf_hedge(estimate: Estimate) -> str:
    """The words before an HDF without high trust: "at least ", or "perhaps " if a slower reading is nearly as likely.

    The plain maximum gets neither: it is what it says.
    """
    if hdf_trust(estimate) == "high" or estimate.plain_hdf or math.isnan(estimate.hdf_hz):
        return ""
    slowest_hz = max(estimate.df_hz, estimate.hdf_interval_hz[0]) if estimate.hdf_interval_hz else estimate.hdf_hz
    return "perhaps " if estimate.hdf_hz - slowest_hz > 2 * DISTINCT_HZ else "at least "


def hdf_text(estimate: Estimate) -> str:
    return hdf_hedge(estimate) + hz_text(estimate.hdf_hz)


def summarise(prepared: Prepared, methods: Sequence[MethodMap]) -> Summary:
    """Describe the first method's result, and say so when the other methods disagree with it."""
    first, found = methods[0], methods[0].estimate
    if not prepared.atrial.usable.any():
        return Summary("No lead is usable, so nothing can be measured", "The Leads page says why for each.", "none")
    if prepared.rhythm.changes and not prepared.rhythm.fibrillatory:
        return Summary("Fibrillation or flutter in only part of this window", prepared.rhythm.reason, "none")
    if prepared.rhythm.close_call and not prepared.rhythm.fibrillatory:
        return Summary("Probably not fibrillation or flutter, so no rate is given", prepared.rhythm.reason, "none")
    if prepared.rhythm.unreadable:
        return Summary("The rhythm cannot be told, so no rate is given", prepared.rhythm.reason, "none")
    if not prepared.rhythm.fibrillatory:
        what = "Sinus rhythm" if prepared.rhythm.kind == "sinus" else "No fibrillation or flutter"
        return Summary(
            f"{what}: a dominant frequency would mean nothing in this window", prepared.rhythm.reason, "none"
        )
    level = trust(found)
    if level == "none":
        advice = no_rate_advice(prepared)
        return Summary("No trustworthy atrial rate in this window", f"{_sentence(found.reason)} {advice}", level)
    verb = "may fire at about" if level == "low" else "fire at"
    headline = f"The atria {verb} {hz_text(found.df_hz)}, once every {1000 / found.df_hz:.0f} ms"
    unusual = prepared.rhythm.kind == "flutter" or prepared.rhythm.changes or prepared.rhythm.doubted
    details = [_fastest(prepared, methods), _hiding(prepared, found), prepared.rhythm.reason if unusual else ""]
    if others := [other for other in methods[1:] if abs(other.estimate.df_hz - found.df_hz) > METHODS_AGREE_HZ]:
        readings = ", ".join(f"{other.label} reads {hz_text(other.estimate.df_hz)}" for other in others)
        details.append(f"The methods disagree: this is the rate by {first.label}, and {readings}.")
    return Summary(headline, " ".join(filter(None, details)), level)


def _sentence(text: str | None) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}." if text else ""


def _hiding(prepared: Prepared, found: Estimate) -> str:
    """Say why a faster source may have been missed."""
    if hdf_trust(found) in ("high", "none"):
        return ""
    layout = prepared.recording.layout
    if prepared.atrial.usable.sum() < MIN_LEADS:
        return "A faster source could hide from so few leads."
    if not (layout and layout.is_3d):
        return "Without the electrodes' positions in 3D, a faster source could hide."
    return "The signals are not clear enough to rule out a faster source."


def clearest_at_hdf(found: Estimate) -> tuple[int, bool]:
    """The lead that sees the HDF best, and whether slower waves dominate even there."""
    strength = found.lead_quality if found.driver_strength is None else found.driver_strength
    lead = int(np.argmax(np.where(found.hdf_leads, np.nan_to_num(strength), -1)))
    return lead, bool(found.hdf_hz - found.lead_df_hz[lead] >= DISTINCT_HZ)


def _possibly_faster(methods: Sequence[MethodMap]) -> str:
    """Name a peak above the first method's HDF that this method, or another, has not ruled out."""
    found = methods[0].estimate
    if found.hdf_rival_hz > found.hdf_hz:
        return f"A faster peak, at {hz_text(found.hdf_rival_hz)}, may or may not be a source."
    for other in methods[1:]:
        if other.estimate.hdf_hz > found.hdf_hz + METHODS_AGREE_HZ:
            faster = hz_text(other.estimate.hdf_hz)
            return f"{other.label} reads a faster peak, at {faster}, which {methods[0].label} does not confirm."
    return ""


def _fastest(prepared: Prepared, methods: Sequence[MethodMap]) -> str:
    found = methods[0].estimate
    if math.isnan(found.hdf_hz) or not found.hdf_leads.any():
        return ""
    if found.plain_hdf:
        return f"The highest DF of any lead, trusted or not, is {hz_text(found.hdf_hz)}."
    slow_hz = (
        np.quantile(found.lead_df_hz[found.lead_trusted], _SLOW_QUANTILE) if found.lead_trusted.any() else found.df_hz
    )
    faster = found.hdf_hz - found.df_hz >= DISTINCT_HZ
    if not faster and (possibly_faster := _possibly_faster(methods)):
        return possibly_faster
    if not faster and found.df_hz - slow_hz <= METHODS_AGREE_HZ:
        return "No faster activity stands out."
    lead, is_hidden = clearest_at_hdf(found)
    where = f"in lead {prepared.atrial.lead_names[lead]}"
    layout = prepared.recording.layout
    if display(prepared) == "surface" and layout and layout.is_3d and layout.placed[lead]:
        angles, heights = unwrap(layout.positions_mm).T
        height = (heights[lead] - np.nanmin(heights)) / max(np.nanmax(heights) - np.nanmin(heights), 1)
        level = "high on" if height > 2 / 3 else "low on" if height < 1 / 3 else "on"
        side = _SIDES[round(angles[lead] / 360 * len(_SIDES)) % len(_SIDES)]
        where = f"{level} the {side} (lead {prepared.atrial.lead_names[lead]})"
    if faster:
        verb = "may fire" if hdf_hedge(found) == "perhaps " else "fires"
        hidden = ", under slower waves" if is_hidden else ""
        return f"Part of them {verb} faster, at {hz_text(found.hdf_hz)}, seen most clearly {where}{hidden}."
    return f"This is the fastest activity found, seen most clearly {where}. Elsewhere it slows to {hz_text(slow_hz)}."
