from dataclasses import replace

from afdash.analysis.ecgi.geometry import arrange
from afdash.forward import placement
from afdash.geometry import Mesh
from afdash.simulation.anatomy import builtin_anatomy
from afdash.storage.demos import FIRST_DEMO, demo_recording


def test_a_generic_vest_is_moved_onto_the_users_torso_only_if_it_is_not_on_it():
    recording, body = replace(demo_recording(FIRST_DEMO), truth=None), builtin_anatomy()
    for scale, shift_mm, moved in ((1, 0, False), (1.3, 200, True)):
        atria, torso = (Mesh(scale * mesh.vertices_mm + shift_mm, mesh.faces) for mesh in (body.atria, body.torso))
        geometry = arrange(recording, atria, torso)
        assert placement.is_on(torso, geometry.electrodes_mm)
        assert any("moved onto the torso" in warning for warning in geometry.warnings) == moved
