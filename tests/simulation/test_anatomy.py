import numpy as np
import pytest
import trimesh

from afdash.errors import InputError
from afdash.frequency.torso_map import TorsoGrid, unwrap
from afdash.simulation.anatomy import ANATOMY_PATH, atrial_muscle, builtin_anatomy, write_anatomy
from afdash.simulation.layouts import GENERIC_LAYOUTS, TWELVE_LEADS, ecg_electrodes, generic_layout, twelve_leads

ANATOMY = builtin_anatomy()


def solid(mesh):
    return trimesh.Trimesh(mesh.vertices_mm, mesh.faces, process=False)


def centre(region):
    return ANATOMY.atria.vertices_mm[ANATOMY.regions == ANATOMY.region_names.index(region)].mean(axis=0)


@pytest.mark.parametrize(("part", "n_nodes", "litres"), [("atria", 2000, (0.15, 0.3)), ("torso", 1500, (20, 35))])
def test_surfaces_are_closed_even_and_of_human_size(part, n_nodes, litres):
    mesh = solid(getattr(ANATOMY, part))
    assert len(mesh.vertices) == n_nodes
    assert mesh.is_volume and mesh.euler_number == 2
    assert litres[0] < mesh.volume / 1e6 < litres[1]
    assert np.degrees(mesh.face_angles.min()) > 20


def test_the_atria_lie_well_inside_the_chest():
    torso = solid(ANATOMY.torso)
    nearest, distance, face = trimesh.proximity.closest_point_naive(torso, ANATOMY.atria.vertices_mm[::40])
    assert distance.min() > 30
    assert (((nearest - ANATOMY.atria.vertices_mm[::40]) * torso.face_normals[face]).sum(axis=1) > 0).all()


def test_regions_are_where_their_names_say():
    assert np.bincount(ANATOMY.regions, minlength=len(ANATOMY.region_names)).min() > 30
    x, y, z = range(3)
    for axis, lower, higher in [
        (x, "right atrial free wall", "interatrial septum"),
        (x, "interatrial septum", "left atrial appendage"),
        (x, "right superior pulmonary vein", "left superior pulmonary vein"),
        (x, "tricuspid valve", "mitral valve"),
        (y, "right atrial appendage", "left atrial anterior wall"),
        (y, "left atrial anterior wall", "left atrial posterior wall"),
        (z, "left inferior pulmonary vein", "left superior pulmonary vein"),
        (z, "right inferior pulmonary vein", "right superior pulmonary vein"),
        (z, "inferior vena cava", "superior vena cava"),
    ]:
        assert centre(lower)[axis] + 10 < centre(higher)[axis], (lower, higher)
    assert not atrial_muscle()[ANATOMY.regions == ANATOMY.region_names.index("mitral valve")].any()


def test_a_caller_cannot_change_the_anatomy_for_others():
    builtin_anatomy().atria.vertices_mm[:] = 0
    assert builtin_anatomy().atria.vertices_mm.any()


@pytest.mark.parametrize("key", [key for key in GENERIC_LAYOUTS if key.isdigit()])
def test_vests_lie_on_the_skin_and_support_a_map(key):
    layout = generic_layout(key)
    assert layout.generic and len(set(layout.names)) == len(layout.positions_mm) == int(key)
    sample = layout.positions_mm[:: int(key) // 12]
    assert trimesh.proximity.closest_point_naive(solid(ANATOMY.torso), sample)[1].max() < 0.01
    assert np.abs(layout.positions_mm[:, 0]).max() < 180  # none on an arm
    assert TorsoGrid.from_positions(layout.positions_mm).covered.mean() > 0.8


def test_a_vest_is_numbered_down_each_column_from_the_right_across_the_front():
    angle, height = unwrap(generic_layout("128").positions_mm).T.reshape(2, 16, 8)
    assert (np.diff(height, axis=1) < 0).all()
    assert (np.diff(angle, axis=0) > 0).all() and angle[0].max() < 30


def test_twelve_leads_by_hand():
    leads = dict(
        zip(TWELVE_LEADS, twelve_leads(np.array([[1.0], [2], [6], [4], [0], [0], [0], [0], [9]]))[:, 0], strict=True)
    )
    assert [leads[name] for name in ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V6")] == [
        1,
        5,
        4,
        -3,
        -1.5,
        4.5,
        1,
        6,
    ]
    assert generic_layout("12-lead").placed.tolist() == [False] * 6 + [True] * 6
    across = ecg_electrodes().positions_mm[3:, 0]
    assert across[0] < 0 < across[1] and (np.diff(across) > 0).all()


def test_an_unknown_layout_names_the_known_ones():
    with pytest.raises(InputError, match="567, 256"):
        generic_layout("100")


def test_the_anatomy_is_written_as_it_is_shipped(tmp_path):
    write_anatomy(builtin_anatomy(), atrial_muscle(), tmp_path / "anatomy.npz")
    with np.load(tmp_path / "anatomy.npz") as written, np.load(ANATOMY_PATH) as shipped:
        np.testing.assert_equal(dict(written), dict(shipped))
