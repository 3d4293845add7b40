"""How much of a simulation's known atrial signal comes back from under its heartbeats."""

from dataclasses import replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.simulation.simulate import Simulation


def recovery(simulation: Simulation) -> float:
    """The median correlation, over leads, of the extracted atrial signal with the known one filtered alike."""
    found = prepare(simulation.recording, Settings(), Cache()).atrial
    known = prepare(replace(simulation.recording, signals_mv=simulation.atrial_mv), Settings(), Cache()).conditioned
    pairs = zip(found.signals_mv[found.usable], known.signals_mv[found.usable], strict=True)
    return float(np.median([np.corrcoef(pair)[0, 1] for pair in pairs]))
