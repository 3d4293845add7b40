"""The tissue that a simulation will run in, so that the form's choices can be seen before it starts."""

import numpy as np

from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.params import EpisodeParams
from afdash.simulation.tissue import make_tissue
from afdash.web.figures.atria import regions_of, true_driver
from afdash.web.figures.scene import HEART_VIEWS, Panel, Scale, Scene, facing, on_mesh
from afdash.web.figures.theme import SHARE_COLOURS, Theme

_RECOVERY = Scale("Recovery time (× the shortest)", SHARE_COLOURS[::-1], (1, 2.5))


def substrate_scene(params: EpisodeParams, theme: Theme) -> Scene:
    anatomy = builtin_anatomy()
    atria, tissue = anatomy.atria, make_tissue(params, np.random.default_rng(params.seed))
    nodes = slice(len(atria.vertices_mm))
    recovery = np.where(tissue.diffusion[nodes] > 0, tissue.closing_ms[nodes] / tissue.closing_ms.min(), np.nan)
    panel = Panel(
        f"Driver: {tissue.region}",
        name="Recovery time",
        scale=_RECOVERY,
        **on_mesh(atria, recovery),
        blank="Does not conduct",
        regions=regions_of(anatomy),
        marks=[true_driver(tissue.centre_mm)],
    )
    return Scene([panel], theme, tallest=440, views=HEART_VIEWS, camera=facing(atria, tissue.centre_mm))
