"""Disks that misbehave, for one folder and for this process only: full, read-only, or with Windows' rules.

They work by wrapping Python's own file functions, and they need Linux's /proc and /dev/full.
"""

import builtins
import contextlib
import errno
import io
import itertools
import os
from pathlib import Path
from stat import S_ISDIR
from unittest import mock

_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT
_DEVICES = {"CON", "PRN", "AUX", "NUL", *(f"{port}{digit}" for port in ("COM", "LPT") for digit in "123456789")}


@contextlib.contextmanager
def _intercepting(root, check, after_opening=lambda file: None):
    """Call `check(action, path)` before each use of a path below `root`. It raises, or returns the path to use.

    The actions are "read", "write", "remove" and "replace"; the last is for the target of a rename.
    """

    def below_root(path, dir_fd=None):
        if isinstance(path, int | bytes):
            return None
        base = os.getcwd() if dir_fd is None else os.readlink(f"/proc/self/fd/{dir_fd}")
        return whole if (whole := Path(base, path)).is_relative_to(root) else None

    def checked(action, path, dir_fd=None):
        whole = below_root(path, dir_fd)
        return str(check(action, whole)) if whole else path

    def on_one_path(real, action):
        return lambda path, *args, **named: real(checked(action, path, named.get("dir_fd")), *args, **named)

    def on_two_paths(real):
        return lambda source, target: real(checked("remove", source), checked("replace", target))

    def low_open(path, flags, *args, real=os.open, **named):
        return real(checked("write" if flags & _WRITING else "read", path, named.get("dir_fd")), flags, *args, **named)

    def high_open(path, mode="r", *args, real=io.open, **named):
        writes = bool(set(mode) & set("wxa+"))
        file = real(checked("write" if writes else "read", path), mode, *args, **named)
        if writes and below_root(path):
            after_opening(file)
        return file

    actions = {"stat": "read", "mkdir": "write", "utime": "write", "unlink": "remove", "remove": "remove"}
    wrappers = {name: on_one_path(getattr(os, name), action) for name, action in actions.items()}
    wrappers |= {"open": low_open, "rename": on_two_paths(os.rename), "replace": on_two_paths(os.replace)}
    with (
        mock.patch.multiple(os, **wrappers),
        mock.patch.object(io, "open", high_open),
        mock.patch.object(builtins, "open", high_open),
    ):
        yield


def full(root, after_files=0):
    """Every write fails with the kernel's own ENOSPC, once `after_files` files have been opened for writing."""
    opened = itertools.count()

    def redirect(file, real_open=os.open):
        if next(opened) >= after_files:
            device = real_open("/dev/full", os.O_WRONLY)
            os.dup2(device, file.fileno())
            os.close(device)

    return _intercepting(root, lambda _, path: path, redirect)


def read_only(root):
    """Permissions would not do, because tests may run as root."""

    def check(action, path):
        if action != "read" and not (
            action == "write" and path.is_dir()
        ):  # making an existing folder has its own error
            raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(path))
        return path

    return _intercepting(root, check)


def windows(root):
    """Letter case is ignored, some names are refused, and what is open cannot be deleted, renamed or replaced."""

    def check(action, path):
        path = _in_existing_case(root, path)
        if action in ("write", "replace") and any(map(_is_refused_by_windows, path.relative_to(root).parts)):
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL), str(path))
        if action in ("remove", "replace") and any(file.is_relative_to(path) for file in _open_files()):
            raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
        return path

    return _intercepting(root, check)


def _is_refused_by_windows(name):
    forbidden = any(character in '<>:"|?*\\' or character < " " for character in name)
    return forbidden or name[-1] in ". " or name.split(".")[0].rstrip(" ").upper() in _DEVICES


def _in_existing_case(root, path):
    found = root
    for part in path.relative_to(root).parts:
        try:
            found /= next(name for name in os.listdir(found) if name.upper() == part.upper())
        except (OSError, StopIteration):
            found /= part
    return found


def _open_files(stat=os.stat):
    """Memory-mapped files are among them, because `mmap` keeps a descriptor. Folders are not."""
    for descriptor in os.listdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            if not S_ISDIR(stat(f"/proc/self/fd/{descriptor}").st_mode):
                yield Path(os.readlink(f"/proc/self/fd/{descriptor}"))
