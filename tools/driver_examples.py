"""What `tools.learn_driver` learns from: the varied development cases, harder copies of them, and made-up waves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from afdash import Cache, Settings
from afdash.analysis.location import location_of
from afdash.analysis.prepare import prepare
from afdash.locating.sphere import free_potentials
from afdash.signals import AtrialSignals
from afdash.simulation.noise import motion
from testkit import varied, waves

_MADE_UP, _FIRST_LOCATED = 900, 600  # from that number on, made-up waves are maps with located atria


@dataclass(frozen=True, eq=False)
class Example:
    group: int  # examples of one episode are left out together
    kind: str
    atrial: AtrialSignals
    driver_hz: float


def located(case: varied.Case) -> tuple[AtrialSignals, float]:
    """A case as `auto` gets it, and its driver's rate."""
    recording, cache = case.recording(), Cache()
    assert recording.truth
    prepared = prepare(recording, Settings(), cache)
    location = location_of(prepared, Settings(), cache)
    return replace(prepared.atrial, lead_field=location.lead_field if location else None), recording.truth.driver_hz


def _some_leads(atrial: AtrialSignals, count: int, rng: np.random.Generator) -> AtrialSignals:
    kept = rng.permutation(np.flatnonzero(atrial.usable))[:count]
    problems = (None if lead in kept else "left out" for lead in range(len(atrial.lead_names)))
    return replace(atrial, lead_problems=tuple(problems))


def _disturbed(atrial: AtrialSignals, driver_hz: float, rng: np.random.Generator) -> AtrialSignals:
    """Add one thing that hides a driver or passes for one."""
    signals, times_s = atrial.signals_mv.astype(float), np.arange(atrial.signals_mv.shape[1]) / atrial.fs_hz
    size = np.median(signals.std(axis=1))
    match rng.integers(4 if atrial.positions_mm is None else 5):
        case 0:
            return atrial.window(rng.uniform(0, atrial.duration_s - 4), 4)
        case 1:
            return _some_leads(atrial, rng.integers(26, 48), rng)
        case 2:
            signals += rng.normal(0, size * rng.uniform(0.3, 1.2), signals.shape)
        case 3:  # a tremor under one electrode
            signals[rng.choice(np.flatnonzero(atrial.usable))] += (
                size * rng.uniform(0.5, 3) * np.sin(2 * np.pi * rng.uniform(7, 11.5) * times_s)
            )
        case _:  # interference with a phase of its own in each lead
            hum_hz = rng.uniform(min(driver_hz + 1, 11), 11.5) if driver_hz > 5.7 else 2 * driver_hz
            signals += (
                size * rng.uniform(0.1, 0.7) * np.sin(2 * np.pi * (hum_hz * times_s + rng.random((len(signals), 1))))
            )
    return replace(atrial, signals_mv=signals)


def simulated(case: varied.Case) -> Iterator[Example]:
    """The case with and without its location, disturbed, and on few leads, each played at a speed of its own."""
    (atrial, driver_hz), rng = located(case), np.random.default_rng([case.number, case.noisy])
    lost = replace(atrial, lead_field=None, positions_mm=atrial.positions_mm if rng.random() < 0.5 else None)
    copies = [
        atrial,
        _disturbed(atrial, driver_hz, rng),
        _disturbed(lost, driver_hz, rng) if rng.random() < 0.4 else lost,
    ]
    copies.append(_some_leads(replace(lost, positions_mm=None), rng.choice([2, 3, 8, 12, 16]), rng))
    if case.noisy:
        level_mv = rng.uniform(0.008, 0.02)
        added = motion(np.asarray(atrial.positions_mm), atrial.signals_mv.shape[1], atrial.fs_hz, level_mv, rng)
        copies.append(replace(atrial, signals_mv=atrial.signals_mv + added))
    for index, copy in enumerate(copies):
        speed = rng.uniform(0.9, 1.1) if index else 1.0
        yield Example(
            case.number,
            case.kind,
            replace(copy, fs_hz=copy.fs_hz * speed, beats_s=copy.beats_s / speed),
            driver_hz * speed,
        )


def made_up(number: int) -> Example:
    """One rhythm with harmonics as sharp as patients' can be, in coloured noise; in some, a faster one too."""
    rng, on_map = np.random.default_rng([17, number]), number % 2 == 0 or number >= _FIRST_LOCATED
    rate_hz, duration_s, vest = rng.uniform(3.3, 7.5), float(rng.choice([5, 10, 10, 20])), waves.vest()
    n_leads = len(vest) if on_map else int(rng.choice([1, 2, 3, 8, 12]))
    harmonics, wander_hz = (1, rng.uniform(0, 1.1), rng.uniform(0, 0.5)), rng.choice([0.05, 0.2, 0.5, 0.9])

    def pattern() -> np.ndarray:
        return (
            waves.dipole(vest, rng.uniform(-50, 50, 3), rng.normal(size=3))[:n_leads, None]
            if on_map
            else rng.normal(size=(n_leads, 1))
        )

    if on_map and rng.random() < 0.75:
        signals = waves.fibrillation(rng, vest, rate_hz, duration_s, rng.integers(4, 16))
    elif on_map:
        signals = pattern() * waves.f_waves(rng, 1, rate_hz, duration_s, wander_hz / 3, harmonics)
    else:
        signals = waves.f_waves(rng, n_leads, rate_hz, duration_s, wander_hz, harmonics)
    if rng.random() < 0.35:
        rate_hz += rng.uniform(1, 4.2)
        gain = 10 ** rng.uniform(*(-1.5, -0.6) if on_map else (-0.6, 0))
        signals = signals + gain * pattern() * waves.f_waves(rng, 1, rate_hz, duration_s, rng.uniform(0, 0.3), (1, 0.2))
    signals = signals + 10 ** rng.uniform(-1.4, -0.4 if on_map else 0.2) * waves.noise(
        rng, n_leads, duration_s, rng.uniform(0, 2)
    )
    beats_s = np.cumsum(rng.uniform(0.5, 1) * (1 + rng.choice([0, 0.3]) * rng.uniform(-1, 1, 60)))
    beats_s = beats_s[beats_s < duration_s] if not on_map and rng.random() < 0.5 else beats_s[:0]
    signals = signals + rng.uniform(0, 3) * waves.residue(rng, n_leads, beats_s, duration_s, 0.5)
    atrial = AtrialSignals.from_array(signals, waves.FS_HZ, vest if on_map and rng.random() < 0.5 else None)
    if number >= _FIRST_LOCATED:
        atrial = replace(atrial, positions_mm=vest, lead_field=free_potentials(vest))
    return Example(10_000 + number, "made up", replace(atrial, beats_s=beats_s), rate_hz)


def examples() -> Iterator[Example]:
    for case in (*varied.DEVELOPMENT, *varied.ORGANISED):
        yield from simulated(case)
    yield from map(made_up, range(_MADE_UP))
