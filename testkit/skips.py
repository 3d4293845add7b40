"""A pytest plugin: which tests may be skipped, and which may read the reference recordings.

On a user's machine a test may skip for any stated reason. In CI, which sets the variable `CI`, a skip is a failure.
The one exception is a clone that has no `../shared`, where the tests that ask for the `shared` fixture skip.
"""

import os
import sys

import pytest

from testkit import data

_NO_SHARED = "the reference recordings are not in ../shared/data"
_SHARED_PREFIXES = tuple({f"{folder}{os.sep}" for folder in (data.SHARED.parent, data.SHARED.parent.resolve())})
_FILE_EVENTS = ("open", "os.listdir", "os.scandir")
_touched: list[str] = []  # the paths in ../shared that were used since the last report


@pytest.fixture(scope="session")
def shared():
    """The folder of reference recordings beside the checkout."""
    if not data.SHARED.is_dir():
        pytest.skip(_NO_SHARED)
    return data.SHARED


def pytest_configure():
    sys.addaudithook(_note_shared_files)


def _note_shared_files(event, arguments):
    if event in _FILE_EVENTS and isinstance(arguments[0], str | os.PathLike):
        path = str(arguments[0])
        if "shared" in path and f"{os.path.abspath(path)}{os.sep}".startswith(_SHARED_PREFIXES):
            _touched.append(path)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _judged((yield), may_read_shared=False)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _judged((yield), may_read_shared="shared" in item.fixturenames)


def _judged(report, may_read_shared):
    """Turn the report into a failure if it breaks one of the two rules."""
    touched = _touched[:]
    _touched.clear()
    if touched and not may_read_shared and not report.failed:
        _fail(report, f"{touched[0]} was read without the `shared` fixture, so a clone without it would fail here.")
    elif report.skipped and os.environ.get("CI"):
        reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else "an expected failure"
        if not (reason.endswith(_NO_SHARED) and not os.path.lexists(data.SHARED.parent)):
            _fail(report, f"Nothing may be skipped in CI. {reason}")
    return report


def _fail(report, message):
    report.outcome, report.longrepr = "failed", message
    if hasattr(report, "wasxfail"):  # pytest would not count the failure
        del report.wasxfail
