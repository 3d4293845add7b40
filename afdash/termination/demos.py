"""Two simulated minutes of AF, in leads II and V1. `python -m tools.build_termination_demos` makes their files.

They have the rates of the two learning groups. The simulator does not model termination itself.
"""

from afdash.resources import DATA
from afdash.simulation.demos import Demo
from afdash.simulation.params import SimulationParams

LEADS = ("II", "V1")


def _episode(key: str, title: str, caption: str, **values: object) -> tuple[str, Demo]:
    holter = {"duration_s": 60, "layout": "12-lead", "ventricles": True, "white_snr_db": 10, "drift_mv": 0.05}
    return key, Demo(title, caption, DATA / "termination" / f"{key}.npz", SimulationParams.from_values(holter | values))


DEMOS = dict(
    [
        _episode(
            "terminating",
            "Slow AF, as before it stops",
            "A minute of slow, organised AF at 5 Hz, made to resemble episodes that are about to stop.",
            site="ra-free-wall",
            driver_hz=5.0,
            remodelled_mm=70,
            disorganisation=0.2,
            variability_percent=6,
            heart_rate_bpm=95,
        ),
        _episode(
            "non-terminating",
            "Fast AF, as when it goes on",
            "A minute of fast AF at 7 Hz in remodelled atria, made to resemble episodes that go on for hours.",
            site="ra-free-wall",
            driver_hz=7.0,
            remodelled_mm=80,
            disorganisation=0.4,
            variability_percent=6,
            heart_rate_bpm=75,
            noise_seed=2,
        ),
    ]
)
