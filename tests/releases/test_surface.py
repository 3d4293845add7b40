"""A program written against any pinned release keeps working. Add freely; never edit a pin to make these pass."""

import copy
import json

import pytest

import afdash
from afdash.cli import df
from testkit.releases import surface
from tests.releases.conftest import PINS

SURFACES = {pin.name: json.loads((pin / "surface.json").read_text()) for pin in PINS}
FIRST = SURFACES["58440ce"]


def test_every_promise_is_kept(tmp_path):
    today = surface.record(tmp_path, [example for pinned in SURFACES.values() for example in pinned["examples"]])
    broken = [f"{name} {lost}" for name, pinned in SURFACES.items() for lost in surface.broken(pinned, today)]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("release", SURFACES)
def test_the_examples_that_import_modules_still_run(release):
    namespace = {}
    for example in SURFACES[release]["examples"]:
        exec(example, namespace)
    assert namespace["ESTIMATOR"].name == "crossings"


def newly_broken(part, change):
    """What `change` breaks in one part of today's surface."""
    before, after = surface.Surface(), surface.Surface()
    part(before)
    change()
    part(after)
    return surface.broken(before.to_json(), after.to_json())


def names(found):
    surface.record_names(found, FIRST["examples"])


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (lambda recording, source, mirrored=False: None, None),
        (lambda recording, source=None: None, None),
        (lambda recording, layout: None, "gone: argument with_layout(source)"),
        (lambda source, recording: None, "gone: argument with_layout(source) in place 2"),
        (lambda recording, source, mirrored: None, "new among the arguments that with_layout requires: mirrored"),
    ],
)
def test_an_argument_may_be_added_but_not_renamed_moved_or_demanded(function, complaint, monkeypatch):
    found = newly_broken(names, lambda: monkeypatch.setitem(vars(afdash), "with_layout", function))
    assert complaint in found if complaint else found == []


def test_a_removed_name_import_or_flag_is_noticed(monkeypatch):
    fewer = [name for name in afdash.__all__ if name != "Mesh"]
    assert "gone: name Mesh" in newly_broken(names, lambda: monkeypatch.setattr(afdash, "__all__", fewer))
    found = newly_broken(names, lambda: monkeypatch.delattr("afdash.frequency.pooling.OUT_OF_BAND"))
    assert found == ["gone: import afdash.frequency.pooling.OUT_OF_BAND"]
    found = newly_broken(surface.record_flags, lambda: monkeypatch.setattr(df.common, "add_layout_option", id))
    assert "gone: flag df --layout with 1 values" in found


@pytest.mark.parametrize(
    ("document", "complaints"),
    [
        ({"rhythm": "sinus", "leads": [{"df_hz": 7, "new": 1}], "new": "key"}, []),
        ({"rhythm": None, "leads": [{"df_hz": None}]}, []),
        ({"rhythm": "sinus", "leads": [{"rate_hz": 6.1}]}, ["gone: json df.leads[].df_hz"]),
        ({"rhythm": "paced", "leads": [{"df_hz": 6.1}]}, ["new among the values of json rhythm: paced"]),
        ({"rhythm": "sinus", "leads": [{"df_hz": "6"}]}, ["new among the types of json df.leads[].df_hz: str"]),
    ],
)
def test_json_may_gain_keys_and_change_figures_only(document, complaints):
    before, after = surface.Surface(), surface.Surface()
    before.document("df", {"rhythm": "sinus", "leads": [{"df_hz": 6.1}]})
    after.document("df", document)
    assert surface.broken(before.to_json(), after.to_json()) == complaints


def test_a_range_may_widen_but_not_narrow():
    today = copy.deepcopy(FIRST)
    today["ranges"]["welch.segment_s"][1] += 1
    assert surface.broken(FIRST, today) == []
    today["ranges"]["welch.segment_s"][0] += 0.5
    assert len(surface.broken(FIRST, today)) == 1
