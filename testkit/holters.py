"""Short simulated Holters with known episodes, and timelines written by hand."""

import functools

import numpy as np

from afdash.analysis.episodes.analyse import episodes_of
from afdash.analysis.settings import Settings
from afdash.metadata.edits import Edits
from afdash.recording import Recording
from afdash.rhythm.timeline import State, Timeline
from afdash.simulation.ecg import Stretch, simulate_ecg, standard_leads

STATES = {"-": State.OTHER, "A": State.FIBRILLATION, "F": State.FLUTTER, "?": State.UNREADABLE}
EPISODES = [(60, 150, 5.5), (210, 260, 7.0)]  # start, end and atrial rate


@functools.cache
def paroxysmal():
    """Five minutes from 23:58 on, with `EPISODES`."""
    stretches, before_s = [], 0
    for start_s, end_s, rate_hz in EPISODES:
        fibrillation = Stretch("fibrillation", end_s - start_s, 105, atrial_hz=rate_hz, atrial_mv=0.06)
        stretches += [Stretch("sinus", start_s - before_s), fibrillation]
        before_s = end_s
    ecg = simulate_ecg([*stretches, Stretch("sinus", 300 - before_s)], leads=standard_leads(("II", "V1")), fs_hz=200)
    return Recording(ecg.signals_mv, 200, ("II", "V1"), name="holter", time_of_day_s=86280)


def timeline(text, beats_s=(), clarity=None, doubt=0.05):
    """From one of the characters of `STATES` for each second."""
    state = np.array([STATES[character] for character in text], np.uint8)
    probability = np.choose(state, [np.nan, doubt, 1 - doubt, 1 - doubt])
    return Timeline(state, probability, np.ones(len(state)) if clarity is None else clarity, np.array(beats_s, float))


def found(text, *edits, shortest_s=30, duration_s=None, **more):
    """The episodes of a timeline written by hand."""
    recording = Recording(np.zeros((1, round(10 * (duration_s or len(text))))), 10, ("II",))
    settings = Settings(parameters={"episodes": {"shortest_s": shortest_s}}, edits=Edits(episodes=edits))
    return episodes_of(timeline(text, **more), recording, settings)
