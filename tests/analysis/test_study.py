import csv
import json

import numpy as np
import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.settings import Settings
from afdash.analysis.study import Reference, run_study, shipped_result
from afdash.cli.main import main
from afdash.errors import CancelledError, InputError
from afdash.recording import Recording
from afdash.studies import cabasson, marques
from afdash.studies.marques import MarquesParams
from afdash.studies.result import StudyParams, StudyResult
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.lab.figures import error_boxes
from tests.studies.tones import LAYOUT, tone_signals

ATRIAL_ONLY = Settings(parameters={"preprocessing": {"ventricular": "absent", "detect_bad_leads": False}})


def reference(true_hz, claimed_hz):
    recording = Recording(tone_signals(true_hz), 250, LAYOUT.names, layout=LAYOUT)
    return Reference(f"tone {true_hz}", lambda: recording, claimed_hz, ATRIAL_ONLY)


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
