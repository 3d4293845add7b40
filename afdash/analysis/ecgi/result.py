"""What ECGI found, and the same as JSON, CSV and VTK."""

import csv
import io
import math
import re
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from afdash.analysis.ecgi.agreement import Agreement
from afdash.analysis.ecgi.geometry import Geometry
from afdash.analysis.jsonable import number, numbers
from afdash.analysis.location import location_json
from afdash.ecgi.driver.site import Driver
from afdash.ecgi.maps import DfMap, Maps, Solution, score
from afdash.ecgi.params import EcgiParams
from afdash.ecgi.reproducibility import Reproducibility
from afdash.ecgi.sweep import correlations
from afdash.errors import InputError
from afdash.forward.surface import node_areas_mm2
from afdash.io.exports.vtk import vtk_text
from afdash.signals import Rhythm
from afdash.simulation.anatomy import atrial_muscle
from afdash.support.wording import hz_text, summary_repr

_MECHANISMS = {"rotor": "It looks like a rotor.", "focal": "It looks focal, as an anchored rotor can too."}
_MOST_PLACES = 3
_LOCAL_SHARE = 0.2  # a larger region is named by its chamber: its biggest wall would pass for the driver's site
_ONE_CHAMBER = 0.75  # a region lies mostly in one atrium if this share of it does
_NAMED_SHARE = 0.3  # a place is named if it has this share of the area of the largest place
_WIDE_MM = 50.0  # a ball of a larger radius holds more than one atrium


