import errno
import runpy
from pathlib import Path

import pytest
from numba.core import caching

import afdash


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Each call defines the same kernel again, as a new process would."""
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))
    source = tmp_path / "doubling.py"
    source.write_text("from afdash.compute.compiled import kernel\n@kernel()\ndef double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    return lambda: runpy.run_module("doubling")["double"]


def refuse(*_):
    raise OSError(errno.EROFS, "Read-only file system")


@pytest.mark.parametrize("step", [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "save")])
def test_a_kernel_runs_where_nothing_can_be_written(fresh_kernel, monkeypatch, tmp_path, step):
    monkeypatch.setattr(*step, refuse)
    assert fresh_kernel()(21) == 42
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_kernel_is_loaded_from_its_cache_and_a_damaged_one_is_replaced(fresh_kernel, tmp_path):
    def is_loaded():
        double = fresh_kernel()
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    assert [is_loaded(), is_loaded()] == [False, True]
    next(tmp_path.rglob("*.nbi")).write_bytes(b"junk")
    assert [is_loaded(), is_loaded()] == [False, True]


def test_nothing_uses_numbas_own_cache():
    sources = Path(afdash.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text(encoding="utf-8")] == ["compiled.py"]
