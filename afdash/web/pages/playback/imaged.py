"""The card of the Playback page that shows the wave which ECGI reconstructs. It follows the film, as a job."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from afdash.analysis.cache.keys import content_key
from afdash.analysis.ecgi.film import atrial_film
from afdash.analysis.playback import film_duration_s
from afdash.errors import InputError
from afdash.support.progress import Progress
from afdash.web.figures.frames import Held
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.ecgi.details import problem_of
from afdash.web.pages.playback import parts
from afdash.web.pages.playback.figures import IMAGED_VIEWS, imaged_data
from afdash.web.parts import ui
from afdash.web.services import View


def card() -> Component:
    views = [html.Button(label, **ui.data(imaged=name)) for name, label in IMAGED_VIEWS.items()]
    scale = [html.Span(), html.Span(className="playback-scale"), html.Span()]
    shown = [
        parts.stage("playback-imaged", "The reconstructed wave on the atria"),
        html.Div(scale, id="playback-imaged-legend", className="playback-legend note"),
        ui.segmented("What to show on the atria", views, id="playback-imaged-view"),
    ]
    content = [
        ui.result("playback-imaged", after="playback"),
        html.P(id="playback-imaged-refusal"),
        html.Div(shown, id="playback-imaged-shown"),
    ]
    whole = ui.card("Reconstructed on the atria", *content, tools=parts.snapshot("imaged"))
    return html.Div(whole, id="playback-imaged-card", hidden=True)


def answer(view: View, asked: Asked) -> Answer:
    try:
        problem = problem_of(view)
    except InputError:  # the ECGI page says why, and what to add
        return Answer(hidden={"playback-imaged-card": True})
    duration_s = film_duration_s(problem.prepared)

    def work(progress: Progress) -> dict[str, Any] | str:
        try:
            return imaged_data(atrial_film(problem, duration_s, view.services.cache, progress))
        except InputError as error:
            return str(error)

    inputs = problem.map_inputs, problem.prepared.start_s, duration_s
    found = asked.watch("playback", inputs, work)
    refusal = {"playback-imaged-refusal": found if isinstance(found, str) else None}
    wave = Held(content_key(inputs), lambda: found) if isinstance(found, dict) else None
    return Answer(refusal, {"playback-imaged-card": False}, data={"wave": wave})
