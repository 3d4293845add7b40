from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from afdash.analysis.settings import Settings
from afdash.analysis.study import STUDIES
from afdash.signals import AtrialSignals
from afdash.simulation.layouts import generic_layout
from afdash.simulation.params import SITES
from afdash.studies import marques, marques_tables
from afdash.studies.marques import Case, Condition
from tests.studies.tones import tone_signals


def test_noise_has_the_stated_power_and_the_harmonic_is_at_twice_the_reference():
    case = Case("tone", AtrialSignals.from_array(tone_signals(6), 250), 6)
    for condition in (Condition(white_db=10), Condition(harmonic_db=10)):
        added = marques.disturbed(case, condition, (1, 1)).signals_mv - tone_signals(6)
        assert added.var() / tone_signals(6).var() == pytest.approx(0.1, rel=0.03)
    assert set(np.abs(np.fft.rfft(added)).argmax(axis=1) / 4) == {12}


@pytest.mark.parametrize("count", [16, 256])
def test_a_reduced_layout_covers_the_torso_with_usable_leads(count):
    positions = generic_layout("567").positions_mm
    problems = tuple("flat" if lead % 10 == 0 else None for lead in range(567))
    atrial = replace(AtrialSignals.from_array(np.zeros((567, 2)), 250, positions), lead_problems=problems)
    rows = marques.spread_leads(atrial, count)
    assert len(set(rows)) == count
    assert atrial.usable[rows].all()
    assert cdist(positions, positions[rows]).min(axis=1).max() < 560 / np.sqrt(count)
    assert len(set(marques.spread_leads(replace(atrial, positions_mm=None), count))) == count


def test_the_full_protocol_is_the_papers():
    case = Case("", AtrialSignals.from_array(np.zeros((567, 2)), 250), 6)
    levels = {name: list(series) for name, series in marques.series("full", [case]).items()}
    assert levels["White noise"] == levels["Harmonic noise"] == ["60 dB", "30 dB", "10 dB", "5 dB", "1 dB"]
    assert levels["Leads"] == ["567", "256", "127", "67", "64", "32", "16"]
    assert len(marques.EPISODES["full"]) == 11
    for episodes in marques.EPISODES.values():
        assert {SITES[episode.site][0].split()[0] for episode in episodes} == {"left", "right", "superior"}


def test_scores_by_hand_with_a_missing_answer():
    cases = [Case(name, None, 5.0) for name in "abcd"]
    found = np.array([5.0, 6.0, 7.5, np.nan])
    tables = marques_tables.tables(cases, ["welch"], {"Leads": {"3": Condition()}}, lambda *_: found)
    assert (*tables, "hdf-rules") == STUDIES["marques"].tables
    assert tables["accuracy"].rows == [["welch", 50, 1.75, 35, 15, 62.5, 1, 45.45, 60]]
    assert tables["measurements"].rows[-1] == ["Leads", "3", "welch", "d", 5, None, 100, 5]


def test_one_lead_sets_the_plain_maximum_but_not_the_trusted_hdf():
    signals = np.vstack([tone_signals(9)[:1], tone_signals(5)[1:]])
    case = Case("", AtrialSignals.from_array(signals, 250), 5)
    trial = marques.Trial(case, "welch", Settings().group("welch"), (Condition(),), "estimate-first", (1, 1))
    assert marques.measure(trial) == {Condition(): {"trusted": 5, "maximum": 9}}
