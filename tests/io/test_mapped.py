"""A recording that is read by blocks into a temporary file equals the one that is read into memory."""

import errno
import gc
import json
import mmap
import os
import re
import tempfile
import tracemalloc
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

from afdash import InputError, ReadOptions, Settings, read_recording
from afdash.analysis import long_files
from afdash.analysis.selection import select
from afdash.cli.main import main
from afdash.io import mapped
from afdash.io.anonymous import copy_without_patient
from afdash.simulation.ecg import Stretch, simulate_ecg, standard_leads
from afdash.storage import recording_folder
from afdash.support import limits
from testkit.devices import write_ishne
from tests.io import writers

on_linux = pytest.mark.skipif(not Path("/proc/self/smaps").exists(), reason="needs Linux's /proc")


def counts(n_leads, n_samples):
    return np.random.default_rng(0).integers(-900, 900, (n_leads, n_samples)).astype(np.int16)


def lower_the_limits(monkeypatch, block_values=700, most=2500):
    """Make files of a few seconds count as too long for the memory."""
    monkeypatch.setattr(limits, "MAX_VALUES_IN_MEMORY", 0)
    monkeypatch.setattr(limits, "MAX_VALUES", most)
    monkeypatch.setattr(mapped, "BLOCK_VALUES", block_values)


