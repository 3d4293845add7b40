"""Loading a saved settings file into the dashboard."""

from dataclasses import asdict

from afdash.analysis.settings import GROUPS, Settings, display_options
from afdash.errors import InputError
from afdash.web.display import Display
from afdash.web.live.answer import Answer, Asked
from afdash.web.services import View


def load(view: View, asked: Asked) -> Answer:
    """Corrections belong to one recording and are stored with it, so a file never overwrites them."""
    content = asked.file_content()
    loaded = Settings.from_json(content)
    if loaded.leads:
        raise InputError("These settings name their leads, which only the command line does. Exclude leads instead.")
    changed = {
        name: {key: value for key, value in asdict(loaded.group(name)).items() if value != group.specs()[key].default}
        for name, group in GROUPS.items()
    }
    message = "The methods, window and parameters are loaded."
    if loaded.edits.to_json() not in ({}, view.stored.edits.to_json()):
        message += " The file's corrections to leads and beats are not: this recording keeps its own."
    change = {
        "methods": loaded.methods,
        "parameters": {name: values for name, values in changed.items() if values},
        "start_s": loaded.start_s,
        "duration_s": loaded.duration_s,
        "with_options": dict.fromkeys(view.display.saved()) | Display(display_options(content)).saved(),
        "redraw": True,
    }
    return Answer(change=change, toast=(message, "good"))
