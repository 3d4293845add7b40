import errno
import ntpath
import os
import random
import stat
import subprocess
import sys
import tempfile
import threading
from pathlib import Path, PureWindowsPath

import pytest

from afdash.analysis.settings import Settings
from afdash.cli.main import main
from afdash.errors import StorageError
from afdash.io import atomic
from afdash.io.exports.tables import xlsx_bytes
from afdash.io.file_names import portable_name
from testkit import disks
from testkit.files import write_waves


@pytest.fixture
def old(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "result.csv").write_bytes(b"old")
    return tmp_path / "out" / "result.csv"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("disk", "cause"), [(disks.full, "disk is full"), (disks.read_only, "disk is read-only")])
def test_a_failed_output_names_the_file_and_the_cause_and_keeps_the_old_one(old, disk, cause):
    with disk(old.parent), pytest.raises(StorageError, match=f"result.csv could not be saved, because the {cause}"):
        atomic.write_output(old, b"new")
    assert contents(old.parent) == {old.name: b"old"}


def test_saving_settings_from_python_raises_the_systems_own_error_and_keeps_the_old_file(old):
    with disks.full(old.parent), pytest.raises(OSError, match="space"):
        Settings().save(old)
    assert contents(old.parent) == {old.name: b"old"}
    with pytest.raises(FileNotFoundError):
        Settings().save(old.parent / "missing" / "settings.json")


COMMANDS = [
    "df {recording} --method welch --save-atrial {output}",
    "episodes {recording} --csv {output}",
    "batch {recording.parent} --method welch --workers 0 -o {output}",
    "report {recording} --method welch -o {output}",
    "df {recording} --method welch --save-settings {output}",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_on_a_full_disk_keeps_the_earlier_output(old, tmp_path, capsys, command):
    recording = write_waves(tmp_path / "in" / "a.csv", 6)
    Settings().save(old)  # --save-settings replaces no other kind of file
    before = contents(old.parent)
    with disks.full(old.parent):
        assert main(command.format(recording=recording, output=old).split()) == 2
    assert capsys.readouterr().err == f"afdash: {old} could not be saved, because the disk is full.\n"
    assert contents(old.parent) == before


def test_standard_output_on_a_full_disk_gives_one_message():
    with open("/dev/full", "w") as full:
        environment = {**os.environ, "PYTHONUNBUFFERED": ""}
        words = [sys.executable, "-m", "afdash", "fetch"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    assert (done.returncode, done.stderr) == (2, "afdash: The output could not be written, because the disk is full.\n")


def test_an_output_keeps_its_permissions_and_a_link_or_pipe_stays_one(old):
    for permissions in (0o600, 0o666):
        old.chmod(permissions)
        atomic.write_output(old, b"new")
        assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", permissions)
    link, pipe = old.with_name("link"), old.with_name("pipe")
    link.symlink_to(old)
    atomic.write_output(link, b"linked")
    assert link.is_symlink() and old.read_bytes() == b"linked"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        atomic.write_output(pipe, b"piped")
        assert reader.read() == b"piped"


def test_a_file_that_is_mounted_by_itself_is_written_in_place(old, monkeypatch):
    def busy(*_):
        raise OSError(errno.EBUSY, "Device or resource busy")

    monkeypatch.setattr(os, "replace", busy)
    atomic.write_output(old, b"new")
    assert contents(old.parent) == {old.name: b"new"}


def test_a_move_to_another_disk_is_whole_or_nothing(old, tmp_path, monkeypatch):
    def within_one_folder(source, target, real=os.replace):
        if Path(source).parent != Path(target).parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        real(source, target)

    monkeypatch.setattr(os, "replace", within_one_folder)
    source = tmp_path / "new"
    source.write_bytes(b"new")
    with disks.full(old.parent), pytest.raises(OSError, match="No space"):
        atomic.move(source, old)
    assert contents(old.parent) == {old.name: b"old"}
    atomic.move(source, old)
    assert contents(old.parent) == {old.name: b"new"} and not source.exists()


def test_on_windows_a_reader_is_waited_for_but_not_for_ever(old, monkeypatch):
    with disks.windows(old.parent):
        with old.open("rb"), monkeypatch.context() as patch, pytest.raises(StorageError, match="has the file open"):
            patch.setattr(atomic, "_IN_USE_S", 0.02)
            atomic.write_output(old, b"new")
        assert contents(old.parent) == {old.name: b"old"}
        threading.Timer(0.05, old.open("rb").close).start()
        atomic.write_output(old, b"new")
    assert contents(old.parent) == {old.name: b"new"}


def test_any_name_becomes_one_that_windows_can_store(tmp_path):
    is_reserved = getattr(ntpath, "isreserved", None) or (lambda name: PureWindowsPath(name).is_reserved())
    rng = random.Random(0)
    pieces = ["con", "NUL", "Aux", "prn", "COM1", "lpt9", "COM²", "CONIN$", "csv", "é", "\udc80", *'.. <>:"/\\|?*\0\n']
    names = {portable_name("".join(rng.choices(pieces, k=rng.randrange(5)))) for _ in range(400)}
    assert [name for name in names if is_reserved(name) or portable_name(name) != name] == []
    with disks.windows(tmp_path):
        for name in names:
            (tmp_path / name).touch()
    ordinary = ["Zoë 1.csv", "console.csv", "COM10.dat", "my.con", ".partial"]
    assert list(map(portable_name, ordinary)) == ordinary


def test_a_workbook_names_a_full_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with disks.full(tmp_path), pytest.raises(StorageError, match="temporary files could not be saved"):
        xlsx_bytes({"sheet": [["header"], [1]]})
