"""The settings of preprocessing, and each paper's choice of them."""

from dataclasses import dataclass

from afdash.errors import InputError
from afdash.params import Params, Value, param

MIN_CUTOFF_HZ = 0.05


@dataclass(frozen=True)
class Preprocessing(Params):
    """Everything between the raw leads and the atrial signal. Filter orders are those of one of the two passes."""

    reference: str = param(
        "recorded",
        "Reference",
        "Keep the recorded reference, or subtract Wilson's central terminal (wct) or the mean of the good leads.",
        choices=("recorded", "wct", "average"),
    )
    baseline: str = param(
        "highpass",
        "Baseline removal",
        "A high-pass filter, or subtraction of a baseline estimated at 12.5 Hz (decimated), as Marques et al. do.",
        choices=("highpass", "decimated", "none"),
    )
    highpass_hz: float = param(
        1.0, "Baseline cut-off", "Slower changes count as drift.", unit="Hz", low=MIN_CUTOFF_HZ, high=3.0, step=0.05
    )
    highpass_order: int = param(
        2, "Baseline filter order", "Higher orders cut more steeply and ring for longer.", low=1, high=10, step=1
    )
    lowpass_hz: float = param(
        40.0, "Low-pass cut-off", "Faster changes count as noise.", unit="Hz", low=15.0, high=100.0, step=1.0
    )
    lowpass_order: int = param(
        4, "Low-pass order", "Higher orders cut more steeply and ring for longer.", low=1, high=10, step=1
    )
    filter_family: str = param(
        "butterworth",
        "Filter family",
        "Butterworth is flat in the pass band; Chebyshev (type I, 0.1 dB ripple) is steeper.",
        choices=("butterworth", "chebyshev"),
    )
    mains: str = param(
        "auto",
        "Mains frequency",
        "With auto, 50 or 60 Hz is removed only if its line shows in the spectrum.",
        choices=("auto", "50", "60", "none"),
    )
    mains_filter: str = param(
        "notch",
        "Mains filter",
        "A fixed notch, or a narrower canceller that follows the mains' frequency and amplitude (adaptive).",
        choices=("notch", "adaptive"),
    )
    detect_bad_leads: bool = param(
        True, "Detect bad leads", "Leave out leads that are clipped, noisy or unlike their neighbours."
    )
    ventricular: str = param(
        "auto",
        "Ventricular beats",
        "Whether the recording has QRS complexes. Choose absent for an adenosine pause or a purely atrial simulation.",
        choices=("auto", "present", "absent"),
    )
    cancellation: str = param(
        "bayesian",
        "QRST cancellation",
        "Subtract the average beat (template), each beat's share of the leading singular vector (svd), or the "
        "average beat and then whatever the f-waves around each beat cannot explain (bayesian).",
        choices=("bayesian", "template", "svd", "none"),
    )
    atrial_highpass_hz: float = param(
        2.0,
        "High-pass after cancellation",
        "Removes slow remains of T waves; 0 turns it off. Not applied when no beat was cancelled.",
        unit="Hz",
        low=0.0,
        high=4.0,
        step=0.1,
    )
    rhythm: str = param(
        "auto",
        "Rhythm",
        "Choose fibrillation to get a DF, of low trust, even where the signal looks like sinus rhythm or noise.",
        choices=("auto", "fibrillation"),
    )

    def check(self) -> None:
        if 0 < self.atrial_highpass_hz < MIN_CUTOFF_HZ:
            raise InputError(f"The high-pass after cancellation must be 0 (off) or at least {MIN_CUTOFF_HZ:g} Hz.")


PRESETS: dict[str, dict[str, Value]] = {
    "marques": {
        "reference": "wct",
        "baseline": "decimated",
        "highpass_hz": 0.5,
        "highpass_order": 10,
        "lowpass_hz": 30.0,
        "lowpass_order": 10,
        "filter_family": "butterworth",
        "mains": "none",
        "atrial_highpass_hz": 0.0,
    },
    "cabasson": {
        "reference": "wct",
        "baseline": "highpass",
        "highpass_hz": 1.0,
        "highpass_order": 3,
        "lowpass_hz": 100.0,
        "lowpass_order": 3,
        "filter_family": "chebyshev",
        "mains": "50",
        "mains_filter": "notch",
        "cancellation": "svd",
        "atrial_highpass_hz": 3.0,
    },
    "fambuena": {
        "baseline": "highpass",
        "highpass_hz": 0.5,
        "highpass_order": 4,
        "lowpass_hz": 20.0,
        "lowpass_order": 4,
        "filter_family": "butterworth",
        "atrial_highpass_hz": 0.0,
    },
    "alcaraz": {
        "baseline": "highpass",
        "highpass_hz": 0.5,
        "highpass_order": 2,
        "lowpass_hz": 70.0,
        "lowpass_order": 8,
        "filter_family": "chebyshev",
        "mains": "auto",
        "mains_filter": "adaptive",
        "cancellation": "template",
        "atrial_highpass_hz": 0.0,
    },
}
