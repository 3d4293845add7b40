"""The chosen methods' results for a view: quick methods at once, slow ones as they come in."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from afdash.analysis.cache import Cache
from afdash.analysis.df.maps import MethodMap, method_map
from afdash.analysis.location import can_locate, location_of
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.frequency.registry import estimator
from afdash.support.progress import Progress
from afdash.web.live.answer import Asked
from afdash.web.parts.controls import with_labels
from afdash.web.services import View

_PROVISIONAL = "?"


def is_slow(name: str, settings: Settings) -> bool:
    return estimator(name).slow or settings.group("map").order == "interpolate-first"


def _work(prepared: Prepared, name: str, settings: Settings, cache: Cache, share: float, progress: Progress) -> bool:
    progress(share, f"Computing {estimator(name).label}")
    with suppress(InputError):  # `method_maps` gives the reason, and the other methods go on
        method_map(prepared, name, settings, cache)
    return True


def _locate(prepared: Prepared, settings: Settings, cache: Cache, progress: Progress) -> bool:
    progress(0, "Locating the atria")
    location_of(prepared, settings, cache)
    return True


def ready_methods(view: View, asked: Asked) -> list[str]:
    """Give the chosen methods that can be shown without a wait. The others are worked on, one by one, as jobs.

    Until the atria are located, a method that wants their place answers without it, under a provisional name.
    """
    prepared, settings, services = view.prepared, view.settings, view.services
    waiting = [name for name in settings.methods if is_slow(name, settings)]
    count, locating = len(waiting), [name for name in settings.methods if estimator(name).locates]
    if locating and can_locate(prepared):
        inputs: object = (view.stored.id, settings.leads, settings.edits, prepared.params)
        if not asked.watch("locate", inputs, partial(_locate, prepared, settings, services.cache), wait_s=0.05):
            return [
                name + _PROVISIONAL if name in locating else name for name in settings.methods if name not in waiting
            ]
    while waiting:
        name = waiting[0]
        work = partial(_work, prepared, name, settings, services.cache, 1 - len(waiting) / count)
        inputs = (prepared.key, name, settings.group(name), settings.group("map"))
        if not asked.watch("method", inputs, work, wait_s=0.05):
            break
        waiting.pop(0)
    return [name for name in settings.methods if name not in waiting]


def _result(prepared: Prepared, name: str, settings: Settings, cache: Cache) -> MethodMap:
    if not name.endswith(_PROVISIONAL):
        return method_map(prepared, name, settings, cache)
    early = method_map(prepared.unlocated, name.removesuffix(_PROVISIONAL), settings, cache)
    warnings = (*early.estimate.warnings, "The highest DF may change when the atria have been located.")
    return replace(early, estimate=replace(early.estimate, warnings=warnings))


def drawn_methods(view: View, asked: Asked) -> list[MethodMap]:
    """Give the results that the page's main answer showed."""
    names = asked.drawn.get("methods")
    return method_maps(view, list(map(str, names)) if isinstance(names, list) else [])[0]


def method_maps(view: View, names: list[str]) -> tuple[list[MethodMap], list[str]]:
    """Give the results of those of `names` that apply to this window, and why the others do not."""
    prepared, results, refusals = view.prepared, [], []
    for name in names:
        if name.removesuffix(_PROVISIONAL) in view.settings.methods:
            try:
                results.append(_result(prepared, name, view.settings, view.services.cache))
            except InputError as error:
                refusals.append(with_labels(str(error)))
    if refusals and len(refusals) == len(view.settings.methods):
        raise InputError(refusals[0])
    return results, refusals
