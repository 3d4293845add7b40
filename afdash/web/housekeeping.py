"""Removing what a running server must not keep: idle uploads, and whatever was derived from a deleted recording."""

import logging
import threading
import time
import weakref
from typing import Any

from flask import Flask

from afdash.storage import lineage, removal
from afdash.web.services import Services

_log = logging.getLogger(__name__)
_EVERY_S = 30.0


def install(server: Flask, services: Services) -> None:
    application, thread = server.wsgi_app, _start(services)

    def with_lineage(environ: Any, start_response: Any) -> Any:
        nonlocal thread
        if not thread.is_alive():  # a worker that was forked from a loaded application has lost its threads
            thread = _start(services)
        with lineage.following():
            return application(environ, start_response)

    server.wsgi_app = with_lineage  # type: ignore[method-assign]


def tidy(services: Services) -> None:
    """Remove idle uploads, and finish the deletions that a crash, an unreachable Redis or an open file held up."""
    for scratch in services.config.home.glob("workspaces/*/scratch"):
        removal.sweep(scratch)
    services.forget_deleted()  # this also drops cached results that keep a deleted recording's samples mapped
    for kind in ("recordings", "inbox"):
        for parent in services.config.home.glob(f"workspaces/*/{kind}"):
            removal.finish_discarding(parent)


def _start(services: Services) -> threading.Thread:
    thread = threading.Thread(target=_tidy_repeatedly, args=(weakref.ref(services),), name="afdash-tidy", daemon=True)
    thread.start()
    return thread


def _tidy_repeatedly(reference: "weakref.ref[Services]") -> None:
    while services := reference():
        try:
            tidy(services)
        except Exception:
            _log.exception("Tidying up failed, and will be tried again")
        del services
        time.sleep(_EVERY_S)