def edf(folder, n_samples=5000, slow=False):
    leads = [(name, lead, 250) for name, lead in zip(writers.NAMES, counts(3, n_samples), strict=True)]
    if slow:
        leads.append(("V5", counts(1, n_samples // 5)[0], 50))
    ranges = {"physical_dimension": "uV", "physical_range": (-1000, 1500)}
    edfio.Edf([edfio.EdfSignal(lead * 1.0, hz, label=name, **ranges) for name, lead, hz in leads]).write(
        folder / "r.edf"
    )
    return folder / "r.edf"


def record(folder, digital=None, fmt="16", name="r", unit="mV"):
    if digital is None:
        digital = counts(3, 5000)
        digital[1, 1234:1500] = -2048 if fmt == "212" else -32768  # missing samples
    same = {"units": [unit] * 3, "fmt": [fmt] * 3, "adc_gain": [1000] * 3, "baseline": [0] * 3}
    wfdb.wrsamp(name, 250, sig_name=list(writers.NAMES), d_signal=digital.T.astype(int), write_dir=str(folder), **same)
    return folder / f"{name}.hea"


def skewed_at_two_rates(folder):
    (folder / "r.dat").write_bytes(counts(5, 2000).T.tobytes())
    lines = (
        f"r.dat {fmt} 1000/mV 16 0 0 0 0 {name}\n" for fmt, name in (("16x2", "I"), ("16x2:9", "II"), ("16", "V1"))
    )
    return writers.save(folder / "r.hea", "r 3 125 2000\n" + "".join(lines))


def segments(folder):
    record(folder, name="a"), record(folder, name="b", unit="uV")
    return writers.save(folder / "r.hea", "r/3 3 250 10700\na 5000\n~ 700\nb 5000\n")


FILES = {
    "EDF": edf,
    "EDF at two rates": lambda folder: edf(folder, slow=True),
    "WFDB": record,
    "WFDB 212": lambda folder: record(folder, fmt="212"),
    "WFDB with skew": skewed_at_two_rates,
    "WFDB segments": segments,
    "ISHNE": lambda folder: write_ishne(folder, counts(3, 5000)),
    "ISHNE of 8 leads": lambda folder: write_ishne(folder, counts(8, 2000), (5, 6, *range(11, 17))),
}


@pytest.mark.parametrize("options", [ReadOptions(), ReadOptions(start_s=1.3, duration_s=21.1)], ids=["all", "window"])
@pytest.mark.parametrize("kind", FILES)
def test_blocks_give_the_same_recording(kind, options, tmp_path, monkeypatch):
    path = FILES[kind](tmp_path)
    usual = read_recording(path, options)
    lower_the_limits(monkeypatch)
    long = read_recording(path, options)
    assert mapped.is_temporary(long.signals_mv) and not mapped.is_temporary(usual.signals_mv)
    rounding_mv = 1e-7 if kind == "EDF at two rates" else 0  # interpolation counts time from the start of the block
    np.testing.assert_allclose(long.signals_mv, usual.signals_mv, rtol=0, atol=rounding_mv)
    assert vars(long) | {"signals_mv": None} == vars(usual) | {"signals_mv": None}


@pytest.mark.parametrize("start_s", [3, 21, 30])
def test_a_window_of_segments_is_that_part_of_the_whole(start_s, tmp_path):
    path = segments(tmp_path)
    part = read_recording(path, ReadOptions(start_s=start_s, duration_s=8)).signals_mv
    np.testing.assert_array_equal(part, read_recording(path).signals_mv[:, 250 * start_s :][:, :2000])


def test_a_long_file_can_wait_for_its_rate(tmp_path, monkeypatch):
    path, options = write_ishne(tmp_path, counts(3, 5000), rate=0), ReadOptions(fs_hz=250)
    usual = read_recording(path, options)
    lower_the_limits(monkeypatch)
    copy_without_patient(path, tmp_path / "waiting.ecg")
    np.testing.assert_array_equal(read_recording(tmp_path / "waiting.ecg", options).signals_mv, usual.signals_mv)


@pytest.mark.parametrize("kind", ["EDF", "WFDB", "ISHNE"])
def test_reading_and_storing_allocate_less_than_one_lead(kind, tmp_path, monkeypatch):
    n_samples = 1_000_000
    if kind == "EDF":
        path = edf(tmp_path, n_samples)
    elif kind == "ISHNE":
        path = write_ishne(tmp_path, counts(3, n_samples))
    else:
        path = record(tmp_path, counts(3, 10))
        path.write_text(path.read_text().replace("250 10", f"250 {n_samples}"))
        path.with_suffix(".dat").write_bytes(counts(3, n_samples).tobytes())
    usual = read_recording(path)
    lower_the_limits(monkeypatch, 30_000, 100_000)
    tracemalloc.start()
    try:
        recording_folder.write(tmp_path / "stored", read_recording(path), {})
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < n_samples  # even a mask of one whole lead would be too much
    np.testing.assert_array_equal(np.load(tmp_path / "stored" / "signals.npy"), usual.signals_mv)


def test_the_commands_answer_as_they_do_from_memory(tmp_path, monkeypatch, capsys):
    stretches = Stretch("sinus", 20, 70), Stretch("fibrillation", 40, 110, atrial_hz=6.0, atrial_mv=0.06)
    ecg = simulate_ecg(stretches, leads=standard_leads(writers.NAMES), fs_hz=250, seed=1)
    path = record(tmp_path, np.rint(1000 * ecg.signals_mv))

    batch = ["batch", tmp_path, "--workers=0", "--method=welch", "--duration=10"]

    def answers():
        for words in (["episodes", path], ["df", path, "--start=35", "--duration=10"], batch):
            assert main([*map(str, words), "--json", "--no-cache"]) == 0
            yield json.loads(capsys.readouterr().out)

    usual = list(answers())
    assert len(usual[0]["episodes"]) == 1 and not usual[2]["rows"][0]["error"]
    lower_the_limits(monkeypatch, 5000, ecg.signals_mv.size)
    monkeypatch.setattr(long_files, "LONG_FILE_BYTES", 0)
    assert list(answers()) == usual


def _own_maps(folder):
    """Return the resident kB of each file in the folder that this process has mapped."""
    pattern = rf"{re.escape(str(folder))}/.*?\nRss: +(\d+)"
    return [int(kb) for kb in re.findall(pattern, Path("/proc/self/smaps").read_text(), re.DOTALL)]


@on_linux
def test_the_file_has_no_name_takes_no_memory_and_goes_with_the_recording(tmp_path, monkeypatch):
    path, folder = edf(tmp_path, 100_000), tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    lower_the_limits(monkeypatch, 30_000, 100_000)
    recording = read_recording(path)
    select(recording, Settings(start_s=100, duration_s=60))
    assert _own_maps(folder) == [0] and not list(folder.iterdir())
    recording_folder.write(tmp_path / "stored", recording, {})
    assert _own_maps(folder) == [0]
    (held,) = (link for link in Path("/proc/self/fd").iterdir() if str(folder) in os.path.realpath(link))
    assert held.stat().st_mode & 0o077 == 0
    del recording
    gc.collect()
    assert _own_maps(folder) == [] and str(folder) not in os.path.realpath(held)


def test_a_caller_s_private_map_keeps_its_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(mapped, "_LARGE_FILE_BYTES", 0)
    np.save(tmp_path / "own.npy", np.zeros((2, mmap.PAGESIZE), np.float32))
    signals = np.load(tmp_path / "own.npy", mmap_mode="c")
    signals += 1
    signals.flags.writeable = False
    mapped.release(signals)
    assert (signals == 1).all()


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    lower_the_limits(monkeypatch)
    monkeypatch.setattr(os, "posix_fallocate", refuse, raising=False)
    with pytest.raises(InputError, match=r"temporary file.*the disk is full.*TMPDIR"):
        read_recording(edf(tmp_path))


def test_refusals_say_the_way_forward(tmp_path, monkeypatch):
    lower_the_limits(monkeypatch, most=1000)
    for path in (writers.write_csv(tmp_path), writers.write_npz(tmp_path)):
        with pytest.raises(InputError, match="Save it as EDF"):
            read_recording(path)
    path = write_ishne(tmp_path, counts(3, 5000))
    with pytest.raises(InputError, match="--start and --duration"):
        select(read_recording(path), Settings())
    monkeypatch.setattr(limits, "MAX_VALUES_ON_DISK", 10_000)
    with pytest.raises(InputError, match=r"limit is 10,000 .*--start S --duration S"):
        read_recording(path)


def test_a_small_file_with_a_huge_gap_cannot_fill_the_disk(tmp_path):
    record(tmp_path, name="a")
    with pytest.raises(InputError, match="gaps included"):
        read_recording(writers.save(tmp_path / "r.hea", "r/2 3 250 300005000\na 5000\n~ 300000000\n"))
