"""afdash: how fast the atria fire in atrial fibrillation, and where.

The names in `__all__` are the public API, as docs/command-line-and-api.md describes it. Every module is internal.
Each name is imported when it is first used, which keeps the command line quick. A public name therefore stands twice
below: as an import that type checkers and editors read, and in the table that Python uses.
"""

import importlib
from typing import TYPE_CHECKING

from afdash.version import __version__ as __version__

_MODULES = {
    "read_recording": "io.recordings.read",
    "read_mesh": "io.geometry.meshes",
    "read_transfer": "io.geometry.transfer",
    "with_layout": "analysis.layouts",
    "analyse_df": "analysis.df.analyse",
    "analyse_episodes": "analysis.episodes.analyse",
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
    "DfResult": "analysis.df.analyse",
    "Estimate": "frequency.estimate",
    "Rhythm": "signals",
    "EpisodesResult": "analysis.episodes.result",
    "Episode": "analysis.episodes.runs",
    "EcgiResult": "analysis.ecgi.result",
    "TerminationResult": "analysis.termination.analyse",
    "Simulation": "simulation.simulate",
    "Truth": "recording",
    "plot": "web.plot",
}

if TYPE_CHECKING:
    from afdash.analysis.cache import Cache as Cache
    from afdash.analysis.df.analyse import DfResult as DfResult
    from afdash.analysis.df.analyse import analyse_df as analyse_df
    from afdash.analysis.ecgi.analyse import analyse_ecgi as analyse_ecgi
    from afdash.analysis.ecgi.result import EcgiResult as EcgiResult
    from afdash.analysis.episodes.analyse import analyse_episodes as analyse_episodes
    from afdash.analysis.episodes.result import EpisodesResult as EpisodesResult
    from afdash.analysis.episodes.runs import Episode as Episode
    from afdash.analysis.layouts import with_layout as with_layout
    from afdash.analysis.settings import Settings as Settings
    from afdash.analysis.simulate import run_simulation as run_simulation
    from afdash.analysis.termination.analyse import TerminationResult as TerminationResult
    from afdash.analysis.termination.analyse import analyse_termination as analyse_termination
    from afdash.errors import AfdashError as AfdashError
    from afdash.errors import AmbiguousInputError as AmbiguousInputError
    from afdash.errors import InputError as InputError
    from afdash.frequency.estimate import Estimate as Estimate
    from afdash.geometry import Layout as Layout
    from afdash.geometry import Mesh as Mesh
    from afdash.io.geometry.meshes import read_mesh as read_mesh
    from afdash.io.geometry.transfer import read_transfer as read_transfer
    from afdash.io.recordings.options import ReadOptions as ReadOptions
    from afdash.io.recordings.read import read_recording as read_recording
    from afdash.recording import Recording as Recording
    from afdash.recording import Truth as Truth
    from afdash.signals import Rhythm as Rhythm
    from afdash.simulation.params import SimulationParams as SimulationParams
    from afdash.simulation.simulate import Simulation as Simulation
    from afdash.web.plot import plot as plot
else:
    __all__ = ["__version__"]
    __all__ += list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'afdash' has no attribute {name!r}")
        return getattr(importlib.import_module(f"afdash.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
