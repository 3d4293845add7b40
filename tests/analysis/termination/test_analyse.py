import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.settings import Settings
from afdash.analysis.termination.analyse import analyse_termination, widened_to_minute
from afdash.analysis.termination.trend import termination_trend
from afdash.analysis.termination.words import rule_steps, verdict_sentence
from afdash.cli.main import main
from afdash.errors import InputError
from afdash.io.recordings.read import read_recording
from afdash.recording import Recording
from afdash.termination.demos import DEMOS
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.termination import figures
from afdash.web.pages.termination.figures_groups import entropy_figure, rate_figure
from afdash.web.pages.termination.words import termination_answer


@pytest.fixture(scope="module")
def episodes():
    return {key: read_recording(demo.path) for key, demo in DEMOS.items()}


def tuned(**values):
    return Settings(parameters={"termination": values})


def test_the_simulated_episodes_are_told_apart(episodes, cache):
    for key, recording in episodes.items():
        result = analyse_termination(recording, cache=cache)
        assert recording.truth is not None and recording.duration_s == 60
        assert result.verdict == result.prediction == result.published_prediction == key
        assert result.doubts == ()


def test_rate_lead_order_polarity_and_mains_change_nothing(shared, cache):
    original = read_recording(shared / "aftdb" / "n04.hea")
    signals = -signal.resample_poly(original.signals_mv[::-1], 500, 128, axis=1, padtype="edge")
    signals += 0.2 * np.sin(2 * np.pi * 50.2 * np.arange(signals.shape[1]) / 500)
    before = analyse_termination(original, cache=cache)
    after = analyse_termination(Recording(signals, 500, original.lead_names[::-1]))
    assert after.published.lead == before.published.lead == original.lead_names[1]
    np.testing.assert_allclose(after.published.measures, before.published.measures, rtol=0.03)
    assert after.probability == pytest.approx(before.probability, abs=0.02)


def test_parameters_move_the_rule_but_not_the_predictor(episodes, cache):
    recording = episodes["terminating"]
    usual = analyse_termination(recording, cache=cache)
    other_lead = 2 - recording.lead_names.index(usual.published.lead)
    for change in ({"wavelet": "db4"}, {"level": 6}, {"m": 1}, {"r": 0.1}, {"lead": other_lead}):
        result = analyse_termination(recording, tuned(**change), cache=cache)
        assert result.published.bidomain.sampen_time != usual.published.bidomain.sampen_time
        assert result.probability == usual.probability
        assert ("refit them" in " ".join(result.doubts)) == ("lead" not in change)
    missing = analyse_termination(recording, tuned(lead=9), cache=cache)
    assert missing.published.lead == usual.published.lead and "no usable lead number 9" in missing.warnings[-1]


def test_disagreements_are_said(episodes, cache):
    result = analyse_termination(episodes["terminating"], tuned(time_threshold=0.01), cache=cache)
    assert (result.prediction, result.published_prediction) == ("terminating", "non-terminating")
    assert "blocks disagree" in result.doubts[0] and "unlike afdash's predictor" in result.doubts[1]
    assert [says for *_, says in rule_steps(result)] == ["non-terminating", "terminating", "non-terminating"]
    assert "block 1 decides" in rule_steps(result)[-1][1]


def test_the_rates_are_those_that_the_other_pages_show_by_default(episodes, cache):
    recording, settings = episodes["non-terminating"], Settings(window_s=10)
    usual, maps = (analyse(recording, settings, cache=cache) for analyse in (analyse_termination, analyse_df))
    assert usual.features.atrial_rate_hz == maps.methods["auto"].df_hz
    assert usual.features.final_rate_hz == maps.windows["auto"][-1].df_hz
    other = Settings(parameters={"preprocessing": {"cancellation": "none"}, "auto": {"high_hz": 6}})
    result = analyse_termination(recording, other, cache=cache)
    assert result.features == usual.features and "keeps the default" in result.warnings[-1] not in usual.warnings


def f_waves(rate_hz, wander, duration_s=40):
    """One lead without beats, whose phase takes a random walk of `wander` radians in a second."""
    rng, time_s = np.random.default_rng(0), np.arange(duration_s * 128) / 128
    phase = 2 * np.pi * rate_hz * time_s + np.cumsum(rng.normal(0, wander / 128**0.5, len(time_s)))
    return Recording(0.05 * np.sin(phase[None]) + rng.normal(0, 0.005, len(time_s)), 128, ("V1",))


@pytest.mark.parametrize(
    ("rate_hz", "wander", "duration_s", "verdict", "words"),
    [
        (4.6, 1.5, 40, "terminating", "about to stop"),
        (4.6, 0.0, 40, "terminating", "may be flutter"),
        (5.8, 1.5, 40, "uncertain", "may stop or go on"),
        (7.2, 1.5, 40, "non-terminating", "set to go on"),
        (7.2, 1.5, 20, "uncertain", "too short"),
    ],
)
def test_verdicts(rate_hz, wander, duration_s, verdict, words):
    result = analyse_termination(f_waves(rate_hz, wander, duration_s))
    assert result.verdict == result.to_json()["verdict"] == verdict
    assert words in termination_answer(result).text
    assert 0 < result.probability < 1 and result.prediction in ("terminating", "non-terminating")


