"""A rhythm is named sinus only where its P waves show that."""

import numpy as np
import pytest

from afdash import Cache, Recording, Settings
from afdash.analysis.prepare import prepare
from afdash.simulation.ecg import Stretch, simulate_ecg, standard_leads

NAMES = ("I", "II", "V1", "V5")


def rhythm(stretch, gains=1):
    signals_mv = simulate_ecg([stretch], leads=standard_leads(NAMES), fs_hz=500).signals_mv
    return prepare(Recording(signals_mv * gains, 500, NAMES), Settings(), Cache()).rhythm


@pytest.mark.parametrize("bpm", [50, 75, 110])
def test_sinus_rhythm_is_named(bpm):
    found = rhythm(Stretch("sinus", 10, bpm))
    assert found.kind == "sinus" and "P wave precedes each" in found.reason


@pytest.mark.parametrize(
    "stretch",
    [
        *(Stretch("sinus", 10, 70, pacing=pacing) for pacing in ("atrial", "ventricular", "dual")),
        *(Stretch("junctional", 10, bpm) for bpm in (45, 90, 130, 170)),
    ],
    ids=lambda stretch: f"{stretch.rhythm}-{stretch.pacing}-{stretch.heart_rate_bpm}",
)
def test_paced_and_junctional_rhythms_are_not(stretch):
    found = rhythm(stretch)
    assert found.kind == "none" and not found.unreadable and "P wave precedes each" not in found.reason


def test_a_p_wave_that_is_inverted_in_lead_ii_does_not_come_from_the_sinus_node():
    assert rhythm(Stretch("sinus", 10, 70), np.array([[1], [-1], [1], [1]])).kind == "none"
