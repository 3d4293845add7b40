import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from afdash.analysis.cache import Cache
from afdash.analysis.settings import Settings
from afdash.analysis.study import STUDIES, Reference, run_study, shipped_result
from afdash.cli.main import main
from afdash.errors import CancelledError, InputError
from afdash.recording import Recording
from afdash.signals import AtrialSignals
from afdash.simulation.layouts import generic_layout
from afdash.simulation.params import SITES
from afdash.studies import cabasson, marques, marques_tables
from afdash.studies.marques import Case, Condition, MarquesParams
from afdash.studies.phase_breaks import broken_tones
from afdash.studies.result import StudyParams, StudyResult
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.lab.figures import error_boxes

LAYOUT = generic_layout("67")
ATRIAL_ONLY = Settings(parameters={"preprocessing": {"ventricular": "absent", "detect_bad_leads": False}})


def tone_signals(hz):
    return 0.05 * np.sin(2 * np.pi * hz * np.arange(1000) / 250 + LAYOUT.positions_mm[:, :1] / 200)


def reference(true_hz, claimed_hz):
    recording = Recording(tone_signals(true_hz), 250, LAYOUT.names, layout=LAYOUT)
    return Reference(f"tone {true_hz}", lambda: recording, claimed_hz, ATRIAL_ONLY)


def test_broken_tones_have_the_papers_noise_and_breaks():
    t = np.arange(15_000) / 256
    carrier = np.exp(-2j * np.pi * 6 * t)
    steady = broken_tones(1, 0, np.random.default_rng(0))[0]
    noise = steady - (2 * np.mean(steady * carrier) * carrier.conj()).real
    assert 10 * np.log10(0.5 / noise.var()) == pytest.approx(5, abs=0.15)
    phases = (broken_tones(20, 0.3, np.random.default_rng(0)) * carrier).reshape(20, 100, 150).sum(axis=2)
    jumps = np.angle(phases[:, 1:] / phases[:, :-1]) / (2 * np.pi)
    np.testing.assert_allclose(np.percentile(jumps, [5, 50, 95]), [-0.27, 0, 0.27], atol=0.02)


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


@pytest.mark.parametrize("order", ["estimate-first", "interpolate-first"])
def test_marques_on_recordings_with_a_reference(order):
    references = [reference(5, 5), reference(7, 9)]
    result = run_study("marques", MarquesParams(order=order), Settings("welch"), references, workers=0)
    assert "1 of 2 cases" in result.headline
    assert "fewer than 6 cases" in result.warnings[-1]
    fewest = [row for row in result.tables["measurements"].records() if row["Level"] == "16"]
    assert [row["Absolute error (Hz)"] for row in fewest] == [0, 2]
    assert result.methods["welch"]["high_hz"] == 15
    assert result.tables["hdf-rules"].rows[0] == ["White noise", "60 dB", "welch", 50, 50]
    assert StudyResult.from_json(json.loads(json.dumps(result.to_json(), allow_nan=False))) == result


def test_marques_on_a_simulated_rotor(monkeypatch):
    monkeypatch.setitem(marques.EPISODES, "quick", marques.EPISODES["quick"][:1])
    result = run_study("marques", settings=Settings(("welch", "wavelet")), workers=0)
    rows = [row for row in result.tables["measurements"].records() if row["Level"] == "567"]
    assert [row["HDF (Hz)"] for row in rows] == pytest.approx([marques.EPISODES["quick"][0].driver_hz] * 2, abs=0.5)


def test_one_lead_sets_the_plain_maximum_but_not_the_trusted_hdf():
    signals = np.vstack([tone_signals(9)[:1], tone_signals(5)[1:]])
    case = Case("", AtrialSignals.from_array(signals, 250), 5)
    trial = marques.Trial(case, "welch", Settings().group("welch"), (Condition(),), "estimate-first", (1, 1))
    assert marques.measure(trial) == {Condition(): {"trusted": 5, "maximum": 9}}


def test_bad_requests_name_their_cause():
    with pytest.raises(InputError, match=r"tone 5: The reference HDF must be a number from 2 to 20"):
        run_study("marques", references=[reference(5, 300)], workers=0)
    with pytest.raises(InputError, match="only the Marques study"):
        run_study("cabasson", references=[reference(5, 5)], workers=0)
    with pytest.raises(InputError, match="marques, cabasson"):
        run_study("other")


def test_a_cancelled_study_resumes_and_the_seed_decides_the_result(monkeypatch, tmp_path):
    monkeypatch.setattr(cabasson, "_BATCH", 5)
    monkeypatch.setitem(cabasson.TRIALS, "quick", 5)
    computed, tones = [], cabasson.broken_tones
    monkeypatch.setattr(cabasson, "broken_tones", lambda *given: computed.append(given[1]) or tones(*given))

    def run(seed=1, **options):
        return run_study("cabasson", StudyParams(seed=seed), Settings("fft-raw"), workers=0, **options)

    def cancel_halfway(share, message):
        if share >= 0.5:
            raise CancelledError

    with pytest.raises(CancelledError):
        run(cache=Cache(tmp_path), progress=cancel_halfway)
    assert len(computed) == 3
    resumed = run(cache=Cache(tmp_path))
    assert tuple(computed) == cabasson.BREAKS
    assert resumed == run()
    assert resumed.tables != run(seed=2, cache=Cache(tmp_path)).tables


def test_all_methods_search_one_band_or_the_result_says_not():
    settings = Settings(("auto", "fft-raw"), parameters={"auto": {"high_hz": 9}})
    equal, unequal = (
        run_study("marques", MarquesParams(paper_values=choice), settings, [reference(5, 5)], workers=0)
        for choice in (True, False)
    )
    assert [(values["low_hz"], values["high_hz"]) for values in equal.methods.values()] == [(2, 15)] * 2
    assert ["different bands" in result.warnings[0] for result in (equal, unequal)] == [False, True]


def test_whiskers_reach_the_5th_and_95th_percentiles():
    result = shipped_result("marques")
    box, cases, means = error_boxes(result, "Harmonic noise", "relative", LIGHT)["data"][-3:]
    rows = [row for row in result.tables["measurements"].rows if row[:3] == ["Harmonic noise", "1 dB", "welch"]]
    errors = sorted(row[-2] for row in rows)  # of 11, so either percentile lies midway between the outermost two
    assert (box["lowerfence"][-1], box["upperfence"][-1]) == pytest.approx((np.mean(errors[:2]), np.mean(errors[-2:])))
    assert means["y"][-1] == pytest.approx(np.mean(errors)) and cases["name"] == "Welch"


def test_the_command(tmp_path, capsys):
    np.save(tmp_path / "=tone.npy", tone_signals(6)[:4])
    words = ["study", "marques", "--recording", str(tmp_path / "=tone.npy"), "6.5", "--fs", "250", "--workers", "0"]
    words += ["--method", "welch,wavelet", "--set", "preprocessing.ventricular=absent", "--no-paper-values"]
    assert main([*words, "--json", "--table", "measurements", "-o", str(tmp_path / "out.csv")]) == 0
    assert json.loads(capsys.readouterr().out)["methods"]["welch"]["high_hz"] == 12
    first = next(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert (first["Case"], first["Absolute error (Hz)"]) == ("'=tone.npy", "0.5")
    assert main(words) == 0
    assert "within 1 Hz in 1 of 1 cases" in capsys.readouterr().out
    for wrong in (["--size", "huge"], ["--table", "none"], ["--order", "estimate-first"], ["-o", "out.txt"]):
        assert main(["study", "cabasson", *wrong]) == 2
        assert len(capsys.readouterr().err.splitlines()) == 1
