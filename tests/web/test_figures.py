import base64
import json
import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import trimesh

import afdash
from afdash.analysis.cache import Cache
from afdash.analysis.df.torso_shape import torso_shape
from afdash.frequency.torso_map import TorsoGrid
from afdash.geometry import Mesh
from afdash.simulation.layouts import generic_layout
from afdash.web.figures.base import CONFIG, decimated, packed
from afdash.web.figures.contours import clipped, level_line
from afdash.web.live.markup import markup
from afdash.web.parts import ui


def test_every_graph_comes_from_the_factory_that_hides_the_cloud_button():
    sources = Path(afdash.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if re.search(r"\bGraph\(", path.read_text())] == []
    assert json.dumps(CONFIG) in unescape(markup(ui.picture("plot", "A plot")))
    assert CONFIG["showSendToCloud"] is False


def test_thinning_keeps_every_spike():
    rng = np.random.default_rng(0)
    y, spikes = rng.uniform(-1, 1, 100_003), np.r_[0, np.arange(500, 100_000, 997), 100_002]
    y[spikes] = rng.choice([-9, 9], len(spikes))
    x, kept = decimated(np.arange(len(y)), y, 2000)
    assert len(x) <= 2000 and np.all(np.diff(x) >= 0) and np.array_equal(kept, y[x])
    assert set(spikes) <= set(x)


def test_times_late_in_a_holter_keep_their_milliseconds():
    times = 86_000 + np.arange(5) / 1000
    sent = packed(times)
    assert np.frombuffer(base64.b64decode(sent["bdata"]), sent["dtype"]) == pytest.approx(times, abs=1e-6, rel=0)


def test_a_cut_sphere_has_the_area_and_rim_of_its_cap():
    ball = trimesh.creation.icosphere(3)
    mesh, height = Mesh(ball.vertices, ball.faces), ball.vertices[:, 2]
    cap, values = clipped(mesh, height + 0.2, 10 * height)
    assert trimesh.Trimesh(cap.vertices_mm, cap.faces).area == pytest.approx(2 * np.pi * 0.7, rel=0.01)
    assert values == pytest.approx(10 * cap.vertices_mm[:, 2])
    segments = level_line(mesh, height + 0.2).reshape(-1, 3, 3)
    rim = np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1).sum()
    assert rim == pytest.approx(2 * np.pi * np.sqrt(1 - 0.3**2), rel=0.01)


@pytest.mark.parametrize("scale", [1, 1.3], ids=["on the built-in torso", "from another body"])
def test_a_map_lands_on_the_right_side_of_the_torso(scale):
    positions = generic_layout("128").positions_mm * scale + 400 * (scale - 1)
    grid, shape = TorsoGrid.from_positions(positions), torso_shape(positions, None, Cache())
    for axis in range(3):
        values, level = shape.sample(grid, grid.interpolate(positions[:, axis]))
        assert np.corrcoef(values[level > 0.5], shape.mesh.vertices_mm[level > 0.5, axis])[0, 1] > 0.97
