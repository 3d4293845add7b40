"""When the atria and the ventricles fire, in each kind of rhythm.

The numbers here, with the ranges of the random draws, were chosen by hand to resemble patients' ECGs. None was fitted.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

BeatKind = Literal["conducted", "ectopic", "paced"]
PKind = Literal["sinus", "ectopic", "paced", "retrograde"]

_SHORTEST_RR_S = 0.27
_BREATH_HZ = (0.15, 0.33)
_AF_VARIABILITY, _SINUS_VARIABILITY = 0.2, 0.025  # the defaults of `Stretch.variability`
_WAIT_SHAPE = 5  # of the gamma distribution of the wait for a beat in AF
_MEAN_WAIT_SD = 2.4  # the mean of that wait, in standard deviations of the intervals
_ECTOPIC_COUPLING_S = (0.38, 0.55)  # the range of an ectopic beat's interval in AF and flutter
_INTERPOLATION_GAIN = 1.2  # linear interpolation lowers the RMS of random values by about this factor


@dataclass(frozen=True)
class Stretch:
    """A period of one rhythm. "junctional" is any regular rhythm without a P wave before its beats, slow or fast."""

    rhythm: Literal["sinus", "junctional", "fibrillation", "flutter"]
    duration_s: float
    heart_rate_bpm: float = 70.0  # 0 for atria alone; flutter takes the nearest whole ratio
    variability: float | None = None  # of the intervals, as a share; in flutter, how often the ratio differs
    atrial_hz: float = 6.0
    atrial_mv: float = 0.03  # RMS of the f-waves or flutter waves in the direction where they are largest
    atrial_ectopy: float = 0.0  # share of the beats, in sinus rhythm
    ventricular_ectopy: float = 0.0
    ectopy_every: int = 0  # 2 for bigeminy and 3 for trigeminy, of whichever kind has a share
    block_every: int = 0  # each such P wave is not conducted, after PR intervals that grow
    pacing: Literal["none", "atrial", "ventricular", "dual"] = "none"
    muscle_mv: float = 0.005  # RMS of each kind of noise
    motion_mv: float = 0.0
    drift_mv: float = 0.03

    @property
    def fibrillatory(self) -> bool:
        return self.rhythm in ("fibrillation", "flutter")


@dataclass
class Events:
    """Times count from the start of the stretch."""

    beats: list[tuple[float, BeatKind]] = field(default_factory=list)
    p_waves: list[tuple[float, PKind]] = field(default_factory=list)


def smooth_noise(n_points: int, step_s: float, period_s: float, rng: np.random.Generator) -> np.ndarray:
    """Return a smooth random curve of about unit RMS, whose values `period_s` apart are nearly independent."""
    knots = rng.standard_normal(int(n_points * step_s / period_s) + 3)
    places = np.arange(n_points) * step_s / period_s + rng.random()
    return _INTERPOLATION_GAIN * np.interp(places, np.arange(len(knots)), knots)


def events(stretch: Stretch, pr_s: float, cycles_s: np.ndarray, rng: np.random.Generator) -> Events:
    """Draw the times of a stretch's beats and P waves.

    `cycles_s` are the times at which the waves of fibrillation or flutter begin.
    """
    if not stretch.heart_rate_bpm:
        return Events()
    if not stretch.fibrillatory:
        return _organised(stretch, pr_s, rng)
    mean_s = 60 / stretch.heart_rate_bpm
    if stretch.pacing != "none":
        return Events([(time_s, "paced") for time_s in np.arange(rng.uniform(0, mean_s), stretch.duration_s, mean_s)])
    times_s = _in_ratio(stretch, cycles_s, rng) if stretch.rhythm == "flutter" else _at_random(stretch, rng)
    found = Events()
    for before_s, time_s in zip(np.append(-np.inf, times_s), times_s, strict=False):
        early_s = before_s + rng.uniform(*_ECTOPIC_COUPLING_S)
        ectopic = rng.random() < stretch.ventricular_ectopy and 0 < early_s < time_s
        found.beats.append((early_s, "ectopic") if ectopic else (time_s, "conducted"))
    return found


def _at_random(stretch: Stretch, rng: np.random.Generator) -> np.ndarray:
    """Draw the beats of AF.

    Each interval is the AV node's refractory time plus a skewed wait that is independent of the one before.
    """
    mean_s = 60 / stretch.heart_rate_bpm
    spread_s = mean_s * (_AF_VARIABILITY if stretch.variability is None else stretch.variability)
    floor_s = max(_SHORTEST_RR_S, mean_s - _MEAN_WAIT_SD * spread_s)
    count = int(stretch.duration_s / floor_s) + 2
    waits_s = rng.gamma(_WAIT_SHAPE, max(mean_s - floor_s, 0.02) / _WAIT_SHAPE, count)
    waits_s *= np.exp(0.1 * smooth_noise(count, mean_s, 40, rng))
    times_s = np.cumsum(floor_s + waits_s) - rng.uniform(0, floor_s)
    return times_s[times_s < stretch.duration_s]


def _in_ratio(stretch: Stretch, cycles_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw the beats of flutter, in which every nth wave is conducted.

    Conduction is slower after a short rest, and uneven if the ratio varies.
    """
    usual = max(2, round(60 * stretch.atrial_hz / stretch.heart_rate_bpm))
    changes = rng.choice([-2, -1, 1, 2], len(cycles_s)) * (rng.random(len(cycles_s)) < (stretch.variability or 0))
    ratios = np.maximum(usual + changes, 2)
    conducted = np.cumsum(ratios) - rng.integers(1, 3)
    ratios, conducted = ratios[conducted < len(cycles_s)], conducted[conducted < len(cycles_s)]
    delays_s = rng.uniform(0, 0.2) + rng.uniform(0, 0.25) / ratios
    delays_s += rng.normal(0, 0.0015 * rng.lognormal(0, 0.8), len(ratios))
    delays_s += (stretch.variability or 0) * rng.uniform(0, 0.12) * rng.standard_normal(len(ratios))
    times_s = np.sort(cycles_s[conducted] + delays_s)
    times_s = times_s[np.diff(times_s, prepend=-np.inf) > _SHORTEST_RR_S]
    return times_s[(times_s > 0) & (times_s < stretch.duration_s)]


