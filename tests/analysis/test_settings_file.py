"""Settings files as they come back from an editor."""

import pytest

from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.metadata.edits import Edits
from testkit.files import write_waves

TEXT = """{"format": "afdash-settings", "version": 1,
"parameters": {"welch": {"segment_s": 3.5}},
"edits": {"excluded": ["Rücken"], "beats_removed_s": [2.25]}}"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_any_unicode_encoding_gives_the_same_settings(encoding):
    settings = Settings.from_json(TEXT.replace("\n", "\r\n").encode(encoding))
    assert (settings.group("welch").segment_s, settings.edits.excluded) == (3.5, ("Rücken",))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "empty"),
        (TEXT.encode("cp1252"), "Line 3 .* UTF-8"),
        (TEXT.replace("3.5", "3,5"), "line 2.* a point in numbers"),
        (TEXT.replace("3.5", '3.5, "segment_s": 2'), "'segment_s' twice"),
        (TEXT.replace("2.25", "NaN"), "beats_removed_s"),
        (TEXT.replace(": 1,", ': "1",'), "version '1'"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        Settings.from_json(content)


def test_excluding_a_lead_that_is_not_there_is_said(afdash, tmp_path):
    Settings(("welch",), edits=Edits(excluded=("a ",))).save(tmp_path / "settings.json")
    found = afdash("df", write_waves(tmp_path / "case.csv", 6), "--settings", tmp_path / "settings.json")
    assert "'a ', but the recording has no such lead" in found["warnings"][0]
