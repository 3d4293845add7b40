"""The settings of the published termination method. The defaults are the paper's."""

from dataclasses import dataclass

from afdash.params import Params, Value, param

WAVELETS = (
    *("bior4.4", "bior2.2", "bior2.6", "bior3.5", "bior5.5", "bior6.8", "rbio4.4"),
    *("haar", "db2", "db4", "db6", "db10", "sym4", "sym6", "sym8", "coif1", "coif3", "coif5"),
)
SHAPING = ("wavelet", "band", "level", "m", "r")  # the parameters that change the entropies
THRESHOLDS = ("time_threshold", "wavelet_threshold", "fp_threshold_hz")


@dataclass(frozen=True)
class TerminationParams(Params):
    """These change the published rule only, not afdash's own predictor."""

    lead: int = param(
        0,
        "Lead",
        "The lead's position among those selected, from 1. With 0 the lead with the clearest f-waves is used.",
        low=0,
        high=1024,
        step=1,
    )
    wavelet: str = param("bior4.4", "Wavelet", "The wavelet of the discrete decomposition.", choices=WAVELETS)
    level: int = param(
        7,
        "Level",
        "The detail level that both blocks use. At 1024 Hz, level 6 is 8-16 Hz, 7 is 4-8 Hz and 8 is 2-4 Hz.",
        low=5,
        high=9,
        step=1,
    )
    m: int = param(2, "Run length m", "How many samples two runs must share to count as alike.", low=1, high=4, step=1)
    r: float = param(0.25, "Tolerance r", "How far alike samples may differ.", unit="SD", low=0.05, high=0.5, step=0.01)
    time_threshold: float = param(
        0.0902, "Block 1 threshold", "Below this entropy, block 1 says terminating.", low=0.0, high=3.0, step=0.0001
    )
    wavelet_threshold: float = param(
        0.034, "Block 2 threshold", "Above this entropy, block 2 says terminating.", low=0.0, high=3.0, step=0.0001
    )
    fp_threshold_hz: float = param(
        5.5,
        "Peak frequency threshold",
        "When the blocks disagree, block 1 decides below this peak frequency and block 2 from it upwards.",
        unit="Hz",
        low=3.0,
        high=9.0,
        step=0.0625,
    )
    band: str = param(
        "fixed",
        "Wavelet band",
        "Always the level given (fixed), or the level whose band contains the peak frequency (peak), as the paper "
        "describes. From 4 to 8 Hz that is level 7.",
        choices={"fixed": "The level below", "peak": "The one with the peak"},
    )

    @property
    def shaping(self) -> dict[str, Value]:
        return {name: getattr(self, name) for name in SHAPING}

    @property
    def measures_as_published(self) -> bool:
        """Return whether the entropies are on the scale of the paper's thresholds."""
        unused = ("band", "level") if self.band == "peak" else ()
        return all(getattr(self, name) == self.specs()[name].default for name in SHAPING if name not in unused)
