"""The route behind the live parts of a page: the browser's state goes in, and what to show comes out."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dash import Dash, html
from dash.development.base_component import Component
from flask import Response, request

from afdash.analysis.cache.stages import postponed_writes
from afdash.errors import AfdashError, InputError
from afdash.support.progress import Progress
from afdash.web.figures.base import Figure
from afdash.web.figures.frames import encode
from afdash.web.figures.scene import Scene
from afdash.web.figures.strips import Strips
from afdash.web.jobs import Job, Jobs
from afdash.web.live.markup import markup
from afdash.web.parts import ui
from afdash.web.services import Services, View

T = TypeVar("T")
_log = logging.getLogger(__name__)


@dataclass
class Asked:
    """What a request says besides the view. It also follows the request's job, as a `JobSlot` does for a callback."""

    name: str
    fields: Mapping[str, Any]
    job: Job | None = None  # if one is unfinished

    @property
    def drawn(self) -> Mapping[str, Any]:
        """The `drawn` of the main answer that this request follows."""
        drawn = self.fields.get("drawn")
        return drawn if isinstance(drawn, dict) else {}

    def watch(self, jobs: Jobs, inputs: object, work: Callable[[Progress], T], *, wait_s: float = 0.3) -> T | None:
        """The cached result of `work`, or None; the browser asks again while it runs. Asking ahead starts nothing."""
        why = self.fields.get("why")
        if why == "ahead":
            result = jobs.result(self.name, inputs)
            job = Job("running") if result is None else Job("done", result=result)
        elif why == "cancel":
            job = jobs.cancel(self.name, inputs)
        else:
            job = jobs.watch(self.name, inputs, work, polling=why == "poll", wait_s=wait_s)
        self.job = None if job.state == "done" else job
        return job.result


@dataclass(frozen=True)
class Answer:
    """What to show, by the ids of the page's elements. An element that is not named stays as it is."""

    html: Mapping[str, Any] = field(default_factory=dict)  # text, or components of `dash.html`
    hidden: Mapping[str, bool] = field(default_factory=dict)
    pictures: Mapping[str, Scene | Strips | Figure] = field(default_factory=dict)  # for each `ui.picture`
    drawn: Mapping[str, Any] = field(default_factory=dict)  # for the page's script, and the answers that follow


def component(name: str, followers: Sequence[str] = ()) -> Component:
    """Makes a page live, and shows its job. `name` is asked at every change, and `followers` once the controls rest."""
    return job_of(name, live=name, followers=" ".join(followers))


def job_of(name: str, **more: str) -> Component:
    """Where the job of the answer `name` shows its progress, its cancel button or why it failed."""
    parts = [
        html.Progress(max="1", **ui.aria(label="Progress")),
        html.Span(role="status"),
        ui.button("Cancel", **ui.data(when="running")),
        ui.button("Run again", **ui.data(when="stopped")),
    ]
    return html.Div(html.Div(parts, className="job idle"), className="job-slot", **ui.data(job_of=name, **more))


def serve(app: Dash, services: Services, name: str, answer: Callable[[View, Asked], Answer]) -> None:
    def respond() -> Response | tuple[dict[str, str], int]:
        fields = _checked(request.get_json(silent=True))
        asked = Asked(name, fields)
        try:
            with postponed_writes() as writes:
                shown = answer(services.view(fields["view"], fields.get("lead"), fields.get("options")), asked)
            texts = {id: markup(content) for id, content in shown.html.items()}
            content = encode({**vars(shown), "html": texts, "job": asked.job}, fields.get("held") or ())
        except AfdashError as error:  # an answer like any other, which the page shows
            return {"error": str(error)}, 200
        except Exception as error:
            _log.exception("The live answer %s failed", name)
            return {"error": unexpected(error)}, 500
        response = Response(content, mimetype="application/octet-stream", headers={"Cache-Control": "no-store"})
        for write in writes:  # a tenth of a new window's time, which is better spent while the browser draws
            response.call_on_close(write)
        return response

    app.server.add_url_rule(f"/_live/{name}", f"live-{name}", respond, methods=["POST"])


def unexpected(error: Exception) -> str:
    return f"This could not be done ({type(error).__name__}). The server's log has the details."


def _checked(fields: Any) -> dict[str, Any]:
    kinds = {"view": dict, "lead": str | None, "options": dict | None, "held": list | None}
    if not (isinstance(fields, dict) and all(isinstance(fields.get(key), kind) for key, kind in kinds.items())):
        raise InputError("Ask with a view, and perhaps a lead's name and options.")
    return fields
