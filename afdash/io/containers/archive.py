"""ZIP files, and the formats built on them, opened within bounds."""

import re
import stat
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from afdash.errors import InputError
from afdash.io.atomic import saving
from afdash.io.checks import library_errors, reading
from afdash.io.file_names import portable_name
from afdash.support import limits

# Real signals shrink by less than 20 times. Anything small may shrink as much as it likes.
MAX_RATIO = 100
ANY_RATIO_BYTES = 64 << 20


def max_inflated_bytes(packed_bytes: int) -> int:
    return min(limits.MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * packed_bytes))


def too_large_unpacked(limit_bytes: int) -> InputError:
    return InputError(f"The file unpacks to more than {limit_bytes >> 20} MB, the limit for a file of its size.")


@contextmanager
def open_zip(path: Path, kind: str) -> Iterator[zipfile.ZipFile]:
    """Open an archive whose declared sizes are acceptable. `zipfile` never yields more than is declared."""
    with library_errors(kind):
        archive = zipfile.ZipFile(path)
    with archive:
        members = archive.infolist()
        if len(members) > limits.MAX_FILES:
            raise InputError(f"The archive holds {len(members)} files; the limit is {limits.MAX_FILES}.")
        if sum(member.file_size for member in members) > (limit := max_inflated_bytes(path.stat().st_size)):
            raise too_large_unpacked(limit)
        if any(member.flag_bits & 1 for member in members):
            raise InputError("The archive is protected by a password. Unpack it first.")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError("The archive uses a compression method other than Deflate. Unpack it first.")
        yield archive


def unpack(zip_path: Path | str, folder: Path | str) -> list[Path]:
    """Unpack into `folder`, keeping subfolders, and return the files. Nothing is overwritten or put outside it."""
    with reading(Path(zip_path)):
        return extract(Path(zip_path), Path(folder))


def extract(zip_path: Path, folder: Path) -> list[Path]:
    """Do what `unpack` does, for callers that name the archive in errors themselves."""
    with open_zip(zip_path, "a ZIP archive") as archive, saving("The unpacked archive"):
        targets = {member: _target(member, folder) for member in archive.infolist()}
        files = {member: target for member, target in targets.items() if target}
        for member, target in files.items():
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                output = target.open("xb")
            except (FileExistsError, NotADirectoryError):
                raise InputError("The archive holds a file whose name is already taken.") from None
            with output:
                for block in _blocks(archive, member):
                    output.write(block)
    return list(files.values())


def _blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a member's content.

    As this is a generator, a full disk in the caller is not reported as a damaged archive.
    """
    with library_errors("a ZIP archive"), archive.open(member) as source:
        yield from iter(lambda: source.read(1 << 20), b"")


def _target(member: zipfile.ZipInfo, folder: Path) -> Path | None:
    name = member.filename.replace("\\", "/")
    parts = PurePosixPath(name).parts
    if name.startswith("/") or ".." in parts or re.match("[A-Za-z]:", name) or stat.S_ISLNK(member.external_attr >> 16):
        raise InputError("The archive holds a path or link that leads outside its own folder, so it is not unpacked.")
    if not parts or name.endswith("/") or "__MACOSX" in parts:
        return None
    return folder.joinpath(*map(portable_name, parts))
