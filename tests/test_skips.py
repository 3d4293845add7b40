"""The rules of `testkit/skips.py`, tried on a small suite in a clone of its own."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SUITE = {
    "test_module.py": "import pytest\npytest.importorskip('no_such_library')",
    "test_collected.py": "from testkit.data import SHARED\nlist(SHARED.glob('*'))\ndef test_nothing(): pass",
    "test_each.py": """
import pytest
from testkit.data import SHARED

def test_fixture(shared): (shared / "a").read_text()
def test_direct(): SHARED.exists() and (SHARED / "a").read_text()
def test_called(): pytest.skip("no Chromium")
@pytest.mark.skipif(True, reason="no Redis")
def test_marked(): pass
@pytest.mark.xfail
def test_expected(): assert False
""",
}
SKIPPING = {"test_module.py", "test_called", "test_marked", "test_expected"}


@pytest.mark.parametrize(
    ("ci", "beside", "failing", "skips_for_data"),
    [
        ("", None, set(), True),
        ("1", None, SKIPPING, True),
        ("1", "shared", SKIPPING | {"test_fixture"}, False),
        ("1", "shared/data", SKIPPING | {"test_direct", "test_collected.py"}, False),
    ],
)
def test_what_may_be_skipped_and_who_may_read_the_recordings(tmp_path, ci, beside, failing, skips_for_data):
    clone = tmp_path / "clone"
    (clone / "testkit").mkdir(parents=True)
    for name in ("__init__.py", "data.py", "skips.py"):
        shutil.copy(Path(__file__).parents[1] / "testkit" / name, clone / "testkit")
    for name, text in SUITE.items():
        (clone / name).write_text(text)
    if beside:
        (tmp_path / beside).mkdir(parents=True)
        (tmp_path / beside / "a").touch()
    command = [sys.executable, "-m", "pytest", "-p", "testkit.skips", "-rfEs", "--continue-on-collection-errors"]
    environment = {**os.environ, "CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    done = subprocess.run(command, cwd=clone, env=environment, capture_output=True, text=True)
    assert set(re.findall(r"^(?:FAILED|ERROR) (?:\S+::)?(\S+)", done.stdout, re.MULTILINE)) == failing
    assert done.returncode == bool(failing)
    assert bool(re.search(r"^SKIPPED .* not in \.\./shared/data", done.stdout, re.MULTILINE)) == skips_for_data
