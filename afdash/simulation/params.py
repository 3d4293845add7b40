"""What can be chosen in a simulation: the episode in the atria, and how it is recorded."""

from dataclasses import dataclass, fields

from afdash.errors import InputError
from afdash.params import Params, param
from afdash.simulation.layouts import GENERIC_LAYOUTS

# Where a driver can be: the region of the built-in atria, and a point near its wall in mm.
# In a vein or an appendage the driver is at the mouth.
SITES = {
    "la-posterior": ("left atrial posterior wall", (14, 22, 10)),
    "la-roof": ("left atrial roof", (12, 0, 34)),
    "la-anterior": ("left atrial anterior wall", (14, -22, 16)),
    "la-inferior": ("left atrial inferior wall", (12, 9, -17)),
    "la-appendage": ("left atrial appendage", (35, -14, 31)),
    "lspv": ("left superior pulmonary vein", (33, 9, 32)),
    "lipv": ("left inferior pulmonary vein", (34, 20, -2)),
    "rspv": ("right superior pulmonary vein", (-5, 10, 31)),
    "ripv": ("right inferior pulmonary vein", (0, 22, -1)),
    "ra-free-wall": ("right atrial free wall", (-48, -40, -9)),
    "ra-posterior": ("right atrial posterior wall", (-46, -10, -6)),
    "ra-appendage": ("right atrial appendage", (-38, -50, 14)),
    "svc": ("superior vena cava", (-44, -22, 22)),
}
MAX_FLUTTER_HZ = 6.0
MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class EpisodeParams(Params):
    """What happens in the atria."""

    mechanism: str = param(
        "rotor",
        "Mechanism",
        "A rotor is a spiral wave that turns by itself around a small scar. A focus fires like a pacemaker. "
        "Flutter is one wave that circles the tricuspid valve.",
        choices=("rotor", "focus", "flutter"),
    )
    site: str = param(
        "la-posterior", "Driver site", "Where the rotor or focus is. Flutter has its own circuit.", choices=tuple(SITES)
    )
    driver_hz: float = param(
        7.0,
        "Driver rate",
        f"How fast the driver fires. Typical flutter runs at 4 to 5 Hz, and at most {MAX_FLUTTER_HZ:g} Hz here.",
        unit="Hz",
        low=3,
        high=11,
        step=0.1,
    )
    duration_s: float = param(10.0, "Duration", "The length of the recording.", unit="s", low=2, high=60, step=1)
    remodelled_mm: float = param(
        35.0,
        "Remodelled radius",
        "How far from the driver the tissue recovers fast enough to follow it beat for beat.",
        unit="mm",
        low=15,
        high=80,
        step=5,
    )
    disorganisation: float = param(
        0.6,
        "Fibrillatory conduction",
        "How slowly and unevenly the rest of the atria recover. At 0 they all follow the driver; "
        "towards 1 its waves break up and the rest falls to about half its rate. Flutter has none.",
        low=0,
        high=1,
        step=0.05,
    )
    variability_percent: float = param(
        2.0,
        "Rate variability",
        "The standard deviation of the slow wandering of the atrial rate.",
        unit="%",
        low=0,
        high=10,
        step=0.5,
    )
    seed: int = param(1, "Tissue seed", "The same seed gives the same tissue and waves.", low=0, high=MAX_SEED, step=1)
    wander_mm: float = param(
        0.0,
        "Rotor's wandering",
        "How far a rotor strays from its site. At 0 it is anchored to a scar; otherwise it turns around a core that "
        "is not excited and drifts. A focus stays where it is.",
        unit="mm",
        low=0,
        high=12,
        step=1,
    )
    off_centre_mm: float = param(
        0.0,
        "Off-centre",
        "How far the middle of the remodelled region is from the driver.",
        unit="mm",
        low=0,
        high=30,
        step=5,
    )
    regular_block: bool = param(
        False,
        "Regular 2:1 block",
        "The rest of the atria recover evenly and follow every other wave, in place of fibrillatory conduction.",
    )
    fibrosis: float = param(
        0.0,
        "Fibrosis",
        "Of the remodelled region. At 1 it conducts as slowly as a rotor's core and, with its border, gives a "
        "tenth of the voltage, which hides the driver on the skin.",
        low=0,
        high=1,
        step=0.05,
    )

    def check(self) -> None:
        if self.mechanism == "flutter" and self.driver_hz > MAX_FLUTTER_HZ:
            raise InputError(
                f"Driver rate must be from 3 to {MAX_FLUTTER_HZ:g} Hz in flutter, not {self.driver_hz:g} Hz."
            )


