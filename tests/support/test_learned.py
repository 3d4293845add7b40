import json
import math
from dataclasses import replace

import pytest

from afdash.errors import StorageError
from afdash.support.learned import LearnedFile, Manifest

COEFFICIENTS = {"weights": {"a": [[0.1, -2e-7], [3, 4]], 'b "µV"': {}}, "floor_mm": 14.5, "names": ["x"]}
MANIFEST = Manifest("python -m tools.example", 7, {"aftdb": ["n01", "t01"]}, "3 rotors", "Credit.")


@pytest.fixture
def learned(tmp_path):
    file = LearnedFile(tmp_path / "example.json", "afdash-example", version=2, features_version=3)
    file.write(COEFFICIENTS, MANIFEST)
    return file


def test_what_was_written_is_read_back(learned):
    assert learned.read() == COEFFICIENTS
    assert learned.manifest() == MANIFEST
    assert json.loads(learned.path.read_text())["manifest"]["features_version"] == 3


def test_a_rebuilt_file_leaves_the_shipped_one_alone(learned, tmp_path):
    rebuilt = tmp_path / "rebuilt.json"
    learned.write({"floor_mm": 1}, Manifest("again", None, {"aftdb": ["t01", "n01", "t01"]}), rebuilt)
    assert (learned.read(rebuilt), learned.read()) == ({"floor_mm": 1}, COEFFICIENTS)
    assert learned.manifest(rebuilt).records == {"aftdb": ["n01", "t01"]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"features_version": 4}, "version 3 of its features.*computes version 4.*python -m tools.example"),
        ({"version": 1}, "holds version 2 of afdash-example.*reads version 1"),
        ({"format": "afdash-other"}, "of afdash-example.*of afdash-other"),
    ],
)
def test_a_file_that_the_code_does_not_expect_is_refused(learned, change, message):
    with pytest.raises(StorageError, match=message):
        replace(learned, **change).read()


@pytest.mark.parametrize("text", [None, "", "[1]", '{"format": "afdash-example", "version": 2}'])
def test_a_missing_or_damaged_file_is_named(learned, text):
    learned.path.unlink()
    if text is not None:
        learned.path.write_text(text)
    with pytest.raises(StorageError, match=r"example\.json is missing or damaged"):
        learned.read()


@pytest.mark.parametrize(("coefficients", "message"), [({"a": [math.nan]}, "Out of range"), ({"version": 1}, "header")])
def test_a_failed_fit_does_not_replace_the_file(learned, coefficients, message):
    with pytest.raises(ValueError, match=message):
        learned.write(coefficients, MANIFEST)
    assert learned.read() == COEFFICIENTS
