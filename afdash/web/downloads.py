"""Files made from the current view, for the buttons with `data-download`."""

import json
import re
from collections.abc import Callable
from urllib.parse import quote

from dash import Dash
from flask import Response, request

from afdash.errors import InputError
from afdash.web.services import Services, View

Download = tuple[str, str, bytes]  # how the file's name ends, its media type, its content


def _settings(view: View) -> Download:
    return "settings.json", "application/json", json.dumps(view.settings.to_json(), indent=2).encode()


_DOWNLOADS: dict[str, Callable[[View], Download]] = {"settings": _settings}


def register(app: Dash, services: Services) -> None:
    @app.server.post("/api/downloads/<kind>")
    def download(kind: str) -> Response:
        asked = request.get_json(silent=True)
        if kind not in _DOWNLOADS or not isinstance(asked, dict) or not isinstance(asked.get("view"), dict):
            raise InputError(f"Ask with a view for one of: {', '.join(_DOWNLOADS)}.")
        view = services.view(asked["view"], asked.get("lead"), asked.get("options"))
        ending, media_type, content = _DOWNLOADS[kind](view)
        stem = re.sub(r"[^\w-]+", "-", view.stored.title).strip("-") or "recording"
        return Response(content, mimetype=media_type, headers={"X-Filename": quote(f"{stem}-{ending}")})
