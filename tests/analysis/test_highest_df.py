"""One highest DF, with a trust of its own, wherever it is stated."""

from dataclasses import replace

import numpy as np
import pytest

from afdash import Cache, Settings, analyse_df, analyse_ecgi
from afdash.analysis.cohort.row import CohortRow, MethodCells
from afdash.analysis.cohort.table import record
from afdash.analysis.df.maps import method_map
from afdash.analysis.df.summary import hdf_text, summarise
from afdash.analysis.ecgi.agreement import Agreement
from afdash.analysis.prepare import prepare
from afdash.simulation.params import Acquisition
from afdash.simulation.simulate import observe
from afdash.web.pages.ecgi.words import ecgi_answer
from afdash.web.parts.answer import rate_answer

CACHE, AUTO = Cache(), Settings(("auto",))


@pytest.fixture(scope="module")
def recording(rotor):
    return observe(rotor, Acquisition(layout="64", white_snr_db=20)).recording


@pytest.fixture(scope="module")
def found(recording):
    return analyse_df(recording, AUTO, cache=CACHE).methods["auto"]


def headline(recording, settings=AUTO):
    prepared = prepare(recording, settings, CACHE)
    return rate_answer(prepared, [method_map(prepared, "auto", settings, CACHE)])


def test_located_atria_give_the_drivers_rate_with_high_trust_on_both_pages(recording, found):
    assert found.hdf_hz == pytest.approx(recording.truth.driver_hz, abs=0.2) and found.hdf_quality >= 0.75
    stat = headline(recording).stats[1]
    assert stat.value == f"{found.hdf_hz:.1f} Hz" and "high trust" in stat.detail
    imaged = analyse_ecgi(recording, AUTO, cache=CACHE)
    expected = {"hdf_hz": found.hdf_hz, "hdf_quality": found.hdf_quality, "agrees": True}
    assert imaged.to_json()["auto"] == pytest.approx(expected, abs=1e-3)
    assert f"{stat.value}, with high trust: the same rate" in ecgi_answer(imaged, imaged.maps).detail
    apart = replace(imaged, agreement=Agreement(found.hdf_hz - 2, found))
    assert ecgi_answer(apart, apart.maps).tone == "warn"


def test_without_positions_or_with_few_leads_it_is_a_lower_bound(recording):
    few = replace(AUTO, leads=recording.lead_names[::6])
    for answer, why in ((headline(replace(recording, layout=None)), "positions"), (headline(recording, few), "few")):
        assert answer.stats[1].value.startswith("at least") and why in answer.detail


def test_a_rate_with_a_slower_rival_is_no_lower_bound(found):
    doubled = replace(found, df_hz=3.6, hdf_hz=7.2, hdf_interval_hz=(3.5, 7.3), hdf_quality=0.5)
    assert hdf_text(doubled) == "perhaps 7.2 Hz"
    assert hdf_text(replace(doubled, hdf_hz=3.6)) == "at least 3.6 Hz"


@pytest.mark.parametrize(
    ("off_hz", "quality", "words"),
    [(2, 0.9, "harmonic or noise.*Prefer auto"), (-2, 0.6, "small or faint.*Neither"), (np.nan, 0.9, "Prefer auto")],
)
def test_a_difference_from_ecgi_is_explained(found, off_hz, quality, words):
    agreement = Agreement(found.hdf_hz + off_hz, replace(found, hdf_quality=quality))
    assert not agreement.agrees and all(part in agreement.text for part in words.split(".*"))


def test_a_faster_peak_in_doubt_is_not_denied(recording, found):
    prepared = prepare(recording, AUTO, CACHE)
    method = method_map(prepared, "auto", AUTO, CACHE)

    def detail(*changes):
        alone = replace(found, df_hz=5.0, hdf_hz=5.0, lead_df_hz=np.full_like(found.lead_df_hz, 5.0))
        return summarise(prepared, [replace(method, estimate=replace(alone, **each)) for each in changes]).detail

    assert "No faster activity" in detail({}) and "No faster activity" in detail({"hdf_rival_hz": 3.0})
    for doubted in (detail({"hdf_rival_hz": 9.8}), detail({}, {"hdf_hz": 9.8})):
        assert "No faster activity" not in doubted and "9.8 Hz" in doubted


def test_the_plain_maximum_does_not_inherit_the_trust(recording):
    plain = replace(AUTO, parameters={"map": {"hdf_rule": "maximum"}})
    assert analyse_df(recording, plain, cache=CACHE).to_json()["methods"]["auto"]["hdf_quality"] is None
    assert headline(recording, plain).stats[1].detail == "plain maximum"


def test_a_cohort_has_the_trust_after_the_first_releases_columns():
    cells = record(CohortRow("a", methods={"auto": MethodCells(hdf_quality=0.6)}), ["auto", "welch"])
    first = list(cells).index("catheter_quality") + 1
    assert list(cells.items())[first : first + 2] == [("auto_hdf_quality", 0.6), ("welch_hdf_quality", None)]
