"""What every reader does about files that are missing, foreign, damaged or too large."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from afdash.errors import AmbiguousInputError, InputError, StorageError
from afdash.io.file_names import portable_name
from afdash.metadata.leads import clean_name
from afdash.support import limits

CHUNK_BYTES = 1 << 23  # large files are converted in pieces of about this size

CONVERT_IT = "Save it as EDF or as WFDB in format 16, which can be weeks long, or split it into shorter files."
_SPLIT_IT = "Analyse a part with `afdash df --start S --duration S`, or split it into shorter files."

_PICTURE = "a picture. A scan or a photograph has no samples: ask the hospital for the ECG as XML, DICOM or SCP-ECG"
_FOREIGN = {
    (b"<!doctype html", b"<html", b"<head", b"<body"): "a web page (perhaps a download that failed)",
    (b"<?xml",): "an XML document",
    (b"%pdf-",): "a PDF document",
    (b"\x89png", b"\xff\xd8\xff", b"gif87a", b"gif89a", b"ii*\0\x08\0", b"mm\0*\0\0"): _PICTURE,
    (b"\xd0\xcf\x11\xe0",): "an old or password-protected Office document (save it as .xlsx or .csv)",
    (b"\x1f\x8b\x08", b"7z\xbc\xaf", b"rar!"): "a compressed archive other than ZIP (unpack it first)",
    (b"version https://git-lfs",): "a Git LFS pointer (fetch the file that it stands for)",
    (b"\x80\x02c", b"\x80\x03c", b"\x80\x04\x95", b"\x80\x05\x95"): "a Python pickle, which is unsafe to open",
}


@contextmanager
def reading(path: Path, named: bool = True) -> Iterator[None]:
    """Check that `path` is a file of a readable size, and put its base name before every error raised inside."""
    name = f"{clean_name(path.name)}: " if named else ""
    try:
        if not path.is_file():
            raise InputError("This is a folder, not a file." if path.is_dir() else "There is no such file.")
        size = path.stat().st_size
        if size == 0:
            raise InputError("The file is empty.")
        if size > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"The file has {size >> 20} MB; the limit is {limits.MAX_UNPACKED_BYTES >> 20} MB. "
                "Split it into shorter files, or save only the leads that you need as EDF."
            )
        with np.errstate(all="ignore"):  # overflow in a damaged file becomes inf, which the readers handle
            yield
    except AmbiguousInputError as error:
        raise AmbiguousInputError(f"{name}{error}", error.option, error.choices) from None
    except InputError as error:
        raise InputError(f"{name}{error}") from error.__cause__
    except StorageError:
        raise
    except OSError as error:
        raise InputError(f"{name}The file cannot be read ({error.strerror or 'input/output error'}).") from None
    except MemoryError as error:
        raise InputError(f"{name}There is not enough memory to read the file.") from error
    except Exception as error:
        raise InputError(f"{name}The file is damaged, or laid out in a way that afdash does not know.") from error


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Replace whatever another library raises or warns: its text may quote a path or a patient's name."""
    warnings.filterwarnings("ignore", module="pydicom|openpyxl|trimesh")  # `catch_warnings` is unsafe in threads
    try:
        yield
    except InputError:
        raise
    except Exception:
        raise InputError(f"The file is not {kind} that can be read: it is damaged or cut short.") from None


def first_bytes(path: Path, count: int = 1024) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def read_exactly(file: BinaryIO, count: int) -> bytes:
    """Read `count` bytes that the file is known to have. It has fewer only if it was changed in the meantime."""
    content = file.read(count)
    if len(content) != count:
        raise InputError("The file became shorter while it was read. Try again once it is wholly copied.")
    return content


def refuse_foreign(path: Path, kind: str) -> None:
    """Say what the file is, if it is a well-known kind of file that holds no data for afdash."""
    start = first_bytes(path).removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    for marks, what in _FOREIGN.items():
        if start.startswith(marks):
            raise InputError(f"The file is not {kind}: it is {what}.")


def check_size(n_leads: int, n_samples: float, file_bytes: int = 0) -> None:
    """Refuse a declared size before anything of that size is allocated.

    A reader that works by blocks gives `file_bytes`, the size of its files. Large files may then have more values.
    """
    if n_leads > limits.MAX_LEADS:
        raise InputError(f"The recording has {n_leads} leads; the limit is {limits.MAX_LEADS}.")
    most = max(limits.MAX_VALUES, min(limits.MAX_VALUES_PER_BYTE * file_bytes, limits.MAX_VALUES_ON_DISK))
    if not n_leads * n_samples <= most:
        raise InputError(
            f"The recording has {n_leads} leads of {n_samples:,.0f} samples, gaps included; "
            f"the limit is {most:,} values in all. {_SPLIT_IT if file_bytes else CONVERT_IT}"
        )
    if n_leads < 1 or n_samples < 1:
        raise InputError("The file holds no samples.")


def check_count(n_values: int) -> None:
    if n_values > limits.MAX_VALUES:
        raise InputError(f"An array in the file is larger than the limit of {limits.MAX_VALUES:,} values. {CONVERT_IT}")


def choose(names: Sequence[str], chosen: str | None, what: str) -> str:
    """Return the only one of `names`, or the one that the `variable` option picks. Otherwise ask which is meant."""
    if chosen is None and len(names) == 1:
        return names[0]
    if chosen is None:
        raise AmbiguousInputError(f"Which {what} should be read: {listing(names)}?", "variable", names)
    matches = [name for name in names if name == chosen] or [name for name in names if name.endswith(f".{chosen}")]
    if len(matches) != 1:
        question = f"There is no single {what} named {clean_name(chosen)!r}. Which should be read: {listing(names)}?"
        raise AmbiguousInputError(question, "variable", names)
    return matches[0]


def listing(names: Iterable[str], most: int = 8) -> str:
    shown = [clean_name(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def sibling(path: Path, name: str) -> Path | None:
    """Return the file called `name` in the folder of `path`, in any letter case.

    A name with a folder in it finds nothing.
    """
    if not name or len(name.encode(errors="replace")) > 255 or any(mark in name for mark in "/\\:\0"):
        return None
    if (path.parent / name).is_file():
        return path.parent / name
    spellings = {name.casefold(), portable_name(name).casefold()}  # an uploaded CON.dat is stored as _CON.dat
    return next((p for p in path.parent.iterdir() if p.name.casefold() in spellings and p.is_file()), None)
