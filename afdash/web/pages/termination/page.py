"""Termination: whether this AF is about to stop, and why each method says so."""

from dataclasses import replace
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from afdash.analysis.bounds import check_minute
from afdash.analysis.termination.analyse import MINUTE_S, TerminationResult, analyse_termination, widened_to_minute
from afdash.analysis.termination.verdict import SHORTEST_S
from afdash.analysis.termination.words import rule_steps
from afdash.storage.demos import AF_MINUTE
from afdash.support.wording import duration_text
from afdash.termination.demos import DEMOS
from afdash.termination.params import SHAPING, THRESHOLDS, TerminationParams
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.episodes.reading import Reading
from afdash.web.pages.termination import evaluation, trend
from afdash.web.pages.termination.figures import signals_figure, spectrum_figure
from afdash.web.pages.termination.figures_groups import entropy_figure, rate_figure
from afdash.web.pages.termination.words import RATE_NOTE, outcome, termination_answer
from afdash.web.parts import controls, offers, ui
from afdash.web.parts.headline import shown
from afdash.web.services import View

_SPANS = {"10": "Last 10 s", "60": "Whole minute"}
_LEAD = controls.analysis("termination", "lead")


def layout(view: View) -> Component:
    if _is_too_short(view):
        return ui.page([_too_short(view), evaluation.layout(view)])
    results = [
        html.Div(ui.headline("Measuring this minute…"), id="termination-headline"),
        html.Div(id="termination-warnings"),
        ui.result("termination"),
        *trend.layout(view),
        html.Div(html.Div(_measures(view), className="stack"), id="termination-working"),
        evaluation.layout(view),
    ]
    return ui.page(results, [ui.card("Published rule", *_parameters(view)), ui.card("Simulated episodes", *_demos())])


def _demos() -> list[Component]:
    return [ui.link_button(demo.title, rec=f"demo-{key}") for key, demo in DEMOS.items()]


def _anyway() -> Component:
    return ui.link_button("Show the measures anyway", with_options={"measures": "anyway"}, redraw=True)


def _insisted(view: View) -> bool:
    return view.options.get("measures") == "anyway"


def _is_too_short(view: View) -> bool:
    return view.recording.duration_s < SHORTEST_S and not _insisted(view)


def _too_short(view: View) -> Component:
    reason = (
        f"It lasts {duration_text(view.recording.duration_s)}, and a verdict needs at least {SHORTEST_S:g} s: "
        "whether AF is about to stop is judged on a minute of ECG."
    )
    actions = offers.demo(PAGE.demo, view, True), ui.link_button("See the atrial rate", path="/"), _anyway()
    return ui.empty("This recording is too short for a prediction", reason, *actions)


def _measures(view: View) -> list[Component]:
    """Make the cards that show what each method measured."""
    span = dcc.RadioItems(_SPANS, _span(view), id=controls.option("span", "10"), inline=True)
    return [
        ui.grid(
            ui.card(
                "Why afdash's predictor says so",
                ui.picture("termination-features", "The probability of stopping against the atrial rate", 340),
                note=RATE_NOTE,
            ),
            ui.card(
                "This recording among the learning groups",
                ui.picture("termination-entropies", "The two entropies among the learning groups", 340),
                note=html.Span(id="termination-entropies-note"),
            ),
            ui.card(
                "Path through the published rule",
                html.Ol(id="termination-rule", className="rule-path"),
                note="Sample entropy is low for a regular signal. The rule is that of Alcaraz and Rieta (2007).",
            ),
            ui.card(
                "Spectrum of the atrial signal",
                ui.picture("termination-spectrum", "Spectrum of the atrial signal", 240),
                note="The peak is sought in the shaded band.",
            ),
        ),
        ui.card(
            "From the ECG to the two blocks",
            ui.picture("termination-signals", "The lead, its atrial signal and both block signals", 460),
            note="Drag to zoom in time. Each entropy is taken over its whole signal.",
            tools=span,
        ),
    ]


