import json
import subprocess
import sys

import numpy as np
import pytest
import wfdb

from afdash.analysis.settings import Settings
from afdash.cli.main import main
from afdash.metadata.edits import Edits
from testkit.recordings import fibrillation, write_csv


@pytest.fixture
def csv(tmp_path):
    return str(write_csv(tmp_path / "af.csv", fibrillation(7, 20, beats=True)))


def test_json_has_the_documented_keys_and_dash_is_not_imported(csv):
    code = "import sys; from afdash.cli.main import main; main(sys.argv[1:]); assert 'dash' not in sys.modules"
    words = ["df", csv, "--method", "welch,wavelet", "--window", "10", "--leads", "l1,L3", "--json"]
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True, check=True)
    document = json.loads(done.stdout)
    assert (document["fs_hz"], document["duration_s"], document["fibrillatory"]) == (250, 20, True)
    assert document["beats_s"][0] == pytest.approx(0.5, abs=0.03)
    for method in document["methods"].values():
        assert [lead["name"] for lead in method["leads"]] == ["L1", "L3"]
        assert [w["start_s"] for w in method["windows"]] == [0, 10]
        values = [method["df_hz"], method["hdf_hz"], *(part["df_hz"] for part in method["leads"] + method["windows"])]
        assert values == pytest.approx([7] * 6, abs=0.2)


def test_the_table_gives_the_rate_and_each_lead(csv, capsys):
    assert main(["df", csv, "--method", "welch"]) == 0
    rows = {line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines() if line}
    assert float(rows["welch"][0]) == float(rows["L2"][0]) == pytest.approx(7, abs=0.15)


def test_saved_settings_give_the_same_numbers(csv, tmp_path, capsys):
    saved = str(tmp_path / "s.json")
    options = ["--method", "welch", "--start", "3", "--preset", "marques", "--set", "welch.step_hz=0.03"]
    outputs = []
    for words in ([*options, "--save-settings", saved], ["--settings", saved, "--no-cache"], options[:4]):
        assert main(["df", csv, "--json", *words]) == 0
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1] != outputs[2]


def test_a_rate_is_asked_for_and_never_guessed(tmp_path, capsys):
    path = str(write_csv(tmp_path / "bare.csv", fibrillation(), with_time=False))
    assert main(["df", path]) == 2
    assert "--fs" in capsys.readouterr().err
    assert main(["df", path, "--fs", "250"]) == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--method", "fourier"], "welch"),
        (["--duration", "0.5"], "at least"),
        (["--start", "nan"], "start"),
        (["--set", "welch.segment_s=900"], "from 1 to"),
        (["--set", "nonsense"], "GROUP.NAME=VALUE"),
        (["--layout", "generic:128"], "128"),
        (["--settings", "absent.json"], "absent.json"),
    ],
)
def test_bad_input_gives_one_line_and_exit_code_2(csv, capsys, words, cause):
    assert main(["df", csv, "--json", *words]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_parameters_lists_defaults_and_ranges(capsys):
    assert main(["parameters", "welch"]) == 0
    assert "welch.segment_s 2.7 1 to 16 s" in " ".join(capsys.readouterr().out.split())


def test_saved_settings_hold_the_rate_unit_and_layout(tmp_path, capsys):
    path, saved = str(tmp_path / "af.npz"), str(tmp_path / "s.json")
    np.savez(path, signals=fibrillation(n_leads=16).signals_mv, fs=250)
    options = ["--fs", "200", "--unit", "uV", "--layout", "generic:16", "--save-settings", saved]
    outputs = []
    for words in (options, ["--settings", saved], []):
        assert main(["df", path, "--json", "--method", "welch", *words]) == 0
        outputs.append(json.loads(capsys.readouterr().out)["methods"]["welch"]["df_hz"])
    assert outputs[0] == outputs[1] == pytest.approx(0.8 * outputs[2], abs=0.1)
    edits = Settings.load(saved).edits
    assert edits.unit == "uV" and edits.layout.placed.sum() == 16


def test_one_recordings_corrections_are_not_applied_to_several(csv, tmp_path, capsys):
    Settings(edits=Edits(fs_hz=200)).save(tmp_path / "s.json")
    found = []
    for files in ([csv], [csv, csv]):
        assert main(["termination", *files, "--settings", str(tmp_path / "s.json"), "--json"]) == 0
        found.append(json.loads(capsys.readouterr().out)[0])
    assert [entry["fp_hz"] for entry in found] == pytest.approx([5.6, 7], abs=0.2)
    assert "not applied" in " ".join(found[1]["warnings"])


@pytest.mark.parametrize(
    "words",
    [
        "df r.hea --save-settings r.hea",
        "df r.hea --save-atrial r.dat",
        "ecgi r.hea --csv r.dat",
        "report r.hea --layout el.csv -o el.csv",
    ],
)
def test_no_output_replaces_an_input(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    recording = fibrillation()
    names = list(recording.lead_names)
    wfdb.wrsamp("r", 250, ["mV"] * len(names), names, recording.signals_mv.T.astype(float), fmt=["16"] * len(names))
    (tmp_path / "el.csv").write_text("name,x,y\n" + "".join(f"{name},{i},{i * i}\n" for i, name in enumerate(names)))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(words.split()) == 2
    assert "Choose another name" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
