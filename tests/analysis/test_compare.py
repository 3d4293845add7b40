from dataclasses import replace

import numpy as np
import pytest

from afdash import Cache, Settings
from afdash.analysis.df.compare import Side, compare, hdf_change, judging_method, partners
from afdash.analysis.df.maps import method_map
from afdash.analysis.prepare import prepare
from afdash.geometry import Layout
from afdash.recording import Recording
from afdash.storage.demos import demo_recording
from afdash.web.pages.compare.words import comparison_answer, comparison_rows, comparison_warnings

AS_AF = Settings(parameters={"preprocessing": {"rhythm": "fibrillation"}})


def side(recording, method="auto", settings=AS_AF):
    prepared = prepare(recording, settings, cache := Cache())
    return Side("A <b>case", prepared, method_map(prepared, method, settings, cache))


def waves(rate_hz, seed, names=("V1", "II", "V2")):
    rng, time_s = np.random.default_rng(seed), np.arange(2500) / 250
    tone = 0.05 * np.sin(2 * np.pi * rate_hz * time_s + rng.uniform(0, 6, (len(names), 1)))
    return Recording(tone + rng.normal(0, 0.01, tone.shape), 250, names)


@pytest.mark.parametrize(("other_hz", "beyond"), [(6.0, False), (5.0, True), (7.5, True)])
def test_a_known_change_is_found_and_none_where_there_is_none(other_hz, beyond):
    this, other = side(waves(6.0, 1)), side(waves(other_hz, 2, ("ECG V2", "MLII", "V6")))
    found, back = compare(this, other, False), compare(other, this, False)
    assert found.rate.hz == pytest.approx(other_hz - 6, abs=0.05) and back.rate.hz == -found.rate.hz
    assert found.rate.beyond is back.rate.beyond is beyond
    np.testing.assert_allclose(found.lead_hz, [np.nan, other_hz - 6, other_hz - 6], atol=0.05)
    assert found.lead_beyond.tolist() == [False, beyond, beyond]
    assert ("exceeds the intervals" in comparison_answer(found).text) is beyond
    assert any("Different leads" in warning for warning in comparison_warnings(found))


def test_without_intervals_or_with_a_lower_bound_nothing_is_judged():
    welch, auto = ([side(waves(hz, 1), method) for hz in (6.0, 5.0)] for method in ("welch", "auto"))
    found = compare(*welch, False)
    assert found.rate.beyond is None and found.lead_beyond is None
    assert "may be chance" in comparison_answer(found).detail
    assert judging_method([welch[0].method, auto[0].method]) is auto[0].method
    bounds = [each.method.estimate for each in auto]
    assert hdf_change(*bounds).beyond is None
    assert hdf_change(*(replace(bound, hdf_quality=0.9) for bound in bounds)).beyond is True


def test_a_window_without_a_rate_gives_no_difference():
    noise = Recording(np.random.default_rng(0).normal(0, 0.02, (3, 2500)), 250, ("V1", "II", "V2"))
    found = compare(side(waves(6.0, 1)), side(noise, settings=Settings()), False)
    assert comparison_answer(found).text.startswith("The other has no rate")
    assert comparison_rows(found)[1][2:] == ["–", "–", "–"] and np.isnan(found.lead_hz).all()


def test_electrodes_of_one_name_are_paired_only_if_they_lie_alike():
    vest, coarser = (demo_recording(id).layout for id in ("demo-la-rotor", "demo-flutter"))
    assert set(coarser.names) < set(vest.names)
    assert (partners(vest.names, coarser.names, [vest, coarser]) == -1).all()
    rng = np.random.default_rng(0)
    order = rng.permutation(128)
    refitted = (vest.positions_mm + rng.normal(0, 8, (128, 3)) + [300, 0, -900])[order]
    again = Layout(tuple(vest.names[row] for row in order), refitted)
    assert order[partners(vest.names, again.names, [vest, again])].tolist() == list(range(128))


def test_an_interval_that_could_hide_a_large_change_gives_no_verdict():
    this, other = side(waves(6.0, 1)), side(waves(4.0, 2))
    vague = replace(other.method, estimate=replace(other.method.estimate, df_interval_hz=(3.2, 6.8)))
    found = compare(this, replace(other, method=vague), False)
    answer = comparison_answer(found)
    assert "cannot be judged" in answer.text and "2.0 Hz slower" in answer.detail and answer.tone == "warn"
    assert comparison_rows(found)[1][-1] == "Cannot be judged"
    assert comparison_answer(compare(this, side(waves(6.0, 2)), False)).text.startswith("No change")
