"""The stored results against today's code: a sample of the work is done again, and every table derived again."""

from dataclasses import asdict

import numpy as np
import pytest

from afdash.analysis.settings import Settings
from afdash.analysis.study import STUDIES, shipped_result
from afdash.frequency.registry import PRESETS
from afdash.studies import cabasson, marques, marques_tables
from afdash.studies.marques import Case, MarquesParams


def stale(name):
    return f"write it anew: afdash study {name} --size full --json > data/studies/{name}.json"


def methods_of(name):
    return {method: Settings(parameters=PRESETS[name]).group(method) for method in STUDIES[name].methods}


def assert_sample(name, method, found_hz, tolerance_hz):
    stored_hz = np.array(shipped_result(name).sample_hz[method], dtype=float)
    np.testing.assert_allclose(found_hz, stored_hz, 0, tolerance_hz, err_msg=f"{method}: {stale(name)}")


@pytest.fixture(scope="module")
def rotor_case():
    return marques.simulated_case(marques.EPISODES["full"][0])


@pytest.mark.parametrize("name", STUDIES)
def test_they_are_full_studies_with_the_settings_in_force(name):
    """A parameter that was added since does not count; if it changes the numbers, the samples say so."""
    study, stored = STUDIES[name], shipped_result(name)
    assert (tuple(stored.methods), tuple(stored.tables)) == (study.methods, study.tables), stale(name)
    assert stored.parameters.items() <= asdict(study.params(size="full")).items(), stale(name)
    for method, params in methods_of(name).items():
        assert stored.methods[method].items() <= asdict(params).items(), stale(name)
    assert len({(values["low_hz"], values["high_hz"]) for values in stored.methods.values()}) == 1


def test_phase_break_trials_come_out_as_stored():
    for method, params in methods_of("cabasson").items():
        found_hz = cabasson.measure(cabasson.Batch(method, params, cabasson.BREAKS[-1], 1, 0))
        assert_sample("cabasson", method, found_hz, 1e-4)


def test_a_phase_break_interval_comes_out_as_stored():
    methods = {"fft-raw": methods_of("cabasson")["fft-raw"]}
    params, stored = STUDIES["cabasson"].params(size="full"), shipped_result("cabasson")
    batches = cabasson.batches(params, methods)
    largest = [cabasson.measure(batch) for batch in batches if batch.break_periods == cabasson.BREAKS[-1]]
    found = cabasson.summarise(params, methods, largest * len(cabasson.BREAKS))
    assert found.detail == stored.detail, stale("cabasson")
    assert found.tables["largest"].rows[0] in stored.tables["largest"].rows, stale("cabasson")
    assert {row[1] for row in stored.tables["intervals"].rows} == set(cabasson.BREAKS), stale("cabasson")


def test_a_rotor_comes_out_as_stored_in_every_condition(rotor_case):
    """The tolerance allows for the simulator's arithmetic, which differs a little between processors."""
    series = marques.series("full", [rotor_case])
    for trial in marques.trials(rotor_case, MarquesParams(size="full"), methods_of("marques"), series):
        assert_sample("marques", trial.method, marques.flattened(marques.measure(trial)), 0.005)


def test_the_marques_tables_follow_from_the_stored_measurements(rotor_case):
    stored, series, episodes = shipped_result("marques"), marques.series("full", [rotor_case]), marques.EPISODES["full"]
    rows = stored.tables["measurements"].records()
    cases = [Case(row["Case"], None, row["Reference (Hz)"]) for row in rows[: len(episodes)]]
    assert [case.reference_hz for case in cases] == pytest.approx([e.driver_hz for e in episodes], abs=0.05)
    found = {}
    for row in rows:
        found.setdefault((row["Method"], series[row["Experiment"]][row["Level"]]), {})[row["Case"]] = row["HDF (Hz)"]
    tables = marques_tables.tables(
        cases, list(stored.methods), series, lambda *key: np.array([*found[key].values()], float)
    )
    for name, table in tables.items():
        for row, stored_row in zip(table.rows, stored.tables[name].rows, strict=True):
            expected = [pytest.approx(value, rel=1e-3) if isinstance(value, float) else value for value in stored_row]
            assert row == expected, f"{name}: {stale('marques')}"
