import numpy as np
import pytest

from afdash.ecgi.regions import Tissue
from afdash.geometry import Mesh
from testkit.shapes import sphere


@pytest.mark.parametrize("sigma_mm", [8, 14])
def test_smoothing_damps_a_spherical_harmonic_as_a_gaussian_does(sigma_mm):
    """On a sphere of radius R, a Gaussian blur multiplies degree l by exp(-l (l + 1) sigma² / 2R²)."""
    ball = sphere(35, 4)
    x, y, _ = ball.vertices_mm.T
    smoothed = Tissue.of(ball, len(x)).smoother(sigma_mm)((x * y)[:, None])[:, 0]
    gain = smoothed @ (x * y) / np.sum((x * y) ** 2)
    assert -np.log(gain) == pytest.approx(6 * sigma_mm**2 / (2 * 35**2), rel=0.05)


def test_nodes_count_by_the_area_around_them_not_by_their_number():
    """Archimedes: the area of a sphere is spread evenly over its height, wherever the nodes crowd."""
    even = sphere(1, 4)
    crowded = even.vertices_mm + np.array([0, 0, 0.6])
    crowded /= np.linalg.norm(crowded, axis=1, keepdims=True)
    assert np.median(crowded[:, 2]) > 0.4
    tissue = Tissue.of(Mesh(35 * crowded, even.faces), len(crowded))
    assert tissue.quantile(crowded[:, 2], (0.25, 0.5, 0.75)) == pytest.approx([-0.5, 0, 0.5], abs=0.04)
