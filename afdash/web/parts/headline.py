"""Results in words and numbers: the answer at the top of the maps page, and one lead's DFs."""

import math
from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from afdash.analysis.df.maps import MethodMap
from afdash.analysis.prepare import Prepared
from afdash.support.wording import hz_text
from afdash.web.parts import ui
from afdash.web.parts.answer import Headline


def shown(answer: Headline) -> Component:
    overruled = ui.go(with_parameters={"preprocessing": {"rhythm": "fibrillation"}})
    anyway = ui.button("Measure anyway", title="Take this recording for fibrillation", **overruled)
    detail = [answer.detail, " ", anyway] if answer.measure_anyway else answer.detail
    return ui.headline(answer.text, detail, [ui.stat(*stat) for stat in answer.stats], answer.tone)


def lead_table(prepared: Prepared, methods: Sequence[MethodMap], lead: int) -> Component:
    """Make the table of one lead's DFs. An untrusted DF stands in brackets, with the reason below."""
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