def test_a_vague_rate_gets_no_verdict():
    result = analyse_termination(f_waves(4.6, 1.5))
    vague = replace(result, features=replace(result.features, rate_interval_hz=(4.4, 7.0)))
    assert vague.verdict == "uncertain" and "too vague" in verdict_sentence(vague)


@pytest.mark.parametrize(("episode", "verdict"), [("terminating", "terminating"), ("non-terminating", "uncertain")])
def test_af_that_comes_and_goes_is_not_said_to_last(episodes, cache, episode, verdict):
    result = analyse_termination(episodes[episode], cache=cache)
    assert replace(result, rhythm=replace(result.rhythm, changes=True)).verdict == verdict


@pytest.mark.parametrize("rhythm", ["auto", "fibrillation"])
def test_noise_leaves_the_odds_even(rhythm):
    noise = Recording(np.random.default_rng(0).normal(0, 0.05, (2, 7680)), 128, ("a", "b"))
    result = analyse_termination(noise, Settings(parameters={"preprocessing": {"rhythm": rhythm}}))
    found = result.to_json()
    assert (found["verdict"], found["probability"], found["atrial_rate_hz"]) == ("uncertain", 0.5, None)
    assert found["prediction"] == found["published_prediction"] is not None
    assert termination_answer(result).stats == []


def test_a_band_that_leaves_the_papers_level_is_doubted():
    result = analyse_termination(f_waves(8.6, 1.5), tuned(band="peak"))
    assert result.to_json()["level"] == 6 and "band of level 6" in result.doubts[-1]


def test_a_short_sinus_recording_still_gets_a_prediction(shared):
    labels = (shared / "chapman" / "labels.csv").read_text().splitlines()
    name = next(line.split(",")[0] for line in labels if "sinus" in line)
    result = analyse_termination(read_recording(shared / "chapman" / f"{name}.hea"))
    assert result.prediction is not None and (result.verdict, result.probability) == ("uncertain", 0.5)
    assert "not look like AF" in verdict_sentence(result)
    assert "not look like AF" in result.doubts[0] and "shorter than a minute (10 s)" in " ".join(result.doubts)


def test_a_noisy_recording_is_called_poor(episodes):
    clean = episodes["terminating"]
    noise = np.random.default_rng(0).normal(0, 0.25, clean.signals_mv.shape)
    result = analyse_termination(replace(clean, signals_mv=clean.signals_mv + noise))
    assert result.prediction is not None and "signal is poor" in " ".join(result.doubts)


def test_a_flat_recording_has_no_answer():
    result = analyse_termination(Recording(np.zeros((2, 7680)), 128, ("a", "b")))
    document = json.loads(json.dumps(result.to_json(), allow_nan=False))
    assert [document[key] for key in ("prediction", "probability", "published_prediction", "fp_hz")] == [None] * 4
    assert document["verdict"] == "uncertain"
    for build in (figures.signals_figure, figures.spectrum_figure, rate_figure, entropy_figure):
        assert build(result, LIGHT)["data"] == []


def test_the_trend_follows_a_change_and_survives_a_gap(episodes, cache):
    fast, slow = episodes["non-terminating"], episodes["terminating"]
    parts = [fast.signals_mv, np.full_like(fast.signals_mv, np.nan), slow.signals_mv]
    joined = Recording(np.hstack(parts), fast.fs_hz, fast.lead_names)
    first, gap, last = termination_trend(joined, step_s=60)
    assert (first.end_s, gap.end_s, last.end_s) == (60, 120, 180)
    assert first.probability < 0.3 and np.isnan(gap.probability) and gap.doubt
    assert [point.verdict for point in (first, gap, last)] == ["non-terminating", "uncertain", "terminating"]
    result = analyse_termination(joined, cache=cache)
    assert (result.start_s, result.duration_s) == (120, 60) and result.probability == last.probability > 0.7
    assert [widened_to_minute(joined, Settings(start_s=s, duration_s=10)).start_s for s in (30, 170)] == [30, 120]
    with pytest.raises(InputError, match="step"):
        termination_trend(joined, step_s=0)


def test_lead_names_stay_text_in_figures(episodes):
    named = replace(episodes["terminating"], lead_names=("<b>a</b>", "<b>b</b>"))
    result = analyse_termination(named, Settings(duration_s=5))
    assert "&lt;b&gt;" in figures.signals_figure(result, LIGHT)["layout"]["annotations"][0]["text"]


def test_the_command(shared, learning_set, capsys):
    files = [str(shared / "aftdb" / name) for name in ("t03.hea", "n01.hea")]
    assert main(["termination", *files, "--json"]) == 0
    stopping, going_on = json.loads(capsys.readouterr().out)
    assert (stopping["file"], stopping["prediction"], stopping["published_prediction"]) == (
        "t03.hea",
        *["terminating"] * 2,
    )
    assert going_on["probability"] < 0.5 and going_on["fp_hz"] == pytest.approx(7.25, abs=0.25)
    assert going_on["sampen_time"] > 0.0902 and going_on["sampen_wavelet"] < 0.034
    assert main(["termination", files[1]]) == 0
    assert "non-terminating" in capsys.readouterr().out.splitlines()[1]
    assert main(["termination", files[0], "--duration", "1.5", "--json"]) == 2
    assert capsys.readouterr() == ("", "afdash: t03.hea: Predicting termination needs at least 2 s, not 1.5 s.\n")
