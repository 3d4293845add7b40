import json
from dataclasses import replace

import numpy as np
import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.df.maps import agreement
from afdash.analysis.df.trend import df_trend
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.io.recordings.read import read_recording
from afdash.metadata.edits import Edits
from testkit.recordings import fibrillation

WELCH = Settings(("welch",))


def speeding_up():
    slow, fast = (fibrillation(rate, 20) for rate in (5, 8))
    return replace(slow, signals_mv=np.hstack([slow.signals_mv, fast.signals_mv]))


def test_every_method_finds_a_known_rate_under_ventricular_beats():
    result = analyse_df(fibrillation(6.4, beats=True), Settings(tuple(ESTIMATORS)))
    assert {name: found.df_hz for name, found in result.methods.items()} == pytest.approx(
        dict.fromkeys(ESTIMATORS, 6.4), abs=0.25
    )


def test_windows_count_from_the_start_of_the_recording():
    result = analyse_df(speeding_up(), replace(WELCH, start_s=10, duration_s=25, window_s=10))
    assert [(w.start_s, round(w.df_hz)) for w in result.windows["welch"]] == [(10, 5), (20, 8)]


def test_the_trend_follows_the_rate():
    assert [round(w.df_hz) for w in df_trend(speeding_up(), WELCH).windows["welch"]] == [5, 5, 8, 8]


def test_signal_is_never_joined_across_a_gap():
    recording = speeding_up()
    recording.signals_mv[:, 15 * 250 : 20 * 250] = np.nan
    result = analyse_df(recording, WELCH)
    assert (result.start_s, result.duration_s, round(result.methods["welch"].df_hz)) == (20, 20, 8)
    assert "gap" in " ".join(result.warnings)


def test_sinus_rhythm_gets_no_number(shared):
    sinus = next(row for row in (shared / "chapman/labels.csv").read_text().splitlines() if "sinus" in row)
    result = analyse_df(read_recording(shared / "chapman" / f"{sinus.split(',')[0]}.hea"), Settings(("auto", "welch")))
    document = json.loads(json.dumps(result.to_json(), allow_nan=False))
    assert document["fibrillatory"] is False
    for method in document["methods"].values():
        assert {method["df_hz"], method["hdf_hz"], *(lead["df_hz"] for lead in method["leads"])} == {None}


def test_a_corrected_rate_scales_the_df_and_a_corrected_unit_the_signal():
    recording, edits = fibrillation(5), Edits(fs_hz=375, unit="uV")
    assert analyse_df(recording, replace(WELCH, edits=edits)).methods["welch"].df_hz == pytest.approx(7.5, abs=0.15)
    scaled = prepare(recording, Settings(edits=edits), Cache()).recording.signals_mv
    assert scaled == pytest.approx(recording.signals_mv / 1000)


def test_beat_edits_apply_in_any_window():
    recording = fibrillation(beats=True)
    found = analyse_df(recording, WELCH).beats_s
    extra = (found[6] + found[7]) / 2
    edits = Edits().with_beat(found[5] + 0.03, False).with_beat(extra, True)
    edited = analyse_df(recording, replace(WELCH, start_s=2, edits=edits)).beats_s
    assert abs(edited - found[5]).min() > 0.3
    assert abs(edited - extra).min() < 0.05
    assert edits.with_beat(extra, False).beats_added_s == ()


def test_other_channels_are_left_out_until_restored():
    recording = replace(fibrillation(), lead_kinds=("surface", "other", "surface"))
    assert analyse_df(recording, WELCH).lead_names == ("L1", "L3")
    edits = Edits().with_lead("L2", True).with_lead("L3", False)
    result = analyse_df(recording, replace(WELCH, edits=edits))
    assert list(np.isfinite(result.methods["welch"].lead_df_hz)) == [True, True, False]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"start_s": 11}, "past the recording's end"), ({"leads": ["V9"]}, "L1, L2"), ({"window_s": 30}, "longer")],
)
def test_an_impossible_selection_names_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        analyse_df(fibrillation(), replace(WELCH, **changes))


def test_agreement_counts_only_the_methods_with_an_answer():
    values = np.array([[5, 5, 5, np.nan], [5.5, 7, np.nan, np.nan], [5.9, 7.5, 9, 4]])
    assert agreement(list(values)) == pytest.approx([1, 1 / 3, 0, np.nan], nan_ok=True)