def _parameters(view: View) -> list[Component]:
    settings, specs = view.settings, TerminationParams.specs()
    params = settings.group("termination")
    lead = dcc.Dropdown(_lead_options(params.lead, None), params.lead, id=_LEAD, clearable=False)
    thresholds = [
        ui.field(
            controls.label_of(specs[name]),
            dcc.Input(getattr(params, name), "text", id=controls.analysis("termination", name), debounce=True),
            specs[name].help,
        )
        for name in THRESHOLDS
    ]
    buttons = ui.row(
        ui.link_button("Paper's values", with_parameters={"termination": dict.fromkeys(specs)}),
        ui.download_button("Save", "settings", title="For `afdash termination --settings`"),
    )
    tuning = [*(controls.parameter(settings, "termination", name) for name in SHAPING), *thresholds, buttons]
    return [
        ui.field("Lead", lead, "Quality is how much of a lead's atrial band lies in one peak at the atrial rate."),
        html.Details(
            [html.Summary("Parameters"), html.Div(tuning, className="stack termination-tuning")],
            className="folded",
            open=params != TerminationParams(lead=params.lead),
        ),
    ]


def _lead_options(chosen: int, result: TerminationResult | None) -> list[Any]:
    """List the leads. The chosen number is always there, because a dropdown forgets a value that is not."""
    labels = {0: "The clearest", chosen: f"Number {chosen}"} if chosen else {0: "The clearest"}
    if result and (published := result.published):
        quality = published.lead_quality
        labels[0] += f" ({max(quality, key=quality.__getitem__)})"
        numbered = enumerate(published.lead_names, start=1)
        labels |= {number: f"{name}, quality {quality[name]:.0%}" for number, name in numbered if name in quality}
    return [{"label": label, "value": number} for number, label in sorted(labels.items())]


def _span(view: View) -> str:
    return view.options["span"] if view.options.get("span") in _SPANS else "10"


def _result(view: View) -> TerminationResult:
    check_minute(view.recording)
    return analyse_termination(
        view.recording, widened_to_minute(view.recording, view.settings), cache=view.services.cache
    )


def _headline(result: TerminationResult, view: View) -> Component:
    answer = termination_answer(result)
    return shown(replace(answer, text=f"{answer.text} (simulated)") if view.recording.simulated else answer)


def _warnings(result: TerminationResult, view: View) -> Component | None:
    longer = ["Only the window's last minute is used."] if (view.settings.duration_s or 0) > MINUTE_S + 1 else []
    doubts = [doubt for doubt in result.doubts if doubt != result.obstacle]
    reading = Reading(view)
    known = outcome(result, reading.found) if reading.final and reading.found else []
    return ui.warnings([*known, *doubts, *result.warnings, *longer])


def _rule_path(result: TerminationResult) -> list[html.Li]:
    steps = [
        html.Li(
            [html.Div([html.H3(step), html.P(found)], className="grow"), html.Span(says, className=f"badge {says}")]
        )
        for step, found, says in rule_steps(result)
    ]
    return steps or [html.Li("The rule has no answer for this recording.")]


def _main(view: View, _asked: Asked) -> Answer:
    result = _result(view)
    beside_the_point = not (result.rhythm.fibrillatory or _insisted(view))
    warnings = offers.without_af(view, PAGE.demo, _anyway()) if beside_the_point else _warnings(result, view)
    texts = {
        "termination-headline": _headline(result, view),
        "termination-warnings": warnings,
        "termination-rule": _rule_path(result),
    }
    pictures = {
        "termination-spectrum": spectrum_figure(result, view.theme),
        "termination-signals": signals_figure(result, view.theme, float(_span(view))),
    }
    leads = {controls.key(_LEAD): {"options": _lead_options(result.params.lead, result)}}
    return Answer(texts, {"termination-working": beside_the_point}, pictures, props=leads)


def _groups(view: View, asked: Asked) -> Answer:
    """Test the methods on the labelled recordings, and draw this recording among them."""
    tested, measured = evaluation.answer(view, asked)
    if _is_too_short(view):
        return tested
    result, note = _result(view), "Dashed lines are the thresholds. Each ellipse holds about 80% of a group."
    if not (measured or result.params.measures_as_published):
        note = "With other than the paper's parameters, the groups are drawn only from labelled recordings (below)."
    pictures = {
        "termination-features": rate_figure(result, view.theme, measured),
        "termination-entropies": entropy_figure(result, view.theme, measured),
    }
    return tested | Answer({"termination-entropies-note": note}, pictures=pictures)


_ANSWERS = {
    "termination": _main,
    "termination-groups": _groups,
    "termination-trend": trend.answer,
    "termination-labels": evaluation.load_labels,
    "termination-fetch": evaluation.fetch,
}
PAGE = Page("/termination", "Termination", layout, _ANSWERS, demo=AF_MINUTE)
