"""Every analysis treats a fault exactly as it treats missing samples."""

from dataclasses import replace

import numpy as np
import pytest

from afdash import Cache, Recording, Settings, analyse_df, analyse_episodes, analyse_termination, read_recording
from afdash.analysis.df.advice import no_rate_advice
from afdash.analysis.prepare import prepare
from afdash.metadata.edits import Edits
from afdash.rhythm.timeline import State
from testkit.ecg import synthetic_ecg
from testkit.faults import FAULTS, with_fault
from testkit.holters import paroxysmal


def recording_of(signals_mv):
    return Recording(signals_mv, 250, ("I", "II", "V1"))


@pytest.fixture(scope="module")
def clean():
    return synthetic_ecg(3, fs_hz=250, atrial_mv=0.06).signals_mv


@pytest.mark.parametrize("fault", FAULTS)
def test_the_rate_survives_each_fault_with_a_warning(fault, clean):
    signals, replaced = with_fault(clean, 250, fault, np.random.default_rng(1))
    found, missing = (analyse_df(recording_of(x)) for x in (signals, np.where(replaced, np.nan, signals)))
    assert found.methods["auto"].df_hz == missing.methods["auto"].df_hz == pytest.approx(6, abs=0.3)
    assert len(set(found.warnings) - set(missing.warnings)) == 1
    assert np.isfinite(signals).all()


@pytest.mark.parametrize("name", ["dropout-zeros", "rail", "glitches"])
def test_exports_with_faults_give_the_clean_rate(name, shared):
    found = analyse_df(read_recording(shared / "exports" / f"{name}.csv")).methods["auto"]
    assert found.lead_df_hz == pytest.approx([5.94, 5.94], abs=0.2) and found.df_hz == pytest.approx(5.94, abs=0.1)


def test_a_fault_costs_a_lead_or_some_time_whichever_is_less(clean):
    def analysed(rows, samples, **settings):
        signals = clean.copy()
        signals[rows, samples] = 4
        prepared = prepare(recording_of(signals), Settings(**settings), Cache())
        return prepared.atrial.usable.tolist(), prepared.recording.duration_s

    assert analysed(0, slice(1000, 1250)) == ([False, True, True], 10)
    assert analysed(0, slice(2250, None)) == ([True] * 3, 9)
    assert analysed(slice(2), slice(1500, 1750), edits=Edits(excluded=("V1",))) == ([True, True, False], 6)
    assert analysed(slice(None), np.arange(2500) % 200 < 50) == ([False] * 3, 10)


def test_a_holter_is_unreadable_only_where_every_lead_has_a_fault():
    holter = paroxysmal()
    signals = holter.signals_mv[:, : 160 * 200].copy()
    signals[:, 20 * 200 : 21 * 200], signals[0, 90 * 200 : 110 * 200], signals[:, 24_000:26_000:700] = 6, 0, 300
    result = analyse_episodes(replace(holter, signals_mv=signals))
    assert result.course.spans(State.UNREADABLE).tolist() == [[20, 21]]
    (episode,) = result.episodes
    assert (episode.start_s, episode.end_s) == pytest.approx((60, 150), abs=4)
    assert episode.df_hz == pytest.approx(5.5, abs=0.3)


def test_a_verdict_on_termination_survives_saturation_and_glitches(shared):
    recording = read_recording(shared / "aftdb" / "n01.hea")
    signals = np.array(recording.signals_mv)
    signals[:, 1000:1300], signals[:, 3000::1500] = 8, -200
    clean, found = (analyse_termination(each) for each in (recording, replace(recording, signals_mv=signals)))
    assert found.verdict == clean.verdict == "non-terminating" and found.start_s == pytest.approx(1300 / 128)


@pytest.mark.parametrize("padding", [0, np.nan])
def test_the_last_minute_is_that_of_the_signal_and_not_of_the_padding(padding, shared):
    recording, cache = read_recording(shared / "aftdb" / "t01.hea"), Cache()
    padded = replace(recording, signals_mv=np.pad(recording.signals_mv, ((0, 0), (0, 9000)), constant_values=padding))
    clean, found = (analyse_termination(each, cache=cache) for each in (recording, padded))
    assert (found.probability, found.start_s, found.duration_s) == (clean.probability, 0, 60)
    assert "no signal after 60.0 s" in found.warnings[0]


def test_another_window_is_suggested_only_if_there_is_one(clean):
    whole, part = (prepare(recording_of(clean), Settings(duration_s=length_s), Cache()) for length_s in (10, 4))
    assert "window" not in no_rate_advice(whole) and "another time window" in no_rate_advice(part)
