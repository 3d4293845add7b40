"""The simulated Holter among the demo cases: an evening of paroxysmal AF in two leads, with the truth as its labels."""

from dataclasses import replace

import numpy as np

from afdash.metadata.labels import RhythmLabels
from afdash.recording import Recording
from afdash.simulation.ecg.heart import standard_leads
from afdash.simulation.ecg.render import simulate_ecg
from afdash.simulation.ecg.timing import Stretch

TITLE = "Holter with paroxysmal AF"
CAPTION = (
    "An evening of sinus rhythm and ectopic beats, with four episodes of AF, one of flutter, a brief run, "
    "some noise and a minute with the leads off."
)
LEADS = ("II", "V1")
FS_HZ = 200.0
LEADS_OFF_S = (3010, 3075)
_START_S = 21 * 3600 + 10 * 60
_CODES = {"sinus": "N", "fibrillation": "AFIB", "flutter": "AFL"}


def _sinus(duration_s: float, bpm: float, atrial: float = 0.01, ventricular: float = 0.005) -> Stretch:
    return Stretch("sinus", duration_s, bpm, atrial_ectopy=atrial, ventricular_ectopy=ventricular)


def _af(duration_s: float, bpm: float, atrial_hz: float) -> Stretch:
    return Stretch("fibrillation", duration_s, bpm, atrial_hz=atrial_hz, atrial_mv=0.05, ventricular_ectopy=0.005)


# Early atrial beats grow common before an onset. A long episode speeds up as it settles, and slows before it ends.
STRETCHES = (
    _sinus(240, 78),
    replace(_sinus(35, 84), muscle_mv=0.05, motion_mv=0.08),
    _sinus(130, 80),
    _sinus(60, 77, atrial=0.1),
    _af(155, 124, 5.6),
    _sinus(250, 76),
    _sinus(70, 74, atrial=0.08),
    _af(16, 130, 5.4),
    _sinus(190, 73),
    _sinus(80, 74, atrial=0.12),
    _af(150, 126, 6.2),
    _af(280, 116, 6.8),
    replace(_af(30, 116, 7.0), muscle_mv=0.05, motion_mv=0.05),
    _af(370, 108, 7.1),
    _af(150, 104, 6.5),
    _af(110, 106, 5.7),
    _af(70, 110, 5.0),
    _sinus(220, 68),
    replace(_sinus(50, 70, atrial=0, ventricular=1), ectopy_every=2),
    _sinus(324, 69),
    replace(_sinus(120, 75), muscle_mv=0.06, motion_mv=0.15),
    _sinus(210, 67),
    Stretch("flutter", 270, 72, variability=0.25, atrial_hz=4.7, atrial_mv=0.09),
    _sinus(260, 64),
    _sinus(50, 63, atrial=0.1),
    _af(52, 112, 5.2),
    _sinus(330, 61),
    _sinus(60, 60, atrial=0.08),
    _af(330, 96, 6.3),
    _af(70, 98, 5.4),
    _sinus(668, 58),
)


def simulate_holter() -> Recording:
    """Simulate the demo Holter. The result is the same every time."""
    signals = simulate_ecg(STRETCHES, leads=standard_leads(LEADS), fs_hz=FS_HZ, seed=3).signals_mv
    first, last = (round(time_s * FS_HZ) for time_s in LEADS_OFF_S)
    signals[:, first:last] = signals[:, first, None]
    onsets = np.cumsum([0, *(stretch.duration_s for stretch in STRETCHES)]) * FS_HZ
    changes = [(onset, _CODES[stretch.rhythm]) for onset, stretch in zip(onsets, STRETCHES, strict=False)]
    labels = RhythmLabels.from_changes([*changes, (first, "NOISE"), (last, "N")], signals.shape[1])
    return Recording(signals, FS_HZ, LEADS, name=TITLE, time_of_day_s=_START_S, labels=labels, simulated=True)
