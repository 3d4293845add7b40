"""The tissue that a simulation will run in, so that the form's choices can be seen before it starts."""

import numpy as np

from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.params import EpisodeParams
from afdash.simulation.tissue import make_tissue
from afdash.web.figures.base import Figure, colorbar, figure
from afdash.web.figures.scene import points, scenes, surface
from afdash.web.figures.theme import SHARE_SCALE, Theme


def substrate_figure(params: EpisodeParams, theme: Theme) -> Figure:
    anatomy = builtin_anatomy()
    atria, tissue = anatomy.atria, make_tissue(params, np.random.default_rng(params.seed))
    n_nodes = len(atria.vertices_mm)
    conducts = (tissue.diffusion[:n_nodes] > 0)[atria.faces].all(axis=1)
    regions = np.array(anatomy.region_names)[np.asarray(anatomy.regions)].tolist()
    outward = tissue.centre_mm - atria.vertices_mm.mean(axis=0)
    outward /= np.linalg.norm(outward)
    traces = [
        surface(
            atria,
            atria.faces[conducts],
            intensity=tissue.closing_ms[:n_nodes] / tissue.closing_ms.min(),
            cmin=1,
            cmax=2.5,
            colorscale=SHARE_SCALE,
            reversescale=True,
            colorbar=colorbar("Recovery time (× the shortest)"),
            name="Recovery time",
            text=regions,
            hoverinfo="text",
        ),
        surface(atria, atria.faces[~conducts], color=theme.grey, text=regions, hoverinfo="text", meta="decoration"),
        {
            "type": "scatter3d",
            **points(tissue.centre_mm[None] + 2 * outward),
            "marker": {"size": 6, "color": theme.mark},
            "name": "Driver",
            "hoverinfo": "name",
        },
    ]
    layout = scenes([f"Driver: {tissue.region}"], tuple(1.75 * outward))
    return figure(traces, {**layout, "showlegend": False, "uirevision": tissue.region}, theme)
