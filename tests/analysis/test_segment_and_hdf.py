"""The two choices of Marques et al. that `afdash df` offers: the longest RR pause, and the plain maximum."""

from dataclasses import replace

import numpy as np
import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.df.maps import method_map
from afdash.analysis.df.segment import longest_pause, prepare_segment
from afdash.analysis.settings import Settings
from afdash.analysis.study import Reference, run_study
from afdash.recording import Recording
from afdash.simulation.layouts import generic_layout
from afdash.studies.marques import MarquesParams
from testkit.ecg import synthetic_ecg
from testkit.recordings import fibrillation

PAUSE = Settings(parameters={"map": {"segment": "longest-pause"}})


def with_pause(pause_s):
    """AF at 5 Hz under beats, but at 7 Hz in a pause from about 11 s."""
    slow, fast = (synthetic_ecg(3, duration_s=30, atrial_hz=hz) for hz in (5.0, 7.0))
    last, first = (slow.beats_s[slow.beats_s > at_s][0] for at_s in (11, 11 + pause_s))
    time_s = np.arange(slow.signals_mv.shape[1]) / slow.fs_hz
    quiet = np.interp(time_s, [last - 0.2, last - 0.1, first - 0.2, first - 0.1], [0, 1, 1, 0])
    signals = (1 - quiet) * slow.signals_mv + quiet * fast.atrial_mv
    return Recording(signals, slow.fs_hz, ("I", "II", "V1")), (slow.beats_s[slow.beats_s < last][-1], first)


def test_the_segment_keeps_clear_of_the_beats_and_inside_the_signal():
    rng = np.random.default_rng(0)
    for _ in range(200):
        beats_s = np.sort(rng.uniform(0, 20, rng.integers(1, 12)))
        start_s, pause_s = longest_pause(beats_s, 20)
        assert 0 <= start_s <= 16 and pause_s == np.diff(beats_s, prepend=0, append=20).max()
        assert pause_s < 4.6 or not np.any((beats_s > start_s - 0.499) & (beats_s < start_s + 4.099))


def test_the_rate_is_that_of_the_pause():
    recording, (before_s, after_s) = with_pause(6)
    whole, paused = analyse_df(recording), analyse_df(recording, replace(PAUSE, start_s=2))
    assert whole.methods["auto"].df_hz == pytest.approx(5, abs=0.3)
    assert paused.methods["auto"].df_hz == pytest.approx(7, abs=0.3)
    assert before_s + 0.5 < paused.start_s < after_s - 4 and paused.duration_s == 4 and len(paused.beats_s) == 0
    assert f"RR pause, of {after_s - before_s:.1f} s." in paused.warnings[-1]


def test_around_a_short_pause_the_beats_are_cancelled_with_the_whole_selections_templates():
    recording, cache = with_pause(1.5)[0], Cache()
    whole, paused = (prepare_segment(recording, settings, cache) for settings in (Settings(), PAUSE))
    assert len(paused.atrial.beats_s) and "beats around it are cancelled" in paused.warnings[-1]
    np.testing.assert_array_equal(paused.atrial.signals_mv, whole.atrial.window(paused.start_s, 4).signals_mv)
    first = round(paused.start_s * recording.fs_hz)
    np.testing.assert_array_equal(paused.recording.signals_mv, whole.recording.signals_mv[:, first : first + 2000])
    assert paused.conditioned.signals_mv.shape == paused.atrial.signals_mv.shape and paused.key != whole.key


def test_the_study_takes_the_pause_of_a_users_recording():
    reference = Reference("patient", lambda: with_pause(6)[0], 7, Settings())
    result = run_study("marques", MarquesParams(segment="longest-pause"), Settings("welch"), [reference], workers=0)
    assert "in 1 of 1 cases" in result.headline and "with 0 beats" in result.warnings[0]


def test_without_beats_there_is_no_pause():
    result = analyse_df(fibrillation(6, 10), PAUSE)
    assert result.duration_s == 10 and "no RR pause" in result.warnings[-1]


@pytest.fixture(scope="module")
def one_fast_lead():
    layout = generic_layout("67")
    rate_hz = np.where(np.arange(67) == 30, 8.0, 5.0)[:, None]
    signals = 0.05 * np.sin(2 * np.pi * rate_hz * np.arange(2000) / 250 + layout.positions_mm[:, :1] / 200)
    return Recording(signals, 250, layout.names, layout=layout)


@pytest.mark.parametrize("order", ["estimate-first", "interpolate-first"])
@pytest.mark.parametrize(("rule", "hdf_hz"), [("trusted", 5), ("maximum", 8)])
def test_one_lead_sets_the_plain_maximum_only(one_fast_lead, order, rule, hdf_hz):
    parameters = {"map": {"order": order, "hdf_rule": rule}, "preprocessing": {"detect_bad_leads": False}}
    settings, cache = Settings("welch", parameters=parameters), Cache()
    found = method_map(prepare_segment(one_fast_lead, settings, cache), "welch", settings, cache)
    assert (found.estimate.df_hz, found.estimate.hdf_hz, found.map.hdf_hz) == (5, hdf_hz, hdf_hz)
    assert (0 < found.map.hdf_region.mean() < 0.05) == (rule == "maximum")


def test_the_command(one_fast_lead, afdash, tmp_path):
    np.save(tmp_path / "map.npy", one_fast_lead.signals_mv)
    words = ("df", tmp_path / "map.npy", "--fs", 250, "--method", "welch", "--window", 4)
    for options, hdf_hz in (((), 5), (("--hdf-rule", "maximum", "--save-settings", tmp_path / "s.json"), 8)):
        found = afdash(*words, *options)
        welch = found["methods"]["welch"]
        assert [welch["hdf_hz"], *(window["hdf_hz"] for window in welch["windows"])] == [hdf_hz] * 3
    assert welch["hdf_rule"] == "maximum" and [lead["sees_hdf"] for lead in welch["leads"]].index(True) == 30
    assert "The usual rule gives 5.0 Hz." in found["warnings"][-1]
    assert afdash(*words, "--settings", tmp_path / "s.json") == found
    assert "no RR pause" in afdash(*words, "--segment", "longest-pause")["warnings"][-1]
