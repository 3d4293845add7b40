"""afdash: how fast the atria fire in atrial fibrillation, and where.

The names in `__all__` are the public API, as docs/command-line-and-api.md describes it. Every module is internal.
Each name is imported when it is first used, which keeps the command line quick.
"""

import importlib
from typing import Any

from afdash.version import __version__

_MODULES = {
    "read_recording": "io.recordings.read",
    "read_mesh": "io.geometry.meshes",
    "read_transfer": "io.geometry.transfer",
    "with_layout": "analysis.layouts",
    "analyse_df": "analysis.df.analyse",
    "analyse_ecgi": "analysis.ecgi.analyse",
    "analyse_termination": "analysis.termination.analyse",
    "run_simulation": "analysis.simulate",
    "Recording": "recording",
    "Layout": "geometry",
    "Mesh": "geometry",
    "ReadOptions": "io.recordings.options",
    "Settings": "analysis.settings",
    "SimulationParams": "simulation.params",
    "Cache": "analysis.cache",
    "AfdashError": "errors",
    "InputError": "errors",
    "AmbiguousInputError": "errors",
}
__all__ = ["__version__"]
__all__ += list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'afdash' has no attribute {name!r}")
    return getattr(importlib.import_module(f"afdash.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
