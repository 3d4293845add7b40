"""The chosen methods' results for a view: quick methods at once, slow ones as they come in."""

from contextlib import suppress
from functools import partial

from afdash.analysis.cache import Cache
from afdash.analysis.df.maps import MethodMap, method_map
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.frequency.registry import estimator
from afdash.progress import Progress
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import View


def is_slow(name: str, settings: Settings) -> bool:
    return estimator(name).slow or settings.group("map").order == "interpolate-first"


def _work(prepared: Prepared, name: str, settings: Settings, cache: Cache, share: float, progress: Progress) -> bool:
    progress(share, f"Computing {estimator(name).label}")
    with suppress(InputError):  # `method_maps` gives the reason, and the other methods go on
        method_map(prepared, name, settings, cache)
    return True


def ready_methods(view: View, slot: JobSlot) -> list[str]:
    """The chosen methods that can be shown without a wait. The others are worked on, one by one, in `slot`."""
    prepared, settings, services = view.prepared, view.settings, view.services
    waiting = [name for name in settings.methods if is_slow(name, settings)]
    count = len(waiting)
    if not waiting:
        slot.clear()
    while waiting:
        name = waiting[0]
        work = partial(_work, prepared, name, settings, services.cache, 1 - len(waiting) / count)
        inputs = (prepared.key, name, settings.group(name), settings.group("map"))
        if not slot.watch(services.jobs, inputs, work, wait_s=0.05):
            break
        waiting.pop(0)
    return [name for name in settings.methods if name not in waiting]


def method_maps(view: View, names: list[str]) -> tuple[list[MethodMap], list[str]]:
    """The results of those of `names` that apply to this window, and why the others do not."""
    prepared, results, refusals = view.prepared, [], []
    for name in names:
        if name in view.settings.methods:
            try:
                results.append(method_map(prepared, name, view.settings, view.services.cache))
            except InputError as error:
                refusals.append(str(error))
    if refusals and len(refusals) == len(view.settings.methods):
        raise InputError(refusals[0])
    return results, refusals
