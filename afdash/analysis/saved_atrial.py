"""The two marker columns of saved atrial signals, which hold what the signals themselves no longer show.

Once the ventricular beats are cancelled, their irregular timing is gone, and with it most of the evidence for AF. So
is the knowledge of where they were. `atrial_export.py` writes both into markers, and `prepare.py` reads them back.
"""

from dataclasses import dataclass, replace

import numpy as np

from afdash.recording import Recording
from afdash.signals import EDGE_S, AtrialSignals, Rhythm
from afdash.support.wording import chance_text

# These names are the format's version: a marker with another meaning needs another name.
WEIGHT = "afdash marker: clean weight"
CHANCE = "afdash marker: chance of AF or flutter"


def marker_columns(atrial: AtrialSignals, rhythm: Rhythm) -> dict[str, np.ndarray]:
    """Return the markers by name. A rhythm that changes has no single chance, so then that marker is left out."""
    times_s = np.arange(len(atrial.clean_weight)) / atrial.fs_hz
    inside = (times_s >= EDGE_S) & (times_s < atrial.duration_s - EDGE_S)
    columns = {WEIGHT: np.round(atrial.clean_weight * inside, 3)}
    if not rhythm.changes:
        columns[CHANCE] = np.full(len(times_s), round(rhythm.probability, 4))
    return columns


@dataclass(frozen=True, eq=False)
class Markers:
    """The markers over one stretch of a saved file."""

    weight: np.ndarray  # 0-1 for each sample
    chance: float | None

    def weighted(self, atrial: AtrialSignals) -> AtrialSignals:
        """Lower each sample's weight to the saved one."""
        at = np.linspace(0, len(self.weight) - 1, len(atrial.clean_weight))
        saved = np.interp(at, np.arange(len(self.weight)), self.weight)
        return replace(atrial, clean_weight=np.minimum(atrial.clean_weight, saved))

    def rhythm(self, by_waves: Rhythm) -> Rhythm:
        """Let the saved chance decide whether there is AF or flutter. The atrial waves tell the two apart."""
        if self.chance is None or np.isnan(by_waves.probability):
            return by_waves
        reason = (
            "These are atrial signals saved by afdash. By the ECG that they came from, the chance of fibrillation or "
            f"flutter is {chance_text(self.chance)}."
        )
        if self.chance <= 0.5:
            return Rhythm("none", reason, probability=self.chance)
        return Rhythm(by_waves.kind if by_waves.fibrillatory else "fibrillation", reason, probability=self.chance)


def read_markers(recording: Recording, first: int, n_samples: int) -> Markers | None:
    """Return the markers from sample `first` on, or None if the recording is not a file of saved atrial signals."""

    def shares(name: str) -> np.ndarray | None:
        if name not in recording.lead_names:
            return None
        values = np.array(recording.signals_mv[recording.lead_names.index(name), first : first + n_samples], float)
        return values if ((values >= 0) & (values <= 1)).all() else None

    weight, chance = shares(WEIGHT), shares(CHANCE)
    return None if weight is None else Markers(weight, None if chance is None else float(chance.mean()))
