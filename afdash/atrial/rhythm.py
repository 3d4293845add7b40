"""Whether there is fibrillation or flutter to measure."""

from afdash.atrial.conditioning import Conditioned
from afdash.atrial.params import Preprocessing
from afdash.signals import AtrialSignals, Rhythm


def assess_rhythm(
    conditioned: Conditioned, atrial: AtrialSignals, params: Preprocessing, span_s: tuple[float, float] | None = None
) -> Rhythm:
    if not atrial.usable.any():
        return Rhythm("none", "No lead is usable.")
    return Rhythm("fibrillation", "The rhythm has not been assessed.")
