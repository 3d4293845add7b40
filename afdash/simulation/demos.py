"""The simulated cases that ship with afdash. `python -m tools.build_data` makes their files from these parameters."""

from dataclasses import dataclass
from pathlib import Path

from afdash.simulation.params import SimulationParams
from afdash.support.resources import DATA


@dataclass(frozen=True)
class Demo:
    title: str
    caption: str  # one line on what it shows
    path: Path  # a native recording, with its layout and truth
    params: SimulationParams


def _demo(key: str, title: str, caption: str, **values: object) -> tuple[str, Demo]:
    return key, Demo(title, caption, DATA / "demos" / f"{key}.npz", SimulationParams.from_values(values))


DEMOS = dict(
    [
        _demo(
            "la-rotor",
            "Left-atrial rotor",
            "A rotor on the back of the left atrium turns at 7.4 Hz, so the left of the body is fast; "
            "the right atrium cannot keep up.",
            site="la-posterior",
            driver_hz=7.4,
            remodelled_mm=55,
            disorganisation=0.7,
            seed=2,
        ),
        _demo(
            "ra-rotor",
            "Right-atrial rotor",
            "A rotor on the free wall of the right atrium turns at 7.8 Hz, so the right of the chest is fast "
            "and the left is slow.",
            site="ra-free-wall",
            driver_hz=7.8,
            remodelled_mm=55,
            disorganisation=0.7,
        ),
        _demo(
            "af-qrst",
            "AF with QRST and noise",
            "A 6.8 Hz rotor at the left superior pulmonary vein, hidden under ventricular beats, drift, mains hum "
            "and three bad leads.",
            site="lspv",
            driver_hz=6.8,
            remodelled_mm=55,
            disorganisation=0.55,
            ventricles=True,
            heart_rate_bpm=75,
            white_snr_db=12,
            drift_mv=0.15,
            mains_mv=0.03,
            bad_percent=2,
        ),
        _demo(
            "flutter",
            "Atrial flutter",
            "One wave circles the tricuspid valve at 4.6 Hz, so the whole torso shows the same rate.",
            mechanism="flutter",
            driver_hz=4.6,
            variability_percent=0.5,
            layout="64",
            ventricles=True,
            heart_rate_bpm=70,
            white_snr_db=20,
        ),
        _demo(
            "twelve-lead",
            "12-lead ECG in AF",
            "A 12-lead ECG of AF driven at 6.4 Hz from the right atrial appendage, with f-waves largest in V1.",
            site="ra-appendage",
            driver_hz=6.4,
            remodelled_mm=70,
            disorganisation=0.5,
            variability_percent=4,
            layout="12-lead",
            ventricles=True,
            white_snr_db=15,
            drift_mv=0.05,
        ),
    ]
)
