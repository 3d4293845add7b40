"""Two simulated minutes of AF, in leads II and V1. `python -m tools.build_termination_demos` makes their files.

They have the rates of the two learning groups. The simulator does not model termination itself.
"""

from afdash.simulation.demos import Demo
from afdash.simulation.params import SimulationParams
from afdash.support.resources import DATA

LEADS = ("II", "V1")


def _episode(key: str, title: str, caption: str, **values: object) -> tuple[str, Demo]:
    holter = {"duration_s": 60, "layout": "12-lead", "ventricles": True, "white_snr_db": 6, "drift_mv": 0.02}
    return key, Demo(title, caption, DATA / "termination" / f"{key}.npz", SimulationParams.from_values(holter | values))


DEMOS = dict(
    [
        _episode(
            "terminating",
            "Slow AF, as before it stops",
            "A minute of slow AF near 5 Hz, made to resemble episodes that are about to stop.",
            site="la-posterior",
            driver_hz=5.4,
            remodelled_mm=40,
            disorganisation=0.35,
            variability_percent=9,
            heart_rate_bpm=95,
        ),
        _episode(
            "non-terminating",
            "Fast AF, as when it goes on",
            "A minute of fast AF near 7 Hz in remodelled atria, made to resemble episodes that go on for hours.",
            site="ra-free-wall",
            driver_hz=7.1,
            remodelled_mm=65,
            disorganisation=0.45,
            variability_percent=9,
            heart_rate_bpm=75,
            noise_seed=2,
        ),
    ]
)
