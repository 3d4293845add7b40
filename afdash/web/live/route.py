"""The route behind every page: the browser's state goes in, and an `Answer` comes out as one binary frame."""

import logging
from collections.abc import Mapping
from typing import Any

from flask import Flask, Response, request

from afdash.analysis.cache.stages import postponed_writes
from afdash.errors import AfdashError, InputError
from afdash.web.figures.frames import encode
from afdash.web.live.answer import Asked, Respond
from afdash.web.live.markup import markup
from afdash.web.parts.controls import with_labels
from afdash.web.services import Services

_log = logging.getLogger(__name__)
_KINDS = {"why": str, "drawn": dict, "args": dict, "click": str, "held": list}


def install(server: Flask, services: Services, answers: Mapping[str, Respond]) -> None:
    @server.post("/_live/<name>")
    def respond(name: str) -> Response | tuple[dict[str, str], int]:
        fields: Any = request.get_json(silent=True)
        view = services.asked_view(fields)
        given = {key: fields[key] for key in _KINDS if fields.get(key) is not None}
        if name not in answers or not all(isinstance(value, _KINDS[key]) for key, value in given.items()):
            raise InputError("This request is not one that the dashboard makes. Reload the page.")
        held = [key for key in given.pop("held", ()) if isinstance(key, str)]
        given["click"] = f"{view.workspace.writable and view.workspace.folder} {given.get('click')}"
        asked = Asked(services.jobs, view.workspace, **given)
        try:
            with postponed_writes() as writes:
                answer = answers[name](view, asked)
            texts: dict[str, Any] = {id: markup(content) for id, content in answer.html.items()}
            content = encode({**vars(answer), "html": texts, "job": asked.job, "listed": asked.listed}, held)
        except AfdashError as error:  # an answer like any other, which the page shows
            return {"error": with_labels(str(error))}, 200
        except Exception as error:
            _log.exception("The answer %s failed", name)
            return {"error": f"This could not be done ({type(error).__name__}). The server's log has the details."}, 500
        response = Response(content, mimetype="application/octet-stream", headers={"Cache-Control": "no-store"})
        for write in writes:  # they take a tenth of a new window's time, which is better spent while the browser draws
            response.call_on_close(write)
        return response
