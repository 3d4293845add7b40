"""The card of the Playback page that shows the wave which ECGI reconstructs. It follows the film, as a job."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from afdash.analysis.ecgi.film import atrial_film
from afdash.analysis.playback import film_duration_s
from afdash.errors import InputError
from afdash.support.progress import Progress
from afdash.web.pages.ecgi.details import problem_of
from afdash.web.pages.playback import parts
from afdash.web.pages.playback.figures import IMAGED_VIEWS, imaged_data
from afdash.web.parts import state, ui
from afdash.web.parts.callbacks import Updates, callback
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services

SLOT = JobSlot("playback")


def card() -> Component:
    views = [html.Button(label, **ui.data(imaged=name)) for name, label in IMAGED_VIEWS.items()]
    scale = [html.Span(), html.Span(className="playback-scale"), html.Span()]
    shown = [
        parts.stage("playback-imaged", "The reconstructed wave on the atria"),
        html.Div(scale, id="playback-imaged-legend", className="playback-legend note"),
        parts.segmented("What to show on the atria", views, "playback-imaged-view"),
    ]
    content = SLOT.component(), html.P(id="playback-imaged-refusal"), html.Div(shown, id="playback-imaged-shown")
    return html.Div(
        [
            ui.card("Reconstructed on the atria", *content, tools=parts.snapshot("imaged")),
            dcc.Store("playback-imaged-film"),
        ],
        id="playback-imaged-card",
        hidden=True,
    )


def register(app: Dash, services: Services) -> None:
    @callback(
        app,
        outputs={
            "film": Output("playback-imaged-film", "data"),
            "hidden": Output("playback-imaged-card", "hidden"),
            "refusal": Output("playback-imaged-refusal", "children"),
        },
        inputs={"data": state.VIEW},
        triggers=SLOT.inputs,
    )
    def send_wave(data: state.ViewData) -> Updates:
        view = services.view(data)
        try:
            problem = problem_of(view)
        except InputError:  # the ECGI page says why, and what to add
            SLOT.clear()
            return {"film": None, "hidden": True}
        duration_s = film_duration_s(problem.prepared)

        def work(progress: Progress) -> dict[str, Any] | str:
            try:
                return imaged_data(atrial_film(problem, duration_s, services.cache, progress))
            except InputError as error:
                return str(error)

        found = SLOT.watch(services.jobs, (problem.map_inputs, problem.prepared.start_s, duration_s), work)
        sent = {**found, "rec": data.get("rec")} if isinstance(found, dict) else None
        return {"film": sent, "hidden": False, "refusal": found if isinstance(found, str) else None}

    loaded = ClientsideFunction("afdash", "playbackImaged")
    app.clientside_callback(loaded, Input("playback-imaged-film", "data"), prevent_initial_call=True)