@dataclass(frozen=True, eq=False)
class EcgiResult:
    """What `analyse_ecgi` found; `to_json()` has all of it. Rates are in Hz, one per atrial node in the mesh's order.

    `maps.lr` is the answer and `chance_right` its certainty; `maps.lc` is the single-lambda map to compare with.
    `solution.sweep` has the curves against lambda. Both are None when `rhythm` is not fibrillatory.
    """

    geometry: Geometry
    leads: tuple[str, ...]  # those that were used
    params: EcgiParams
    rhythm: Rhythm
    solution: Solution | None
    maps: Maps | None
    truth: DfMap | None  # for a simulation on the built-in anatomy
    warnings: tuple[str, ...]
    reproducibility: Reproducibility | None = None  # if it was asked for
    simulated: bool = False
    chance_right: np.ndarray | None = None  # that each node's LR estimate is within 0.5 Hz of the truth
    driver: Driver | None = None  # None without a mesh of the atria, or where no region is faster than the rest
    true_node: int | None = None  # the node nearest a simulation's driver, where there is a `truth`
    agreement: Agreement | None = None  # with the highest DF of `auto`

    def __repr__(self) -> str:
        size = f"{len(self.leads)} leads, {self.geometry.n_nodes} nodes"
        return summary_repr(self, f"{size}. {self.summary}", self.warnings)

    @property
    def lambda_range(self) -> tuple[float, float] | None:
        if not (self.solution and self.maps):
            return None
        lambdas = self.solution.sweep.lambdas[self.maps.lambda_range.span]
        return float(lambdas[0]), float(lambdas[-1])

    @property
    def lambda_lcurve(self) -> float | None:
        return float(self.solution.sweep.lambdas[self.solution.sweep.corner]) if self.solution else None

    @property
    def lambda_gcv(self) -> float | None:
        return float(self.solution.sweep.lambdas[self.solution.sweep.least_gcv]) if self.solution else None

    @property
    def truth_correlation(self) -> dict[str, np.ndarray]:
        """For a simulation, how each lambda's map correlates with the true one: by the published peak rule and LR's."""
        if not (self.solution and self.truth):
            return {}
        maps = {"highest": self.solution.sweep.df_hz, self.params.peak_rule: self.solution.df_hz}
        return {rule: correlations(maps_hz, self.truth.df_hz) for rule, maps_hz in maps.items()}

    @property
    def single_label(self) -> str:
        """What to call `maps.lc`."""
        return "Cross-validation (GCV)" if self.params.single_lambda == "gcv" else "L-curve (LC)"

    @property
    def expected_right(self) -> float:
        """The share of the atria whose DF is expected to be within 0.5 Hz of the truth."""
        return math.nan if self.chance_right is None else self.share(np.nan_to_num(self.chance_right))

    @property
    def true_site_mm(self) -> np.ndarray | None:
        atria = self.geometry.atria
        return atria.vertices_mm[self.true_node] if atria and self.true_node is not None else None

    @property
    def site_error_mm(self) -> float | None:
        true_mm = self.true_site_mm
        return float(np.linalg.norm(self.driver.xyz_mm - true_mm)) if self.driver and true_mm is not None else None

    @property
    def driver_summary(self) -> str:
        """The driver in a sentence or two; empty if there is none."""
        if not (driver := self.driver):
            return ""
        x, y, z = driver.xyz_mm
        place = f"a point on the {driver.region}" if driver.region else f"x = {x:.0f}, y = {y:.0f}, z = {z:.0f} mm"
        kind = _MECHANISMS.get(driver.mechanism, "The signals do not tell a rotor from a focus.")
        if driver.radius_mm > _WIDE_MM:
            return f"The driver's site is uncertain: the best guess, {place}, may be {driver.radius_mm:.0f} mm off."
        return f"The driver is probably within {driver.radius_mm:.0f} mm of {place}. {kind}"

    def share(self, mask: np.ndarray) -> float:
        """How much of the atrial surface these nodes are."""
        return float(np.average(mask, weights=self._areas_mm2))

    @cached_property
    def _areas_mm2(self) -> np.ndarray | None:
        return node_areas_mm2(self.geometry.atria) if self.geometry.atria else None

    def places(self, mask: np.ndarray) -> list[str]:
        """The regions of the built-in atria that hold most of these nodes' muscle, largest share first."""
        anatomy = self.geometry.builtin
        if not anatomy or anatomy.regions is None:
            return []
        areas = np.bincount(anatomy.regions, node_areas_mm2(anatomy.atria) * mask * atrial_muscle())
        largest = np.argsort(-areas)[:_MOST_PLACES]
        return [anatomy.region_names[region] for region in largest if areas[region] > _NAMED_SHARE * areas.max()]

    def where(self, mask: np.ndarray) -> str:
        """Where these nodes are on the built-in atria, as the end of a sentence; empty on any other anatomy."""
        anatomy, places = self.geometry.builtin, self.places(mask)
        if not (anatomy and anatomy.regions is not None and places):
            return ""
        if self.share(mask) <= _LOCAL_SHARE:
            return f"around the {places[0]}"
        is_left = np.array([bool(re.search("left atrial|pulmonary|mitral", name)) for name in anatomy.region_names])
        left = self.share(mask & is_left[anatomy.regions]) / self.share(mask)
        if max(left, 1 - left) < _ONE_CHAMBER:
            return "across both atria"
        return f"mostly in the {'left' if left > 0.5 else 'right'} atrium"

    @property
    def summary(self) -> str:
        """The answer in one sentence, without its full stop."""
        found = self.maps.lr if self.maps else None
        if found is None or np.isnan(found.hdf_hz):
            return "No region stands out as the fastest" if found else "There is no fibrillation to map"
        if not found.hdf_mask.any():
            return f"The whole atria fire at about {hz_text(found.hdf_hz)}"
        return f"The fastest region fires at {hz_text(found.hdf_hz)}, {self.where(found.hdf_mask)}".rstrip(", ")

    def to_json(self) -> dict[str, Any]:
        """The document that `afdash ecgi --json` prints."""
        maps, nothing = self.maps, np.full(self.geometry.n_nodes, np.nan)
        empty = DfMap(nothing, np.isfinite(nothing), np.nan)
        document: dict[str, Any] = {
            "lambda_range": self.lambda_range and list(self.lambda_range),
            "lambda_range_reason": maps and maps.lambda_range.reason,
            "lambda_lcurve": self.lambda_lcurve,
            "lambda_gcv": self.lambda_gcv,
            "single_lambda": self.params.single_lambda,
            "inverse": self.params.inverse,
            "fibrillatory": self.rhythm.fibrillatory,
            "anatomy": self.geometry.label,
            "atria_location": location_json(self.geometry.location, self.geometry.moved),
            "leads": list(self.leads),
            "warnings": list(self.warnings),
            "lc": self._map_json(maps.lc if maps else empty),
            "lr": self._map_json(maps.lr if maps else empty),
        }
        document["lr"]["probability"] = numbers(maps.probability if maps else nothing)
        document["lr"]["chance_right"] = numbers(nothing if self.chance_right is None else self.chance_right)
        document["driver"] = self._driver_json(self.driver) if self.driver else None
        document["auto"] = self.agreement.to_json() if self.agreement else None
        if self.solution:
            sweep = self.solution.sweep
            curves = {"correlation": numbers(sweep.correlation), "power_ratio": numbers(sweep.power_ratio)}
            document["sweep"] = {
                "lambdas": sweep.lambdas.tolist(),
                **curves,
                "gcv": numbers(sweep.gcv / np.nanmax(sweep.gcv)),
            }
        if with_truth := self.truth_correlation:
            document["sweep"]["truth_correlation"] = {rule: numbers(curve) for rule, curve in with_truth.items()}
        if self.reproducibility:
            document["reproducibility"] = {
                name: numbers(value) if np.ndim(value) else value
                for name, value in asdict(self.reproducibility).items()
            }
        return document

    def _driver_json(self, driver: Driver) -> dict[str, Any]:
        return {
            "xyz_mm": numbers(driver.xyz_mm, 2),
            "node": driver.node,
            "radius_mm": number(driver.radius_mm, 1),
            "hz": number(driver.hz),
            "mechanism": driver.mechanism,
            "focal_probability": number(driver.focal_probability, 2),
            "region": driver.region,
            **({"error_mm": number(self.site_error_mm, 1)} if self.truth else {}),
        }

    def _map_json(self, found: DfMap) -> dict[str, Any]:
        scores = asdict(score(found, self.truth)) if self.truth and self.maps else {}
        return {
            "df_hz": numbers(found.df_hz),
            "hdf_mask": found.hdf_mask.tolist(),
            "hdf_hz": number(found.hdf_hz),
            "hdf_share": number(self.share(found.hdf_mask)) if found.hdf_mask.any() else None,
            "hdf_places": self.places(found.hdf_mask),
            **{name: number(value) for name, value in scores.items()},
        }

    def _columns(self) -> dict[str, np.ndarray]:
        if not self.maps:
            raise InputError(f"There is no map to export. {self.rhythm.reason}")
        columns = {"lr_probability": self.maps.probability}
        for name, found in (("lr", self.maps.lr), ("lc", self.maps.lc), ("true", self.truth)):
            if found:
                columns |= {f"{name}_df_hz": found.df_hz, f"{name}_hdf_region": found.hdf_mask}
        return columns

    def _driver_columns(self) -> dict[str, np.ndarray]:
        """Return the columns of the chance, of the site's node and of the nodes within its radius."""
        columns = {} if self.chance_right is None else {"lr_chance_right": self.chance_right}
        if not self.geometry.atria:
            return columns
        nodes_mm, driver = self.geometry.atria.vertices_mm, self.driver
        nodes = np.arange(len(nodes_mm))
        within = np.linalg.norm(nodes_mm - driver.xyz_mm, axis=1) <= driver.radius_mm if driver else nodes < 0
        columns |= {"driver_site": nodes == (driver.node if driver else -1), "driver_within_radius": within}
        return columns | ({} if self.true_node is None else {"true_driver_site": nodes == self.true_node})

    def to_csv(self) -> str:
        """One row per node, numbered from 0. A missing value is an empty cell."""
        atria, anatomy = self.geometry.atria, self.geometry.builtin
        position = dict(zip(("x_mm", "y_mm", "z_mm"), atria.vertices_mm.T, strict=True)) if atria else {}
        columns: dict[str, Any] = {"node": range(self.geometry.n_nodes)}
        columns |= _cells(position | self._columns())
        if anatomy and anatomy.regions is not None:
            columns["region"] = [anatomy.region_names[region] for region in anatomy.regions]
        columns |= _cells(self._driver_columns())
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
        return text.getvalue()

    def to_vtk(self) -> str:
        """The atria with the maps as point data, in the legacy format that ParaView opens."""
        if not self.geometry.atria:
            raise InputError("A VTK file needs the mesh of the atria; without one the maps export as CSV only.")
        columns = self._columns() | self._driver_columns()
        return vtk_text(self.geometry.atria, columns, f"afdash DF maps, in mm; {self.geometry.label}")


def _cells(columns: dict[str, np.ndarray]) -> dict[str, Any]:
    return {name: values.astype(int) if values.dtype == bool else numbers(values) for name, values in columns.items()}
