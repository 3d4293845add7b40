import json
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

PINS = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=PINS, ids=lambda pin: pin.name)
def stored(request, tmp_path):
    """A fresh copy of what one release stored, in `folder`, and what that release read back from it."""
    with zipfile.ZipFile(request.param / "stored.zip") as archive:
        archive.extractall(tmp_path)
    return SimpleNamespace(folder=tmp_path, **json.loads((request.param / "stored.json").read_text()))
