"""The scripts that draw scenes, against shapes whose pictures are known."""

import base64
import io

import numpy as np
import pytest
import trimesh
from matplotlib import colormaps
from PIL import Image

from afdash.frequency.torso_map import TorsoGrid
from afdash.geometry import Mesh
from afdash.simulation.layouts import generic_layout
from afdash.web.figures.df_style import df_scale
from afdash.web.figures.frames import encode
from afdash.web.figures.scene import HEART_VIEWS, Marks, Outline, Panel, Scene, best_view, mesh_arrays, on_mesh
from afdash.web.figures.theme import LIGHT
from afdash.web.figures.torso import on_grid, softened
from testkit.browser import Dashboard

BALL = trimesh.creation.icosphere(3, radius=50)


@pytest.fixture(scope="module")
def page(browser, server):
    page = Dashboard(browser, server.url).open("/no-such-page").page
    host = '<div id="host" class="picture" style="width: 800px"></div>'
    page.evaluate("(host) => document.body.insertAdjacentHTML('beforeend', host)", host)
    yield page
    page.context.close()


def show(page, scene):
    """The picture as RGBA, and where the first panel's marks in sight are, by their texts."""
    url, spots = page.evaluate(
        """(frame) => {
            afdash.showPicture(host, afdash.decode(Uint8Array.from(atob(frame), (c) => c.charCodeAt(0)).buffer));
            return [host.querySelector("canvas").toDataURL(), host.viewer.kind.spots()[0]];
        }""",
        base64.b64encode(encode(scene)).decode(),
    )
    image = np.asarray(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2])))).astype(int)
    return image, {spot["text"]: (spot["x"], spot["y"]) for spot in spots}


def value_at(page, x, y):
    return float(page.evaluate("([x, y]) => host.viewer.kind.under(x, y).text", [x, y]).rpartition(" ")[2])


# Where each view stands, and what is then on the viewer's right: from the front, the patient's left.
@pytest.mark.parametrize(
    ("view", "towards", "right"),
    [
        ("AP", (0, -1, 0), (1, 0, 0)),
        ("PA", (0, 1, 0), (-1, 0, 0)),
        ("LAO", (0.707, -0.707, 0), (0.707, 0.707, 0)),
        ("RAO", (-0.5, -0.866, 0), (0.866, -0.5, 0)),
    ],
)
@pytest.mark.parametrize("inside_out", [False, True])
def test_a_surface_shows_its_near_side_the_right_way_round(page, view, towards, right, inside_out):
    mesh = Mesh(BALL.vertices, BALL.faces[:, ::-1] if inside_out else BALL.faces)
    assert mesh_arrays(mesh)["closed"] is not inside_out
    marks = Marks(50 * np.array([towards, np.negative(towards)]), ["near", "far"], "#000000", 2)
    for direction, expected in ((towards, 38.2), (right, 25), ((0, 0, 1), 20)):
        panel = Panel(
            "", name="mm", scale=df_scale((-50, 50)), **on_mesh(mesh, BALL.vertices @ direction), marks=[marks]
        )
        image, spots = show(page, Scene([panel], LIGHT, tallest=400, camera=HEART_VIEWS[view]))
        (x, y), radius_px = spots.pop("near"), np.sqrt(np.sum(image[:400, :, 3] > 127) / np.pi)
        assert not spots and radius_px == pytest.approx(0.94 * 200, rel=0.02)
        assert value_at(page, x + radius_px / 2, y - 0.4 * radius_px) == pytest.approx(expected, abs=4)


def test_a_flat_map_has_its_colours_its_grey_and_its_outline_in_their_places(page):
    grid = TorsoGrid.from_positions(generic_layout("128").positions_mm)
    angle, height = np.meshgrid(grid.x, grid.y)
    values, island = np.where(angle > 300, np.nan, 4 + angle / 90), np.hypot(angle - 130, (height + 80) / 2.5) < 20
    places = {"slow": (45, -100), "fast": (225, -100), "grey": (335, -100), "in": (130, -80), "rim": (150, -80)}
    marks = Marks(np.array(list(places.values()), float), list(places), "#00000000", 1)
    ring = Outline("Island", softened(grid, island), "#ff0000", 3)
    panel = Panel("", name="Hz", scale=df_scale((4, 8)), **on_grid(grid, values), outlines=[ring], marks=[marks])
    image, spots = show(page, Scene([panel], LIGHT))
    colour = {name: image[round(y), round(x), :3] for name, (x, y) in spots.items()}
    for name in ("slow", "fast", "in"):
        assert colour[name] == pytest.approx(colormaps["viridis"](places[name][0] / 360, bytes=True)[:3], abs=9)
    assert bytes(colour["grey"].tolist()).hex() == LIGHT.grey[1:]
    rows, columns = np.nonzero((image[..., :3] == (255, 0, 0)).all(axis=2))
    assert (columns.mean(), rows.mean()) == pytest.approx(spots["in"], abs=5)
    assert columns.max() == pytest.approx(spots["rim"][0], abs=7)


def test_the_opening_view_is_one_in_which_the_node_is_not_covered():
    """Two balls, one behind the other: from the back, the far side of the front one is hidden."""
    ball = trimesh.creation.icosphere(3, 20)
    both = trimesh.util.concatenate([ball, ball.copy().apply_translation([0, 60, 0])])
    mesh, views = Mesh(np.array(both.vertices), np.array(both.faces)), {"PA": (180, 0), "Superior": (180, 80)}
    covered, open_to_view = (int(np.linalg.norm(mesh.vertices_mm - [0, y, 10], axis=1).argmin()) for y in (17, 77))
    assert best_view(mesh, covered, views.values()) == views["Superior"]
    assert best_view(mesh, open_to_view, views.values()) == views["PA"]
