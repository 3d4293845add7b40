"""Results in words and numbers: the answer at the top of the maps page, and one lead's DFs."""

import math
from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from afdash.analysis.maps import MethodMap
from afdash.analysis.prepare import Prepared
from afdash.analysis.summary import summarise
from afdash.web import ui
from afdash.wording import hz_text, interval_text

_TONES: dict[str, ui.Tone] = {"high": "good", "moderate": "info", "low": "warn", "none": "warn"}


def rate_headline(prepared: Prepared, methods: Sequence[MethodMap]) -> Component:
    summary, found, truth = summarise(prepared, methods), methods[0].estimate, prepared.recording.truth
    stats = []
    if not math.isnan(found.df_hz):
        leads = f"{found.lead_trusted.sum()} of {len(found.lead_trusted)} leads clear"
        stats += [
            ui.stat(
                "Atrial rate (DF)",
                hz_text(found.df_hz),
                interval_text(found.df_interval_hz) or methods[0].label,
                "The dominant frequency: activations per second, from the leads that show the atria most clearly.",
            ),
            ui.stat(
                "Highest DF (HDF)",
                hz_text(found.hdf_hz),
                interval_text(found.hdf_interval_hz) or methods[0].label,
                "The fastest activity that can be trusted. A source that drives the arrhythmia fires at this rate.",
            ),
            ui.stat("Trust", summary.trust.capitalize(), leads, f"From a quality of {found.quality:.2f} (0 to 1)."),
        ]
    if truth:
        explain = "The rate of the simulated source, counted from its activations. The highest DF should find it."
        stats.append(ui.stat("True driver", hz_text(truth.driver_hz), truth.driver_region, explain))
    return ui.headline(summary.headline, summary.detail, stats, _TONES[summary.trust])


def lead_table(prepared: Prepared, methods: Sequence[MethodMap], lead: int) -> Component:
    """One lead's DF by each method. An untrusted DF stands in brackets, with the reason below."""
    rows = []
    reasons: dict[str, list[str]] = {}
    for method in methods:
        found = method.estimate
        value = hz_text(found.lead_df_hz[lead])
        doubted = not found.lead_trusted[lead] and not math.isnan(found.lead_df_hz[lead])
        rows.append((method.label, f"({value})" if doubted else value, f"{found.lead_quality[lead]:.2f}"))
        if reason := found.lead_reasons[lead]:
            reasons.setdefault(reason, []).append(method.label)
    notes = [html.P(f"{', '.join(labels)}: {reason}.", className="note") for reason, labels in reasons.items()]
    name = html.Strong(prepared.atrial.lead_names[lead], className="lead-name")
    return html.Div([ui.table((name, "DF", "Quality"), rows), *notes])
