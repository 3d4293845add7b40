"""The simulator against its budget, and against the same equations in plain NumPy."""

import numpy as np
from scipy import sparse

from afdash.simulation import kernel
from afdash.simulation.params import Acquisition, EpisodeParams, SimulationParams
from afdash.simulation.propagation import Medium
from afdash.simulation.sheet import atrial_sheet
from afdash.simulation.simulate import observe, simulate
from afdash.simulation.tissue import make_tissue
from benchmarks.harness import Row, best_time

_STEPS_MS = np.full(1000, 0.4)


def _stepping() -> Row:
    sheet, tissue = atrial_sheet()[0], make_tissue(EpisodeParams(), np.random.default_rng(1))
    links = sheet.conductances(tissue.diffusion)
    laplacian = sparse.diags_array(1 / sheet.area_mm2) @ (links - sparse.diags_array(links.sum(axis=1)))

    def plain() -> np.ndarray:
        start = Medium(sheet, tissue)
        v, h = start.voltage.astype(float), start.gate.astype(float)
        for dt in _STEPS_MS:
            change = (
                laplacian @ v + h * v * (v - kernel.V_GATE) * (1 - v) / kernel.TAU_IN - (1 - h) * v / kernel.TAU_OUT
            )
            h = h + dt * np.where(v < kernel.V_GATE, 1 - h, -h) / tissue.closing_ms
            v = v + dt * change
        return v

    def ours() -> np.ndarray:
        return Medium(sheet, tissue).run(_STEPS_MS)[-1]

    note = f"mean difference {np.abs(ours() - plain()).mean():.0e} of the action potential"
    return Row("Propagation, 1000 steps", best_time(ours, 3), best_time(plain, 3), "NumPy and SciPy", note=note)


def run() -> list[Row]:
    kernel.warm_up()
    params = SimulationParams(ventricles=True, drift_mv=0.1, mains_mv=0.02)
    episode = simulate(params).episode
    return [
        Row("Simulate 10 s of AF, 128 leads", best_time(lambda: simulate(params), 2), 20, "budget"),
        Row(
            "Record it again on 567 leads",
            best_time(lambda: observe(episode, Acquisition(layout="567")), 2),
            2,
            "budget",
        ),
        _stepping(),
    ]
