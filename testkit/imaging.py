"""Simulations with their true anatomy, as the calibration and the validation of ECGI use them."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.ecgi.analyse import Problem
from afdash.analysis.ecgi.geometry import arrange, located
from afdash.analysis.ecgi.result import EcgiResult
from afdash.analysis.layouts import with_layout
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.ecgi.maps import DfMap, true_map
from afdash.forward.bem import transfer_matrix
from afdash.geometry import Mesh
from afdash.io.geometry.meshes import read_mesh
from afdash.io.recordings.read import read_recording
from afdash.recording import Recording
from testkit import varied
from testkit.evidence.records import Data

_INDEPENDENT = ("simulated-af", "simulated-rotors", "noisy-bspm")


@dataclass(frozen=True, eq=False)
class Imaged:
    episode: str  # the clean and the noisy recording of one episode share it
    noisy: bool
    mechanism: str  # rotor, focal or flutter
    recording: Recording
    atria: Mesh
    transfer: np.ndarray
    truth: DfMap
    site_mm: np.ndarray

    def problem(self, cache: Cache, anatomy: str = "own", *, guided: bool = True, **parameters: object) -> Problem:
        """With the true anatomy (own), its matrix alone (none), or only the electrodes (builtin)."""
        settings = Settings(parameters={"ecgi": parameters})
        prepared = prepare(self.recording, settings, cache)
        if anatomy == "builtin":
            geometry = located(arrange(self.recording, cache=cache), prepared, settings, cache)
        else:
            geometry = arrange(self.recording, self.atria if anatomy == "own" else None, None, self.transfer, cache)
        problem = Problem.of(prepared, geometry, settings.group("ecgi"))
        return problem.guided(settings, cache) if guided else problem

    def miss_mm(self, result: EcgiResult) -> float:
        """How far the driver was put from the truth. Built-in atria are compared node by node, wherever they lie."""
        if result.driver is None:
            return np.inf
        return float(np.linalg.norm(self.atria.vertices_mm[result.driver.node] - self.site_mm))


def varied_cases(cases: Iterable[varied.Case]) -> Iterator[Imaged]:
    for case in cases:
        recording = case.recording()
        anatomy, truth = varied.true_anatomy(recording), recording.truth
        assert truth and recording.layout
        transfer = _transfer(anatomy.atria, anatomy.torso, recording.layout.positions_mm)
        mechanism, known = truth.mechanism.replace("focus", "focal"), true_map(truth.rate_hz, truth.driver_hz)
        yield Imaged(
            str(case.number), case.noisy, mechanism, recording, anatomy.atria, transfer, known, truth.driver_xyz_mm
        )


def one_each(cases: Iterable[varied.Case]) -> list[varied.Case]:
    """One recording of each episode, which halves the work. Every kind is taken clean and noisy in turn."""
    return [case for case in cases if case.noisy == bool((case.number + case.number // 12) % 2)]


def has_independent(data: Data) -> bool:
    return all(map(data.optional_folder, ("anatomy", *_INDEPENDENT)))


def independent_cases(data: Data) -> Iterator[Imaged]:
    """Yield the cases of another simulator, in one homogeneous body."""
    atria, torso = (read_mesh(data.folder("anatomy") / f"{name}_closed.ply") for name in ("atria", "torso"))
    for folder in _INDEPENDENT:
        for path in sorted(data.folder(folder).glob("*.mat")):
            recording = with_layout(read_recording(path), data.folder("simulated-af") / "electrodes.csv")
            truth = np.load(path.with_name(f"{path.stem}_truth.npz"))
            assert recording.layout
            transfer = _transfer(atria, torso, recording.layout.positions_mm)
            mechanism = "rotor" if "tip_xyz" in truth else "focal"
            known = true_map(truth["rate_hz"], truth["driver_hz"])
            noisy = folder == "noisy-bspm"
            yield Imaged(path.stem, noisy, mechanism, recording, atria, transfer, known, truth["driver_xyz"])


_LAST: dict[str, np.ndarray] = {}


def _transfer(atria: Mesh, torso: Mesh, electrodes_mm: np.ndarray) -> np.ndarray:
    """Compute a transfer matrix, or load it from the varied cases' folder. Empty that after changing the model."""
    key, folder = (
        content_key(atria.vertices_mm, torso.vertices_mm, electrodes_mm),
        os.environ.get(varied.FOLDER_VARIABLE),
    )
    path = Path(folder) / f"transfer-{key[:16]}.npy" if folder else None
    if key not in _LAST:
        _LAST.clear()
        _LAST[key] = np.load(path) if path and path.exists() else transfer_matrix(atria, torso, electrodes_mm)
        if path and not path.exists():
            np.save(path, _LAST[key])
    return _LAST[key]
