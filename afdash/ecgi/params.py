"""The settings of the inverse solution and of its DF maps."""

from dataclasses import dataclass

from afdash.ecgi.inverses.registry import INVERSES, ORDER_ZERO
from afdash.errors import InputError
from afdash.params import Params, Value, param


@dataclass(frozen=True)
class EcgiParams(Params):
    range_rule: str = param(
        "auto",
        "Lambda range",
        "Chosen from the data (auto), or the two limits below (manual).",
        choices=("auto", "manual"),
    )
    log_lambda_low: float = param(
        -9.0, "Lowest log10 lambda", "The lower limit of a manual range.", low=-40, high=40, step=0.25
    )
    log_lambda_high: float = param(
        -4.25, "Highest log10 lambda", "The upper limit of a manual range.", low=-40, high=40, step=0.25
    )
    window_s: float = param(
        4.0, "Welch window", "Length of the Hamming windows, which overlap by half.", unit="s", low=2, high=8, step=0.5
    )
    low_hz: float = param(2.5, "Lowest DF", "Peaks below this are ignored.", unit="Hz", low=1, high=6, step=0.1)
    high_hz: float = param(12.0, "Highest DF", "Peaks above this are ignored.", unit="Hz", low=8, high=15, step=0.5)
    peak_rule: str = param(
        "balanced",
        "Peak rule",
        "Which spectral peak is a node's DF in the LR map: the highest, as published, or the one left after harmonics "
        "are set aside and the blur between the fastest rate and slower ones is allowed for (balanced).",
        choices=("balanced", "highest"),
    )
    smoothing_mm: float = param(
        14.0,
        "Smoothing",
        "The balanced rule averages power over this distance along the atria to draw the fastest rate's border, "
        "and spectra over half of it.",
        unit="mm",
        low=0,
        high=20,
        step=1,
    )
    max_components: int = param(
        3, "Mixture components", "The most Gaussians per node; BIC chooses how many.", low=1, high=5, step=1
    )
    tolerance_hz: float = param(
        0.2,
        "Probability interval",
        "The probability is the fitted density's mass within this distance of its mode.",
        unit="Hz",
        low=0.1,
        high=1,
        step=0.05,
    )
    min_probability: float = param(
        0.7,
        "Probability threshold",
        "Nodes whose probability, as the paper has it, is at or below this count as unstable.",
        low=0,
        high=0.95,
        step=0.05,
    )
    hdf_rule: str = param(
        "fastest",
        "HDF region",
        "The fastest region of some size, or every region that reaches the 90th percentile of DF, as published.",
        choices=("fastest", "percentile"),
    )
    region_hz: float = param(
        0.5,
        "Region tolerance",
        "A region grows over neighbours whose DF is within this of its seed's.",
        unit="Hz",
        low=0.1,
        high=1.5,
        step=0.05,
    )
    min_region_percent: float = param(
        2.0,
        "Smallest HDF region",
        "Under the fastest rule, a smaller share of the atrial surface is taken for an artefact.",
        unit="%",
        low=0.5,
        high=20,
        step=0.5,
    )
    repeat_window_s: float = param(
        10.0,
        "Reproducibility window",
        "Maps are compared between windows of this length, which overlap by half.",
        unit="s",
        low=4,
        high=30,
        step=1,
    )
    inverse: str = param(
        ORDER_ZERO,
        "Inverse method",
        "Tikhonov's of order 0, 1 or 2, which penalise size, gradient and curvature; truncated SVD; or Greensite's.",
        choices=tuple(INVERSES),
    )
    single_lambda: str = param(
        "lcurve",
        "Single lambda",
        "The map that the range is compared with is at the L-curve's corner, or where generalised cross-validation "
        "is lowest (gcv).",
        choices=("lcurve", "gcv"),
    )
    move_atria: bool = param(
        False,
        "Move the given atria",
        "Shift your mesh of the atria to where the signals put it. Built-in atria always are.",
    )

    def check(self) -> None:
        if self.range_rule == "manual" and self.log_lambda_low > self.log_lambda_high:
            low, high = 10**self.log_lambda_low, 10**self.log_lambda_high
            raise InputError(f"The lowest lambda, {low:.3g}, is above the highest, {high:.3g}.")


PUBLISHED: dict[str, Value] = {"inverse": ORDER_ZERO, "peak_rule": "highest", "hdf_rule": "percentile"}
