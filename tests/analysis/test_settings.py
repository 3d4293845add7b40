import json

import numpy as np
import pytest

from afdash.analysis.settings import GROUPS, PRESETS, Settings
from afdash.errors import InputError
from afdash.geometry import Layout
from afdash.metadata.edits import Edits


def test_a_saved_file_loads_as_it_was(tmp_path):
    layout = Layout(("a", "é"), np.array([[1, 2, 3], [np.nan] * 3]), generic=True, label="vest")
    edits = Edits(500.5, "uV", ("a", "é"), layout, ("a",), ("é",), (1.25,), (2.5,))
    saved = Settings(("welch", "auto"), 2, 4.5, 2, ("a",), {"welch": {"segment_s": "3"}}, edits)
    saved.save(tmp_path / "s.json")
    loaded = Settings.load(tmp_path / "s.json")
    assert loaded.to_json() == saved.to_json()
    assert loaded.group("welch").segment_s == 3.0
    assert np.array_equal(loaded.edits.layout.positions_mm, layout.positions_mm, equal_nan=True)


@pytest.mark.parametrize("paper", PRESETS)
def test_a_preset_changes_something_and_is_valid(paper):
    assert Settings(parameters=PRESETS[paper]).to_json() != Settings().to_json()


def test_every_number_has_bounds_that_are_enforced():
    for group, params in GROUPS.items():
        for name, spec in params.specs().items():
            if not isinstance(spec.default, bool | str):
                for value in (spec.low - 1, spec.high + 1, "nan", "x", None):
                    with pytest.raises(InputError, match=f"{group}: .* from"):
                        Settings(parameters={group: {name: value}})
                assert np.isfinite([spec.low, spec.high]).all(), (group, name)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not an afdash settings file"),
        ({"methods": ["fourier"]}, "welch"),
        ({"start_s": "soon"}, "start"),
        ({"parameters": {"welch": {"segment": 4}}}, "segment_s"),
        ({"parameters": {"welch": 4}}, "welch"),
        ({"edits": {"unit": "kV"}}, "unit"),
        ({"edits": {"layout": {"names": ["a"], "positions_mm": [[1]]}}}, "layout"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_a_bad_file_names_its_fault(changes, cause):
    with pytest.raises(InputError, match=cause):
        Settings.from_json(json.dumps({**Settings().to_json(), **changes}))
