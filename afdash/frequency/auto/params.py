"""The settings of `auto`."""

from dataclasses import dataclass

from afdash.frequency.band import BandParams
from afdash.params import param


@dataclass(frozen=True)
class AutoParams(BandParams):
    min_odds: float = param(
        20.0,
        "Evidence needed",
        "How many times better a rhythm must explain the spectrum than noise and ventricular residue alone.",
        low=1,
        high=1000,
        step=1,
    )
    min_purity: float = param(
        0.2,
        "Driver purity",
        "How pure a faster source must typically be: the share of its power at one rate. Lower values find fainter "
        "drivers, and more false ones. The trust in the highest DF is calibrated at the default.",
        low=0.1,
        high=0.9,
        step=0.05,
    )
    two_to_one: bool = param(
        True,
        "Look for 2:1 conduction",
        "Accept a driver at twice the atrial rate if its pattern on the torso is not that of a harmonic. "
        "Needs a body-surface map.",
    )