def _organised(stretch: Stretch, pr_s: float, rng: np.random.Generator) -> Events:
    """Draw a sinus, junctional or paced rhythm.

    An early atrial beat resets the pacemaker; an early ventricular one leaves it alone, so a full pause follows.
    """
    mean_s, paced_atria = 60 / stretch.heart_rate_bpm, stretch.pacing in ("atrial", "dual")
    variability = 0.0 if paced_atria else _SINUS_VARIABILITY if stretch.variability is None else stretch.variability
    breath_hz, breath_start = rng.uniform(*_BREATH_HZ), rng.uniform(0, 2 * np.pi)
    slow = smooth_noise(int(stretch.duration_s) + 2, 1, 6, rng) * 0.6 + smooth_noise(
        int(stretch.duration_s) + 2, 1, 90, rng
    )
    pr_s *= min(1.0, mean_s / 0.6) ** 0.4  # the PR interval shortens above 100 beats a minute
    coupling, echo_s = rng.uniform(0.55, 0.8), rng.uniform(0.0, 0.12)
    kind: BeatKind = "paced" if stretch.pacing in ("ventricular", "dual") else "conducted"
    found, time_s, count = Events(), rng.uniform(-mean_s, 0), int(rng.integers(6))
    while time_s < stretch.duration_s:
        count += 1
        swing = np.sin(2 * np.pi * breath_hz * time_s + breath_start) + slow[max(int(time_s), 0)] + rng.normal(0, 0.3)
        interval_s = max(mean_s * np.exp(0.8 * variability * swing), _SHORTEST_RR_S)
        early_s = max(interval_s * (coupling + rng.normal(0, 0.04)), _SHORTEST_RR_S + 0.05)
        due = stretch.ectopy_every and count % stretch.ectopy_every == 0
        atrial, ventricular = (
            share > 0 and due if stretch.ectopy_every else rng.random() < share
            for share in (stretch.atrial_ectopy, stretch.ventricular_ectopy)
        )
        if stretch.rhythm == "junctional":
            found.beats.append((time_s + early_s, "ectopic") if ventricular else (time_s + interval_s, kind))
            time_s += interval_s
            found.p_waves.append((time_s + echo_s, "retrograde"))
        elif atrial:
            time_s += early_s
            found.p_waves.append((time_s - pr_s, "ectopic"))
            found.beats.append((time_s, kind))
            time_s += rng.uniform(0, 0.2) * interval_s
        else:
            turn = count % stretch.block_every if stretch.block_every else 1
            found.p_waves.append((time_s + interval_s - pr_s, "paced" if paced_atria else "sinus"))
            if ventricular:
                found.beats.append((time_s + early_s, "ectopic"))
            elif turn:
                found.beats.append((time_s + interval_s + 0.05 * np.sqrt(turn - 1), kind))
            time_s += interval_s
    found.beats = [beat for beat in found.beats if 0 <= beat[0] < stretch.duration_s]
    found.p_waves = [wave for wave in found.p_waves if 0 <= wave[0] < stretch.duration_s]
    return found
