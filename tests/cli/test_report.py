import base64
import hashlib
import html
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.cli.main import main
from afdash.io.recordings.read import read_recording
from testkit.files import write_waves


def words_of(page):
    """The text that a reader sees."""
    return " ".join(html.unescape(re.sub(r"(?s)<(script|style).*?</\1>|<[^>]*>", " ", page)).split())


def repeat(afdash, page, folder):
    """Do as the report says: save its settings file and run its commands."""
    name, content = re.search(r'id="settings" download="(.*?)" href=".*?base64,(.*?)"', page).groups()
    (folder / name).write_bytes(base64.b64decode(html.unescape(content)))
    commands = map(shlex.split, html.unescape(re.search(r'(?s)id="commands">(.*?)</pre>', page)[1]).splitlines())
    return {words[1]: afdash(*words[1:]) for words in commands}


def test_a_reports_own_commands_give_its_numbers(afdash, shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in (shared / "aftdb").glob("t01.*"):
        shutil.copy(path, tmp_path)
    options = ("--method", "welch", "--set", "welch.segment_s=4", "--start", 20, "--duration", 15, "--unit", "mV")
    page = (tmp_path / afdash("report", "t01.hea", *options)["report"]).read_text(encoding="utf-8")
    text, found = words_of(page), repeat(afdash, page, tmp_path)
    assert found["df"] == afdash("df", "t01.hea", *options)
    assert f"Welch {found['df']['methods']['welch']['df_hz']:.2f}" in text
    assert found["termination"][0]["duration_s"] == 60
    assert f"Entropy {found['termination'][0]['sampen_time']:.4f}" in text
    for expected in (hashlib.sha256((tmp_path / "t01.dat").read_bytes()).hexdigest(), "segment_s=4.0*", "unit: mV"):
        assert expected in text
    for expected in ("Marques", "Alcaraz", "research software", "ECGI needs at least"):
        assert expected in text
    assert "Simulated" not in text


def test_a_body_surface_report_has_ecgi_on_the_users_anatomy(afdash, shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in (shared / "simulated-af" / "case001.mat", *(shared / "anatomy").glob("*.ply")):
        shutil.copy(path, tmp_path)
    anatomy = ("--atria", "atria_closed.ply", "--torso", "torso_closed.ply")
    layout = ("--layout", shared / "simulated-af" / "electrodes.csv")
    afdash("report", "case001.mat", "-o", "out.html", "--method", "welch", *anatomy, *layout)
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    text, ecgi = words_of(page), repeat(afdash, page, tmp_path)["ecgi"]
    assert "meshes" in ecgi["anatomy"]
    assert f"{ecgi['lr']['hdf_hz']:.1f} Hz" in text.partition("ECG imaging")[2]
    assert ecgi["driver"] and "The driver is probably within" in text and "black diamond is the driver" in text
    assert hashlib.sha256((tmp_path / "atria_closed.ply").read_bytes()).hexdigest() in text


def test_sinus_rhythm_gets_no_rate(afdash, shared, tmp_path):
    afdash("report", shared / "chapman" / "JS00008.hea", "-o", tmp_path / "out.html")
    text = words_of((tmp_path / "out.html").read_text(encoding="utf-8"))
    assert "Sinus rhythm" in text
    assert "DF (Hz)" not in text


def test_the_commands_do_not_import_dash():
    script = "import sys, afdash.cli.report, afdash.cli.batch; sys.exit('dash' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("words", [["report", "-o"], ["df", "--save-atrial"]])
def test_the_recording_is_never_overwritten(words, tmp_path):
    path = write_waves(tmp_path / "case.csv", 6)
    content = path.read_bytes()
    assert main([words[0], str(path), words[1], str(path)]) == 2
    assert path.read_bytes() == content


def test_saved_atrial_signals_read_back_with_the_same_rate(afdash, shared, tmp_path):
    source, saved = shared / "chapman" / "JS00001.hea", tmp_path / "atrial.csv"
    first = afdash("df", source, "--method", "welch", "--start", 1, "--save-atrial", saved)
    atrial, read = prepare(read_recording(source), Settings(start_s=1), Cache()).atrial, read_recording(saved)
    assert (read.lead_names[:-2], read.fs_hz) == (atrial.lead_names, atrial.fs_hz)
    assert read.lead_kinds[-3:] == ("surface", "other", "other") and len(read.warnings) == 1
    np.testing.assert_allclose(read.signals_mv[:-2], atrial.signals_mv, rtol=1e-5)
    assert saved.read_text(encoding="utf-8").splitlines()[1].startswith("1.000")
    again = afdash("df", saved, "--method", "welch", "--set", "preprocessing.ventricular=absent")
    assert again["methods"]["welch"]["df_hz"] == pytest.approx(first["methods"]["welch"]["df_hz"], abs=0.2)


@pytest.mark.parametrize("name", ["JS00030", "JS00208"])
def test_faint_saved_atrial_signals_keep_their_rate_and_mark_their_edges(name, afdash, shared, tmp_path):
    saved = tmp_path / "atrial.csv"
    first, again = afdash("df", shared / "chapman" / f"{name}.hea", "--save-atrial", saved), afdash("df", saved)
    assert again["methods"]["auto"]["df_hz"] == pytest.approx(first["methods"]["auto"]["df_hz"], abs=0.1)
    assert again["rhythm_probability"] == pytest.approx(first["rhythm_probability"], abs=0.001)
    time_s, weight = np.loadtxt(saved, delimiter=",", skiprows=1, usecols=(0, -2), encoding="utf-8").T
    assert not weight[(time_s < 0.5) | (time_s > 9.5)].any() and np.median(weight) > 0.5
