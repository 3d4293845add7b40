import json

import pytest

from afdash.analysis.termination.labels import Label, find_labelled
from afdash.cli.main import main
from afdash.errors import InputError
from afdash.storage.physionet.catalogue import Wanted
from afdash.storage.physionet.fetch import fetch
from afdash.storage.physionet.remote import Remote
from testkit.mirror import CHALLENGE, serve, site

LEARNING = ("n01", "n04", "s03", "t03", "t06")
TESTS = {"a01": "t10", "a02": "n10", "a03": "n05", "b01": "s06"}


@pytest.fixture
def files(shared):
    return site(shared, LEARNING, TESTS)


def test_fetch_then_evaluate(files, learning_set, monkeypatch, capsys):
    with serve(files) as (url, _):
        monkeypatch.setenv("AFDASH_AFTDB_URL", url)
        assert main(["fetch", "aftdb"]) == 0
    assert "9 records" in capsys.readouterr().out
    assert main(["termination-evaluate", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert {part: methods["rule"]["total"] for part, methods in found["sets"].items()} == {
        "learning": 4,
        "test": 3,
        "test-b": 1,
    }
    for scores in found["sets"]["test"].values():
        assert (scores["true_terminating"], scores["true_non_terminating"]) == (1, 2)
    assert found["roc"]["sampen_time"]["area"] == 1
    assert main(["termination-evaluate"]) == 0
    assert "3 of 3 right" in capsys.readouterr().out


def test_missing_answers_are_reported_and_can_be_added(files, tmp_path):
    del files[CHALLENGE + "SHA256SUMS.txt"]
    with serve(files) as (url, _):
        fetched = fetch(Wanted("aftdb"), tmp_path / "db", Remote(url))
    assert "event-1-answers" in fetched.warnings[0]
    found = find_labelled(fetched.folder)
    assert len(found.files) == 5 and found.warnings[0].startswith("4 test records")
    (fetched.folder / "event-1-answers.txt").write_bytes(b"a01 T\r\na02\tN\r\na03\t?\r\n")
    labels = {label.name: label for label in find_labelled(fetched.folder).files}
    assert labels["a02"] == Label("a02", "N", "test", "a02") and "a03" not in labels
    assert labels["s03"].patient == labels["t03"].patient != labels["n01"].patient


@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")])
def test_a_table_of_labels_as_spreadsheets_save_it(separator, encoding, tmp_path):
    for name in ("müller.edf", "x.hea"):
        (tmp_path / name).touch()
    table = "Record,Group,Set,Patient\r\nmüller.edf,terminating,test,7\r\nx,n\r\n,,,\r\n"
    (tmp_path / "labels.csv").write_bytes(table.replace(",", separator).encode(encoding))
    assert list(find_labelled(tmp_path).files) == [
        Label("müller.edf", "T", "test", "7"),
        Label("x", "N", "learning", "x"),
    ]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "needs the columns"),
        ("record,group\nx,maybe", "must be N, S or T"),
        ("record,group,set\nx,N,other", "must be one of learning"),
        ("record,group\ny,N", "no such file"),
        ("record,group\nx,N\nx.hea,T", "twice"),
    ],
)
def test_a_bad_table_names_its_fault(table, cause, tmp_path):
    (tmp_path / "x.hea").touch()
    (tmp_path / "labels.csv").write_text(table)
    with pytest.raises(InputError, match=cause):
        find_labelled(tmp_path)
