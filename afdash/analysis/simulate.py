"""Run a simulation of atrial fibrillation (AF), and export it as tables."""

import io
from pathlib import Path

import numpy as np

from afdash.analysis.cache import Cache
from afdash.io.atomic import write_output
from afdash.recording import Recording
from afdash.simulation.params import SimulationParams
from afdash.simulation.propagation import Episode, propagate
from afdash.simulation.simulate import Simulation, observe
from afdash.support.progress import Progress, part, silent

# An episode is the simulated activity of the atria. Each second of it takes 4 MB, so a long one would push everything
# else out of the cache.
_LONGEST_CACHED_S = 15
_PROPAGATION_SHARE = 0.9  # the share of the progress bar that is given to the propagation


def run_simulation(params: SimulationParams, *, cache: Cache | None = None, progress: Progress = silent) -> Simulation:
    """Simulate AF and its body-surface signals.

    The slow stage is the propagation of the waves over the atria. With a cache, a short episode is not propagated
    again when only the electrodes, the heartbeats or the noise change.

    Args:
        params: The episode, and how it is recorded.
        cache: Keeps each stage's result for later calls. Without one, nothing is kept.
        progress: Called now and then with the share done, from 0 to 1, and a few words.

    Returns:
        A `Simulation`: its `recording` in mV, and the `truth` to compare an analysis with.
    """

    def compute() -> Episode:
        return propagate(params.episode, part(progress, 0, _PROPAGATION_SHARE))

    episode = (
        cache.stage("episode", params.episode, compute)
        if cache and params.duration_s <= _LONGEST_CACHED_S
        else compute()
    )
    progress(_PROPAGATION_SHARE, "Recording on the torso")
    return observe(episode, params)


def table_paths(beside: Path) -> list[Path]:
    """Name the two tables after the file `beside`: `af.npz` gives `af-signals.csv` and `af-electrodes.csv`."""
    return [beside.with_name(f"{beside.stem}-{kind}.csv") for kind in ("signals", "electrodes")]


def write_tables(recording: Recording, signals: Path, electrodes: Path) -> None:
    """Write a simulation's signals and electrodes as CSV, for other programs."""
    time_s = np.arange(recording.signals_mv.shape[1]) / recording.fs_hz
    header = ",".join(["time (s)", *(f"{name} (mV)" for name in recording.lead_names)])
    table = io.BytesIO()
    np.savetxt(table, np.vstack([time_s, recording.signals_mv]).T, "%.6f", ",", header=header, comments="")
    write_output(signals, table.getvalue())
    rows = ["name,x,y,z"]
    if layout := recording.layout:
        for lead in np.flatnonzero(layout.placed):
            rows.append(",".join([layout.names[lead], *(f"{mm:.2f}" for mm in layout.positions_mm[lead])]))
    write_output(electrodes, ("\n".join(rows) + "\n").encode())
