"""The places on the atria at which `auto` looks for a source: on a located sphere, or on the patient's own anatomy."""

from dataclasses import dataclass

import numpy as np

from afdash.locating.sphere import DIRECTIONS, RADIUS_MM

# These constants were chosen by hand on the development simulations.
_BLUR_MM = 8.0  # the sigma of the Gaussian that smooths power over the sphere
_SPHERE_BLUR = np.exp((DIRECTIONS @ DIRECTIONS.T - 1) * (RADIUS_MM / _BLUR_MM) ** 2)
_PATCHES = 192  # twice the sphere's sources, as two atria have a larger surface
_PATTERNS = 32  # nodes are told apart by this many of the transfer matrix's strongest patterns
_ROUNDS = 5  # of k-means
_NEIGHBOUR_WEIGHT = 0.2  # a patch's nearest neighbour typically has this weight in the blur, as on the sphere


@dataclass(frozen=True, eq=False)
class Places:
    lead_field: np.ndarray  # (n_leads, n_places) the potentials that each place makes; NaN for a lead that has none
    blur: np.ndarray  # (n_places, n_places) the weights that smooth power over neighbouring places

    @classmethod
    def on_sphere(cls, lead_field: np.ndarray) -> "Places":
        """Use the lead field of the sphere that `afdash.locating` has placed."""
        return cls(lead_field, _SPHERE_BLUR)

    @classmethod
    def from_transfer(cls, transfer: np.ndarray) -> "Places":
        """Group the nodes of an (n_leads, n_nodes) transfer matrix into patches.

        Nodes that the leads can hardly tell apart share a patch. That needs no mesh, so a matrix alone is enough.
        A row of NaN stands for a lead that the matrix does not have.
        """
        known = transfer[np.isfinite(transfer[:, 0])].astype(float)
        known -= known.mean(axis=0)
        patterns = np.linalg.eigh(known @ known.T)[1][:, -min(_PATTERNS, len(known) - 1) :]
        looks = _unit_rows(_unit_rows(patterns.T @ known).T)
        members = _cluster(looks, min(_PATCHES, len(looks)))
        centres = _unit_rows(members.T @ looks)
        distance = np.maximum(1 - centres @ centres.T, 0)
        nearest = np.median(np.sort(distance, axis=1)[:, :2].max(axis=1))
        blur = _NEIGHBOUR_WEIGHT ** (distance / max(nearest, 1e-12))
        return cls(transfer @ (members / np.sqrt(members.sum(axis=0))), blur)


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def _cluster(rows: np.ndarray, count: int) -> np.ndarray:
    """Group unit vectors by k-means, started from the most different ones. Return a 0-or-1 column for each group."""
    seeds, likeness = [0], rows @ rows[0]
    while len(seeds) < count:
        seeds.append(int(likeness.argmin()))
        likeness = np.maximum(likeness, rows @ rows[seeds[-1]])
    centres = rows[seeds]
    for _ in range(_ROUNDS):
        nearest = (rows @ centres.T).argmax(axis=1)
        members = (nearest[:, None] == np.unique(nearest)).astype(float)
        centres = _unit_rows(members.T @ rows)
    return members
