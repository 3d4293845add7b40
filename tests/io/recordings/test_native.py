import errno
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from afdash.errors import StorageError
from afdash.geometry import Layout, Mesh
from afdash.io.recordings import native
from afdash.recording import Recording, Truth
from tests.io.expect import read, refusal
from tests.io.writers import FACES, NAMES, NODES_MM, SIGNALS_MV

TRUTH = Truth(7.5, np.arange(3.0), np.full(4, 6.0), "A rotor", "LA", np.ones((4, 9), np.uint8), 50.0, np.array([0.4]))
LAYOUT = Layout(NAMES, np.array([[0, 1.0], [np.nan, np.nan], [2, 3]]), True, "chart", ("A guess.",))
FULL = Recording(
    SIGNALS_MV.astype(np.float32),
    2034.5,
    NAMES,
    ("surface", "other", "intracardiac"),
    "é<b>",
    "uV",
    LAYOUT,
    ("II",),
    ("W.",),
    TRUTH,
)


def assert_same(found, expected):
    for field in fields(expected):
        one, other = getattr(found, field.name), getattr(expected, field.name)
        assert type(one) is type(other)
        (assert_same if is_dataclass(other) else np.testing.assert_array_equal)(one, other)


def test_everything_survives(tmp_path):
    native.write_recording(FULL, tmp_path / "r.npz")
    assert_same(read(tmp_path / "r.npz"), FULL)
    mesh = Mesh(NODES_MM, FACES)
    assert_same(native.from_arrays(Mesh, native.to_arrays(mesh, "atria."), "atria."), mesh)


def test_compact_keeps_16_bits_of_each_lead_and_its_gaps(tmp_path):
    signals = np.array([SIGNALS_MV[0] * 1e-3 + 0.5, np.full(500, 2.0), np.full(500, np.nan)], np.float32)
    signals[0, 7] = np.nan
    native.write_recording(replace(FULL, signals_mv=signals), tmp_path / "r.npz", compact=True)
    np.testing.assert_allclose(read(tmp_path / "r.npz").signals_mv, signals, atol=1e-7)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [(native.VERSION_KEY, 2, "Update afdash"), ("fs_hz", "fast", "fs_hz"), ("layout.positions_mm", [1.0], "positions")],
)
def test_newer_or_damaged_files(key, value, cause, tmp_path):
    np.savez(tmp_path / "r.npz", **({native.VERSION_KEY: 1} | native.to_arrays(FULL) | {key: value}))
    assert cause in refusal(tmp_path / "r.npz")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    native.write_recording(FULL, tmp_path / "r.npz")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(StorageError, match="No space"):
        native.write_recording(replace(FULL, name="new"), tmp_path / "r.npz")
    assert [read(path).name for path in tmp_path.iterdir()] == [FULL.name]
