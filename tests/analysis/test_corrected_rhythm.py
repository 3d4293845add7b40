"""What the user says of an episode holds in every analysis."""

import pytest

from afdash import Cache, InputError, Settings, analyse_df, analyse_termination
from afdash.analysis.episodes import corrections
from afdash.analysis.episodes.analyse import find_episodes
from afdash.metadata.edits import Edits, EpisodeEdit
from testkit.holters import EPISODES, paroxysmal

RECORDING, CACHE = paroxysmal(), Cache()
START_S, END_S, _ = EPISODES[0]


def viewing(start_s, duration_s, *edits, **more):
    return Settings(("welch",), start_s, duration_s, edits=Edits(episodes=edits), **more)


def test_a_dismissed_episode_has_no_rate_and_no_verdict():
    dismissed = EpisodeEdit("other", START_S, END_S)
    for edits, measured in (
        ((), True),
        ((dismissed,), False),
        ((dismissed, EpisodeEdit("fibrillation", START_S, END_S)), True),
    ):
        result = analyse_df(RECORDING, viewing(START_S + 10, 20, *edits, window_s=10), cache=CACHE).to_json()
        rates_hz = [part["df_hz"] for part in (result["methods"]["welch"], *result["methods"]["welch"]["windows"])]
        assert (result["fibrillatory"], [hz is not None for hz in rates_hz]) == (measured, [measured] * 3)
        minute = analyse_termination(RECORDING, viewing(START_S + 5, 60, *edits), cache=CACHE)
        assert ("You dismissed" in (minute.obstacle or ""), minute.rhythm.fibrillatory) == (not measured, measured)


def test_an_added_episode_is_measured_and_says_whose_word_that_is():
    assert not analyse_df(RECORDING, viewing(10, 10), cache=CACHE).rhythm.fibrillatory
    result = analyse_df(RECORDING, viewing(10, 10, EpisodeEdit("flutter", 0, 40)), cache=CACHE)
    assert result.rhythm.kind == "flutter" and result.rhythm.doubted
    assert any("You marked this stretch as flutter" in warning for warning in result.warnings)


def test_brief_flutter_that_is_added_inside_af_is_an_episode():
    before = find_episodes(RECORDING, Settings(), CACHE)
    with pytest.raises(InputError, match="already"):
        corrections.added(before, "fibrillation", START_S + 10, START_S + 55)
    added = corrections.added(before, "flutter", START_S + 10, START_S + 55)
    after = find_episodes(RECORDING, viewing(0, None, added), CACHE)
    assert [(run.start_s, run.end_s) for run in after.episodes if run.kind == "flutter"] == [
        (added.start_s, added.end_s)
    ]
