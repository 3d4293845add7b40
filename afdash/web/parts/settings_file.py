"""Loading a saved settings file into the dashboard."""

import base64
from dataclasses import asdict

from dash import Dash, Input, set_props

from afdash.analysis.settings import GROUPS, Settings
from afdash.errors import InputError
from afdash.web.parts import state
from afdash.web.services import Services


def register(app: Dash, services: Services) -> None:
    @app.callback(Input("settings-file", "contents"), state.VIEW_STATE, prevent_initial_call=True)
    def load(contents: str | None, data: state.ViewData) -> None:
        """Edits belong to one recording and are stored with it, so a file never overwrites them."""
        if not contents:
            return
        set_props("settings-file", {"contents": None})  # so that the same file can be loaded again
        loaded, view = Settings.from_json(base64.b64decode(contents.partition(",")[2])), services.view(data)
        changed = {
            name: {key: value for key, value in asdict(loaded.group(name)).items() if value != specs[key].default}
            for name, specs in ((name, group.specs()) for name, group in GROUPS.items())
        }
        message = "The methods, window and parameters are loaded."
        if loaded.edits.to_json() != view.stored.edits.to_json() and loaded.edits.to_json():
            message += " The file's corrections to leads and beats are not: this recording keeps its own."
        if loaded.leads:
            raise InputError(
                "These settings name their leads, which only the command line does. Exclude leads instead."
            )
        state.change(
            methods=loaded.methods,
            parameters={name: values for name, values in changed.items() if values},
            start_s=loaded.start_s,
            duration_s=loaded.duration_s,
            redraw=True,
            toast=(message, "good"),
        )
