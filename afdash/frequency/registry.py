"""All estimators of the dominant frequency (DF), by name.

To add one, write a module and list it here. It then appears in every page, command and study.

In the names, `ssa` is singular spectrum analysis, `four` is a Fourier fit of one tone, `lms` is least mean squares
adaptation, `mod` is constant modulus (magnitude), and `wa` is a weighted average.
"""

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

# These are the bands in which Marques et al. and Cabasson et al. search for the DF.
_PAPER_BANDS_HZ = {"marques": (2.0, 15.0), "cabasson": (5.0, 8.0)}

# PRESETS[paper][method][parameter] is a paper's value, where it differs from the default. Every method gets the
# paper's band, because the band alone can change a comparison more than the method does.
PRESETS: dict[str, dict[str, dict[str, Value]]] = {
    paper: {name: {"low_hz": low_hz, "high_hz": high_hz} for name in ESTIMATORS}
    for paper, (low_hz, high_hz) in _PAPER_BANDS_HZ.items()
}
# Cabasson et al. apply singular spectrum analysis before they fit a tone.
for _method in (four, four_lms, four_lms_mod):
    PRESETS["cabasson"][_method.ESTIMATOR.name]["ssa_first"] = True


def estimator(name: str) -> Estimator:
    """Return the method that the command line calls `name`."""
    if name not in ESTIMATORS:
        raise InputError(f"Unknown method {name!r}; there are: {', '.join(ESTIMATORS)}.")
    return ESTIMATORS[name]
