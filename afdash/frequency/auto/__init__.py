"""`auto` is afdash's own DF estimator, and the default one. docs/methods/auto.md describes it."""

from afdash.frequency.auto.estimator import estimate
from afdash.frequency.auto.explain import explain
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.estimate import Estimator

ESTIMATOR = Estimator(
    "auto",
    "Auto",
    "Weighs every possible rate against noise in all leads together, and looks for a faster source hidden among them.",
    "afdash's own method, built on Whittle's spectral likelihood and on spatial filtering.",
    AutoParams,
    estimate,
    explain,
    locates=True,
    has_steps=True,
)
