"""The shapes of one person's waves, as dipoles in mV (+x left, +y posterior, +z up), and the leads that see them.

The numbers here, with the ranges of the random draws, were chosen by hand to resemble patients' ECGs. None was fitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

Conduction = Literal["narrow", "left block", "right block"]


class Wave(NamedTuple):
    """A Gaussian pulse whose two sides differ in width. Times count from the middle of the QRS or of the P wave."""

    peak_s: float
    rise_s: float
    fall_s: float
    dipole_mv: tuple[float, float, float]


@dataclass(frozen=True)
class Complex:
    qrs: tuple[Wave, ...]
    t_wave: tuple[Wave, ...]  # at 60 beats a minute


_CONDUCTED = {
    "narrow": Complex(
        (
            Wave(-0.026, 0.007, 0.007, (-0.12, -0.18, 0.03)),
            Wave(-0.003, 0.011, 0.009, (1.05, 0.05, -0.65)),
            Wave(0.02, 0.009, 0.011, (-0.1, 0.75, 0.15)),
        ),
        (Wave(0.17, 0.07, 0.07, (0.02, -0.04, -0.01)), Wave(0.275, 0.055, 0.036, (0.22, -0.13, -0.14))),
    ),
    "left block": Complex(
        (Wave(-0.028, 0.018, 0.02, (0.5, 1.0, -0.1)), Wave(0.025, 0.02, 0.018, (0.8, 0.7, 0.1))),
        (Wave(0.16, 0.06, 0.07, (-0.08, -0.12, 0.0)), Wave(0.3, 0.06, 0.04, (-0.22, -0.35, -0.02))),
    ),
    "right block": Complex(
        (
            Wave(-0.05, 0.007, 0.007, (-0.1, -0.18, 0.03)),
            Wave(-0.025, 0.011, 0.01, (0.95, 0.25, -0.5)),
            Wave(0.03, 0.022, 0.018, (-0.35, -0.4, 0.1)),
        ),
        (Wave(0.29, 0.055, 0.038, (0.22, 0.08, -0.12)),),
    ),
}
_PACED = Complex(
    (Wave(-0.03, 0.022, 0.022, (0.1, 0.7, 0.8)), Wave(0.03, 0.024, 0.024, (0.3, 0.6, 0.6))),
    (Wave(0.18, 0.06, 0.07, (-0.04, -0.12, -0.12)), Wave(0.32, 0.06, 0.045, (-0.08, -0.3, -0.3))),
)
_SINUS_P = (Wave(-0.016, 0.017, 0.017, (0.025, -0.045, -0.085)), Wave(0.02, 0.017, 0.016, (0.05, 0.035, -0.04)))

# What each standard lead reads of a unit dipole: the hexaxial directions, and the chest leads' angles from the left.
_LIMB_DEG = {"I": 0, "II": 60, "III": 120, "aVR": -150, "aVL": -30, "aVF": 90}
_CHEST_DEG = {"V1": 115, "V2": 90, "V3": 65, "V4": 45, "V5": 20, "V6": 0}
_CHEST_GAIN = 1.3


@dataclass(frozen=True)
class Heart:
    """`Heart()` is a textbook heart, and `Heart.random` one of a varied population."""

    conducted: Complex = _CONDUCTED["narrow"]
    ectopic: tuple[Complex, ...] = (_CONDUCTED["left block"],)  # one for each ventricular focus
    paced: Complex = _PACED
    p_wave: tuple[Wave, ...] = _SINUS_P
    pr_s: float = 0.15  # from the middle of the P wave to the middle of the QRS
    spike_mv: float = 1.0  # the height of a pacemaker's pulse

    @classmethod
    def random(cls, rng: np.random.Generator, conduction: Conduction = "narrow") -> "Heart":
        size = rng.lognormal(0, 0.35)
        foci = [_CONDUCTED[block] for block in rng.choice(["left block", "right block"], rng.integers(1, 4))]
        return cls(
            _varied(_CONDUCTED[conduction], rng, size, rng.uniform(0.85, 1.25), turn_deg=20, t_turn_deg=45),
            tuple(_varied(focus, rng, size * rng.lognormal(0.2, 0.4), rng.uniform(0.9, 1.4), 90, 15) for focus in foci),
            _varied(_PACED, rng, size, rng.uniform(0.8, 1.2), turn_deg=25, t_turn_deg=15),
            _changed(_SINUS_P, rng, _turn(rng, 15), rng.lognormal(0, 0.4), rng.uniform(0.85, 1.35)),
            pr_s=0.115 + rng.gamma(2, 0.022),
            spike_mv=rng.lognormal(-0.5, 1.0),
        )


def _turn(rng: np.random.Generator, spread_deg: float) -> Rotation:
    return Rotation.from_rotvec(rng.normal(0, spread_deg, 3), degrees=True)


def _changed(
    waves: Sequence[Wave], rng: np.random.Generator, turn: Rotation, size: float, stretch: float
) -> tuple[Wave, ...]:
    return tuple(
        Wave(
            peak_s * stretch,
            rise_s * stretch,
            fall_s * stretch,
            tuple(turn.apply(dipole) * size * rng.lognormal(0, 0.25)),
        )
        for peak_s, rise_s, fall_s, dipole in waves
    )


def _varied(
    shape: Complex, rng: np.random.Generator, size: float, width: float, turn_deg: float, t_turn_deg: float
) -> Complex:
    turn = _turn(rng, turn_deg)
    t_size, t_length = size * rng.lognormal(-0.1, 0.45), rng.uniform(0.88, 1.15)
    st_segment = Wave(0.07, 0.03, rng.uniform(0.03, 0.1), tuple(rng.normal(0, 0.03, 3)))
    u_wave = Wave(0.44, 0.03, 0.045, tuple(np.multiply(shape.t_wave[-1].dipole_mv, 0.07 * rng.random())))
    return Complex(
        _changed(shape.qrs, rng, turn, size, width),
        _changed((st_segment, *shape.t_wave, u_wave), rng, _turn(rng, t_turn_deg) * turn, t_size, t_length),
    )


def standard_leads(names: Sequence[str] = (*_LIMB_DEG, *_CHEST_DEG)) -> np.ndarray:
    """Return the lead vectors of some of the twelve standard leads, as (n_leads, 3)."""

    def vector(name: str) -> list[float]:
        if name in _CHEST_DEG:
            angle = np.radians(_CHEST_DEG[name])
            return [_CHEST_GAIN * np.cos(angle), -_CHEST_GAIN * np.sin(angle), 0.0]
        angle, gain = np.radians(_LIMB_DEG[name]), np.sqrt(3) / 2 if name.startswith("a") else 1.0
        return [gain * np.cos(angle), 0.0, -gain * np.sin(angle)]

    return np.array([vector(name) for name in names])


def random_leads(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return unit lead vectors of random direction, as (count, 3)."""
    leads = rng.standard_normal((count, 3))
    return leads / np.linalg.norm(leads, axis=1, keepdims=True)
