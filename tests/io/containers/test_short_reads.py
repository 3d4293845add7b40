"""A read that gives fewer bytes than were asked for never leaves zeros or old memory in the samples."""

import h5py
import numpy as np
import pytest

from afdash.errors import InputError
from afdash.io.containers import hdf5
from afdash.io.recordings.options import ReadOptions
from testkit.devices import write_brainvision, write_ishne
from tests.io.expect import read
from tests.io.writers import write_wfdb


def test_hdf5_is_read_whole_where_the_system_reads_in_pieces(tmp_path, monkeypatch):
    """The system's own limit of 2 GiB is lowered to 1000 bytes."""
    monkeypatch.setattr(hdf5, "_LARGEST_READ_BYTES", 1000)
    lead = np.sin(np.arange(50_000, dtype=np.float32))
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file["ecg"] = lead
    np.testing.assert_array_equal(read(tmp_path / "r.h5", fs_hz=250, unit="mV").signals_mv[0], lead)


@pytest.mark.parametrize("write", [write_wfdb, write_ishne, write_brainvision])
def test_a_file_that_shrinks_while_it_is_read_is_refused(write, tmp_path, monkeypatch):
    path, window = write(tmp_path), ReadOptions.window
    largest = max(tmp_path.iterdir(), key=lambda each: each.stat().st_size)

    def shrinking(*arguments):
        largest.write_bytes(largest.read_bytes()[:-600])
        return window(*arguments)

    monkeypatch.setattr(ReadOptions, "window", shrinking)
    with pytest.raises(InputError, match="became shorter"):
        read(path)