@dataclass(frozen=True)
class Acquisition(Params):
    """How an episode is recorded, and what gets in the way."""

    layout: str = param(
        "128", "Electrodes", "A vest with this many leads, or the 12-lead ECG.", choices=tuple(GENERIC_LAYOUTS)
    )
    ventricles: bool = param(
        False, "Ventricular beats", "Add irregular QRST complexes. Without them it is like a pause after adenosine."
    )
    heart_rate_bpm: float = param(
        80.0, "Heart rate", "The mean rate of the ventricular beats.", unit="bpm", low=40, high=150, step=5
    )
    ectopic_percent: float = param(
        0.0,
        "Ectopic beats",
        "The share of ventricular beats that are early and wide.",
        unit="%",
        low=0,
        high=30,
        step=1,
    )
    white_snr_db: float = param(
        30.0,
        "White noise SNR",
        "Each lead's atrial power over that of its white noise. 100 dB is as good as none.",
        unit="dB",
        low=-10,
        high=100,
        step=1,
    )
    harmonic_snr_db: float = param(
        100.0,
        "Harmonic noise SNR",
        "Each lead's atrial power over that of a sine at twice the driver's rate. 100 dB is as good as none.",
        unit="dB",
        low=-10,
        high=100,
        step=1,
    )
    drift_mv: float = param(
        0.0, "Baseline drift", "The RMS of slow wander below 0.5 Hz.", unit="mV", low=0, high=2, step=0.05
    )
    mains_mv: float = param(
        0.0, "Mains interference", "The typical amplitude of mains hum.", unit="mV", low=0, high=1, step=0.01
    )
    mains_hz: str = param("50", "Mains frequency", "The frequency of the hum.", unit="Hz", choices=("50", "60"))
    bad_percent: float = param(
        0.0, "Bad leads", "The share of leads that are flat, noisy or clipped.", unit="%", low=0, high=30, step=1
    )
    noise_seed: int = param(
        1, "Noise seed", "The same seed gives the same beats and noise.", low=0, high=MAX_SEED, step=1
    )
    motion_mv: float = param(
        0.0,
        "Motion and muscle noise",
        "The typical RMS of noise that reaches into the atrial band, comes and goes, and is partly shared by "
        "neighbouring leads.",
        unit="mV",
        low=0,
        high=0.2,
        step=0.005,
    )
    body_seed: int = param(
        0,
        "Body seed",
        "0 is the built-in body. Any other number gives a body of another shape, with atria of another size and "
        "shape, turned and moved within it.",
        low=0,
        high=MAX_SEED,
        step=1,
    )
    organs: bool = param(
        False, "Lungs and blood", "Add lungs, which conduct poorly, and the heart's blood, which conducts well."
    )
    misplaced_mm: float = param(
        0.0,
        "Misplaced electrodes",
        "The typical distance between where an electrode is and where the layout says that it is.",
        unit="mm",
        low=0,
        high=30,
        step=1,
    )


@dataclass(frozen=True)
class SimulationParams(Acquisition, EpisodeParams):
    """An episode and how it is recorded. Give the fields by name.

    They are the options of `afdash simulate`, whose `--help` has each one's meaning, range and default. A name ends in
    its unit, as in `SimulationParams(driver_hz=6.5, duration_s=8, layout="64")`.
    """

    @property
    def episode(self) -> EpisodeParams:
        """Return the part that the costly propagation depends on."""
        return EpisodeParams(**{field.name: getattr(self, field.name) for field in fields(EpisodeParams)})


# Eleven four-second rotors in both atria, for comparing methods.
ROTOR_CASES = tuple(
    EpisodeParams(site=site, driver_hz=driver_hz, duration_s=4, remodelled_mm=radius, disorganisation=rest, seed=seed)
    for seed, (site, driver_hz, radius, rest) in enumerate(
        [
            ("la-posterior", 7.4, 40, 0.6),
            ("la-roof", 6.2, 35, 0.5),
            ("la-appendage", 8.1, 45, 0.7),
            ("lspv", 6.8, 40, 0.4),
            ("lipv", 5.6, 50, 0.6),
            ("rspv", 7.7, 35, 0.5),
            ("ripv", 8.6, 45, 0.8),
            ("ra-free-wall", 6.5, 40, 0.6),
            ("ra-appendage", 7.1, 35, 0.7),
            ("ra-posterior", 5.2, 45, 0.4),
            ("svc", 7.9, 40, 0.5),
        ],
        start=1,
    )
)
