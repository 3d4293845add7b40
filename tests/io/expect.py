"""Assertions that the readers' tests share."""

from dataclasses import replace

import numpy as np
import pytest

from afdash.errors import AmbiguousInputError, InputError
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording
from afdash.metadata.leads import LIMB_WEIGHTS
from tests.io.writers import FS_HZ, NAMES, SIGNALS_MV


def read(path, **options):
    return read_recording(path, ReadOptions(**options))


def as_written(recording):
    """Without the limb leads that a reader computed."""
    if not warns(recording, "Computed from leads I and II"):
        return recording
    rows = [row for row, name in enumerate(recording.lead_names) if name not in LIMB_WEIGHTS]
    per_lead = {key: tuple(getattr(recording, key)[row] for row in rows) for key in ("lead_names", "lead_kinds")}
    return replace(recording, signals_mv=recording.signals_mv[rows], kind_reasons=(), **per_lead)


def assert_clean(recording, names=NAMES):
    """The recording is the one that `writers` saves."""
    recording = as_written(recording)
    assert recording.fs_hz == FS_HZ
    assert recording.lead_names == names
    np.testing.assert_allclose(recording.signals_mv, SIGNALS_MV, atol=5e-5)


def warns(item, words):
    return any(words in warning for warning in item.warnings)


def question(path, **options):
    with pytest.raises(AmbiguousInputError) as caught:
        read(path, **options)
    return caught.value.option, caught.value.choices


def refusal(path, reader=read, **options):
    """The message of an error that the reader raised on purpose, and not by catching an accident."""
    with pytest.raises(InputError) as caught:
        reader(path, **options)
    assert caught.value.__cause__ is None
    assert not isinstance(caught.value, AmbiguousInputError)
    assert str(path.parent) not in str(caught.value)
    return str(caught.value)
