"""Regions of like DF on the atria, and the region of highest DF (HDF)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from afdash.ecgi.params import EcgiParams
from afdash.forward.surface import edge_graph, node_areas_mm2
from afdash.geometry import Mesh

WHOLE_SHARE = 0.9  # a rate that covers more of the atria than this marks no place
_SEED_STEP_HZ = 0.125
_MAX_SMOOTHING_STEPS = 400
_PUBLISHED_PERCENTILE = 90  # from Fambuena-Santos et al.


@dataclass(frozen=True, eq=False)
class Tissue:
    """What the maps need of the atrial mesh. Without one, nodes count equally and have no neighbours."""

    shares: np.ndarray  # (n_nodes,) of the surface
    edges_mm: sparse.csr_array | None = None

    @classmethod
    def of(cls, atria: Mesh | None, n_nodes: int) -> "Tissue":
        if atria is None:
            return cls(np.full(n_nodes, 1 / n_nodes))
        areas = node_areas_mm2(atria)
        return cls(areas / areas.sum(), edge_graph(atria))

    def smoother(self, sigma_mm: float) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that blurs (n_nodes, n) values along the surface, by a random walk of this spread."""
        if self.edges_mm is None:
            return lambda values: values
        walk, variance_per_step_mm2 = self._walk
        steps = min(round(sigma_mm**2 / variance_per_step_mm2), _MAX_SMOOTHING_STEPS)

        def smooth(values: np.ndarray) -> np.ndarray:
            for _ in range(steps):
                values = walk @ values
            return values

        return smooth

    @cached_property
    def _walk(self) -> tuple[sparse.csr_array, float]:
        """The matrix of one random step to a neighbour or to none, and the variance in mm² that it adds per axis."""
        assert self.edges_mm is not None
        joined = (self.edges_mm > 0) + sparse.eye_array(len(self.shares))
        walk = (sparse.diags_array(1 / joined.sum(axis=1)) @ joined).astype(np.float32).tocsr()
        return walk, np.sum(self.edges_mm.data**2) / joined.nnz / 2

    def patches(self, nodes: np.ndarray) -> np.ndarray:
        """Number the connected patches that these nodes form. Without a mesh they are one."""
        if self.edges_mm is None:
            return np.zeros(len(nodes), dtype=int)
        return connected_components(self.edges_mm[nodes][:, nodes], directed=False)[1]

    def quantile(self, values: np.ndarray, share: float | tuple[float, ...]) -> np.ndarray:
        """Return the value that this share of the surface lies below."""
        return np.quantile(values, share, method="inverted_cdf", weights=self.shares)


def grow_regions(df_hz: np.ndarray, tissue: Tissue, tolerance_hz: float) -> np.ndarray:
    """Give each node the number of its region, or -1 where there is no DF.

    The commonest DF seeds first, and a region spreads to neighbours within `tolerance_hz` of its seed. Comparing with
    the seed, not the neighbour, keeps a gentle slope from joining everything.
    """
    labels, levels = np.full(len(df_hz), -1), np.round(df_hz / _SEED_STEP_HZ) * _SEED_STEP_HZ
    while (free := (labels < 0) & np.isfinite(df_hz)).any():
        values, counts = np.unique(levels[free], return_counts=True)
        seed_hz = values[counts.argmax()]
        nodes = np.flatnonzero(free & (np.abs(df_hz - seed_hz) <= tolerance_hz + 1e-9))
        patches = tissue.patches(nodes)
        seeded = np.isin(patches, patches[levels[nodes] == seed_hz])
        labels[nodes[seeded]] = labels.max() + 1 + np.unique(patches[seeded], return_inverse=True)[1]
    return labels


def hdf_region(df_hz: np.ndarray, tissue: Tissue, params: EcgiParams) -> tuple[np.ndarray, float]:
    """Return the nodes of the HDF region, and its DF, which is NaN if no region is large enough.

    Under the fastest rule, atria that fire at one rate throughout have an HDF but no region.
    """
    labels = grow_regions(df_hz, tissue, params.region_hz)
    known, chosen = labels >= 0, np.empty(0, dtype=int)
    if known.any() and params.hdf_rule == "percentile":
        chosen = labels[df_hz >= np.percentile(df_hz[known], _PUBLISHED_PERCENTILE)]
    elif known.any():
        sizes = np.bincount(labels[known], tissue.shares[known])
        large = np.flatnonzero(sizes >= params.min_region_percent / 100)
        rates = np.array([np.median(df_hz[labels == label]) for label in large])
        chosen = large[rates >= rates.max(initial=0) - params.region_hz / 2]
    mask = np.isin(labels, chosen)
    stands_out = params.hdf_rule == "percentile" or tissue.shares @ mask <= WHOLE_SHARE
    return mask & stands_out, float(np.median(df_hz[mask])) if mask.any() else np.nan
