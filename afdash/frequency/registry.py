"""Every DF estimator. A new one is a module and a line here, and then appears in every page, command and study."""

from afdash.errors import InputError
from afdash.frequency import auto
from afdash.frequency.estimate import Estimator
from afdash.frequency.published import (
    fft_raw,
    fft_ssa,
    four,
    four_lms,
    four_lms_mod,
    median_ssa,
    wa_cycle,
    wavelet,
    welch,
)
from afdash.params import Value

ESTIMATORS: dict[str, Estimator] = {
    method.name: method
    for method in (
        auto.ESTIMATOR,
        welch.ESTIMATOR,
        wavelet.ESTIMATOR,
        wa_cycle.ESTIMATOR,
        median_ssa.ESTIMATOR,
        fft_raw.ESTIMATOR,
        fft_ssa.ESTIMATOR,
        four.ESTIMATOR,
        four_lms.ESTIMATOR,
        four_lms_mod.ESTIMATOR,
    )
}

# Where a paper's values differ from the defaults: by paper, then method, then parameter. Every method gets the paper's
# band, because the band alone can change a comparison more than the method does.
PRESETS: dict[str, dict[str, dict[str, Value]]] = {
    paper: {name: {"low_hz": low_hz, "high_hz": high_hz} for name in ESTIMATORS}
    for paper, (low_hz, high_hz) in {"marques": (2.0, 15.0), "cabasson": (5.0, 8.0)}.items()
}
for _method in (four, four_lms, four_lms_mod):
    PRESETS["cabasson"][_method.ESTIMATOR.name]["ssa_first"] = True


def estimator(name: str) -> Estimator:
    """Return the method that the command line calls `name`."""
    if name not in ESTIMATORS:
        raise InputError(f"Unknown method {name!r}; there are: {', '.join(ESTIMATORS)}.")
    return ESTIMATORS[name]
