"""An answer in plain words with its key numbers, free of Dash, so that a page and a report say the same."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from afdash.analysis.df.maps import MethodMap
from afdash.analysis.df.summary import DISTINCT_HZ, hdf_text, hdf_trust, summarise
from afdash.analysis.prepare import Prepared
from afdash.signals import Rhythm
from afdash.support.wording import chance_text, count_text, hz_text, interval_text

Tone = Literal["info", "good", "warn", "bad"]

_TONES: dict[str, Tone] = {"high": "good", "moderate": "info", "low": "warn", "none": "warn"}


class Stat(NamedTuple):
    label: str
    value: str
    detail: str = ""
    explain: str = ""


@dataclass(frozen=True)
class Headline:
    text: str
    detail: str = ""
    stats: Sequence[Stat] = ()
    tone: Tone = "info"
    measure_anyway: bool = False  # a page offers to overrule the rhythm


def _hdf_detail(method: MethodMap) -> str:
    """Write the line under the HDF. It has an interval only at high trust, since otherwise the HDF is a lower bound."""
    found, level = method.estimate, hdf_trust(method.estimate)
    if level == "none":
        return "plain maximum" if found.plain_hdf else method.label
    interval = interval_text(found.hdf_interval_hz) if level == "high" else ""
    return f"{interval}, {level} trust" if interval else f"{level} trust"


def rate_answer(prepared: Prepared, methods: Sequence[MethodMap]) -> Headline:
    summary, found, truth = summarise(prepared, methods), methods[0].estimate, prepared.recording.truth
    stats = [] if truth and not prepared.rhythm.doubted else _rhythm_stats(prepared.rhythm)
    if not math.isnan(found.df_hz):
        leads = f"{found.lead_trusted.sum()} of {count_text(len(found.lead_trusted), 'lead')} clear"
        if summary.trust != "high" and found.hdf_hz - found.df_hz >= DISTINCT_HZ:
            leads = "more than one rate"
        chance = ""
        if hdf_trust(found) != "none":
            chance = f" The chance that this is its rate: {found.hdf_quality:.2f}."
        stats += [
            Stat(
                "Atrial rate (DF)",
                hz_text(found.df_hz),
                interval_text(found.df_interval_hz) or methods[0].label,
                "The dominant frequency: activations per second, from the leads that show the atria most clearly.",
            ),
            Stat(
                "Highest DF (HDF)",
                hdf_text(found),
                _hdf_detail(methods[0]),
                f"The fastest activity {'in any lead' if found.plain_hdf else 'that can be trusted'}. "
                "A source that drives the arrhythmia fires at this rate, or faster if it is hidden." + chance,
            ),
            Stat("Trust", summary.trust.capitalize(), leads, f"From a quality of {found.quality:.2f} (0 to 1)."),
        ]
    if truth:
        explain = "The rate of the simulated source, counted from its activations. The highest DF should find it."
        stats.append(Stat("True driver", hz_text(truth.driver_hz), truth.driver_region, explain))
    return Headline(summary.headline, summary.detail, stats, _TONES[summary.trust], may_overrule(prepared.rhythm))


def may_overrule(rhythm: Rhythm) -> bool:
    """Tell whether a page offers to measure anyway. It does not for clear sinus rhythm or an empty recording."""
    unsettled = rhythm.close_call or rhythm.changes or rhythm.kind == "none"
    return unsettled and not rhythm.fibrillatory and not math.isnan(rhythm.probability)


def _rhythm_stats(rhythm: Rhythm) -> list[Stat]:
    if math.isnan(rhythm.probability):
        return []
    verdict = "a close call" if rhythm.close_call else "measured anyway" if rhythm.doubted else "chance, by the signal"
    return [Stat("AF or flutter", chance_text(rhythm.probability), verdict, rhythm.reason)]
