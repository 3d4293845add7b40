"""What holds for every signal reader."""

import subprocess
import sys

import numpy as np
import pytest

from afdash.errors import InputError
from afdash.io.inventory import sort_files, source_files
from afdash.io.recordings import formats
from afdash.io.recordings.options import ReadOptions
from testkit.devices import DEVICE_WRITERS
from tests.io.expect import as_written, assert_clean, read, refusal, warns
from tests.io.writers import RECORDING_WRITERS, SIGNALS_MV, needed_options, save, write_wfdb, zip_of


@pytest.fixture(params=RECORDING_WRITERS)
def path(request, tmp_path):
    return RECORDING_WRITERS[request.param](tmp_path)


def test_contract(path, tmp_path):
    recording = read(path, **needed_options(path))
    assert_clean(recording)
    assert recording.signals_mv.dtype == np.float32
    assert recording.signals_mv.flags.c_contiguous
    assert recording.lead_kinds == ("surface",) * recording.n_leads
    assert (recording.name, recording.bad_leads, recording.layout) == (path.stem, (), None)
    assert sort_files([path]).recordings == (path,)

    corrected = read(path, fs_hz=500, unit="V")
    assert (corrected.fs_hz, corrected.unit) == (500, "V")
    assert warns(corrected, "250 Hz") or path.suffix == ".npy" or needed_options(path)
    scale = 1e6 if recording.unit == "uV" else 1e3
    np.testing.assert_allclose(as_written(corrected).signals_mv / scale, SIGNALS_MV, atol=5e-5)

    if path.suffix != ".zip":
        archive = zip_of(tmp_path / "all.zip", {file.name: file.read_bytes() for file in source_files(path)})
        assert_clean(read(archive, **needed_options(path)))

    whole = path.read_bytes()
    assert refusal(save(path, b"")) == f"{path.name}: The file is empty."
    assert "web page" in refusal(save(path, "\n<!DOCTYPE html>\n<html><body>404</body></html>"))
    assert "not" in refusal(save(path, bytes(range(1, 256)) * 8))
    assert refusal(save(path, whole[:25])).startswith(path.name)
    path.unlink()
    assert "no such file" in refusal(path)


def test_every_format_is_under_contract(tmp_path):
    found = {formats.identify(write(tmp_path)) for write in RECORDING_WRITERS.values()}
    assert found == set(formats.FORMATS)


@pytest.mark.parametrize("name", ["edf", "bdf", "mat-7", "npz", "dicom", "xlsx", "csv", *DEVICE_WRITERS])
def test_content_tells_the_format_when_the_extension_does_not(name, tmp_path):
    assert_clean(read(RECORDING_WRITERS[name](tmp_path).rename(tmp_path / "export")))


@pytest.mark.parametrize("options", [{"fs_hz": 0}, {"fs_hz": np.nan}, {"fs_hz": "x"}, {"unit": "kV"}, {"leads_in": ""}])
def test_invalid_options_are_refused(options):
    with pytest.raises(InputError, match="must be"):
        ReadOptions(**options)


def test_reading_wfdb_imports_nothing_heavy(tmp_path):
    code = (
        "import sys, afdash, afdash.io.inventory; afdash.read_recording(sys.argv[1]);"
        "print(*{'scipy', 'pandas', 'wfdb', 'h5py', 'trimesh', 'pydicom', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, write_wfdb(tmp_path)], text=True).strip() == ""
