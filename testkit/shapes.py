"""Small geometries and signals whose answers are known."""

import numpy as np
import trimesh
from scipy.special import eval_legendre

from afdash.forward.bem import transfer_matrix
from afdash.geometry import Layout, Mesh
from afdash.recording import Recording

FS_HZ = 125.0


def sphere(radius_mm, subdivisions=2):
    ball = trimesh.creation.icosphere(subdivisions, radius_mm)
    return Mesh(np.array(ball.vertices), np.array(ball.faces))


def on_sphere(count, radius_mm):
    points = np.random.default_rng(0).normal(size=(count, 3))
    return radius_mm * points / np.linalg.norm(points, axis=1, keepdims=True)


def electrograms(atria, rate_hz, duration_s=10.0, harmonics=(1, 0.35, 0.2)):
    """A wave that crosses the atria at each node's own rate."""
    times_s = np.arange(round(duration_s * FS_HZ)) / FS_HZ
    phase = 2 * np.pi * rate_hz[:, None] * times_s + (atria.vertices_mm @ [0.03, 0.02, 0.01])[:, None]
    return sum(size * np.sin(k * phase) for k, size in enumerate(harmonics, 1))


def cap(atria, share, fast_hz, slow_hz):
    """Rates with a fast cap over this share of the nodes."""
    height = atria.vertices_mm @ [0.1, 0.2, 1]
    return np.where(height > np.quantile(height, 1 - share), fast_hz, slow_hz)


def observed(matrix, sources, snr_db=25):
    signals = matrix @ sources
    signals -= signals.mean(axis=0)
    return signals + np.random.default_rng(1).normal(0, signals.std() * 10 ** (-snr_db / 20), signals.shape)


def recording_of(signals, electrodes_mm):
    names = tuple(f"E{number}" for number in range(len(signals)))
    return Recording(signals, FS_HZ, names, layout=Layout(names, electrodes_mm))


INNER_MM, OUTER_MM = 40, 100
ELECTRODES = on_sphere(60, OUTER_MM)


def sphere_errors(degrees):
    """Relative errors against the series solution for an insulated shell."""
    atria, ratio = sphere(INNER_MM, 3), INNER_MM / OUTER_MM
    matrix = transfer_matrix(atria, sphere(OUTER_MM, 3), ELECTRODES)
    for n in degrees:
        gain = (2 * n + 1) / ((n + 1) * ratio**n + n * ratio ** (-n - 1))
        exact = gain * eval_legendre(n, ELECTRODES[:, 2] / OUTER_MM)
        computed = matrix @ eval_legendre(n, atria.vertices_mm[:, 2] / INNER_MM)
        yield np.linalg.norm(computed - exact) / np.linalg.norm(exact)
