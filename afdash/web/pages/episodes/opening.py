"""Where a long recording opens: on the window in which its AF or flutter is clearest."""

from functools import partial
from typing import Any

from afdash.analysis.episodes.analyse import clearest_window, find_episodes
from afdash.support.progress import Progress, silent
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.episodes.reading import Reading, scanned
from afdash.web.services import View

_FOUND = "This is the recording's clearest AF or flutter. The Episodes page shows all of it."


def _inputs(view: View) -> object:
    groups = [view.settings.group(name) for name in ("preprocessing", "episodes", "auto")]
    return view.stored.id, view.settings.edits, groups


def clearest(view: View, progress: Progress = silent) -> dict[str, Any]:
    """Give the change of state that opens the recording. It has no window if there is no AF or flutter."""
    reading, cache = Reading(view), view.services.cache

    def find() -> dict[str, Any]:
        window = clearest_window(find_episodes(view.stored.recording, view.settings, cache, progress), reading.measured)
        return {"fresh": False, **(reading.change_to(window) if window else {})}

    return cache.stage("clearest", _inputs(view), find)


def watch_clearest(view: View, asked: Asked) -> dict[str, Any] | None:
    """Give `clearest` as the result of a job, once the whole recording has been read."""
    return asked.watch("clearest", _inputs(view), partial(clearest, view)) if scanned(view, asked).final else None


def answer(view: View, asked: Asked) -> Answer:
    """Move the window of a page other than Episodes, unless the user has chosen one meanwhile."""
    change = watch_clearest(view, asked) if view.seeks_af else None
    if change and "start_s" in change:
        return Answer(change={**change, "redraw": True}, toast=(_FOUND, "info"))
    return Answer(change=change or {})
