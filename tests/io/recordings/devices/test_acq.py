"""afdash's reader of AcqKnowledge files against `bioread`."""

import struct
import zlib

import bioread
import numpy as np
import pytest

from afdash.errors import InputError
from afdash.io.recordings.devices import acq

REVISIONS = (38, 42, 45, 84, 108, 121, 124, 132)  # at least one of every layout


def random_file(rng, revision, compressed):
    """A file with markers, a journal, stray bytes, and channels of unequal type, rate and length."""
    order, modern, n_channels = rng.choice(["<", ">"]), revision > 60, int(rng.integers(1, 5))

    def block(size, *fields):
        data = bytearray(size)
        for position, layout, *values in fields:
            struct.pack_into(order + layout, data, position, *values)
        return bytes(data)

    paddings, added = int(revision >= 124), 8 * (revision >= 121) + 8 * (revision >= 128)
    flag = (972 if modern else 1936, "i", compressed)
    data = block(14000, (2, "iih4xd", revision, 14000, n_channels, 2.0), flag, (2398, "h", paddings))
    data += paddings * block(40, (0, "i", 40))
    dividers, types = rng.choice([1, 1, 2, 3, 8], n_channels), rng.choice(["i2", "f8"], n_channels)
    leads = [rng.normal(0, 900, rng.integers(20, 90)).astype(order + kind) for kind in types]
    for lead, divider in zip(leads, dividers, strict=True):
        name = "Ableitung ü".encode("utf-8" if modern else "latin-1")
        fields = (0, "i2x40s22x20sidd", 300, name, b"mV", len(lead), rng.uniform(0.1, 2), rng.normal())
        data += block(300, fields, (152 if modern else 250, "h", divider))
    data += block(12, (0, "i" if modern else "h", 12)) + b"\xff" * rng.integers(4)
    data += b"".join(block(4, (0, "hh", lead.itemsize, 2 if lead.itemsize == 2 else 1)) for lead in leads)
    if not compressed:
        slots = sorted((at * dividers[row], row, at) for row, lead in enumerate(leads) for at in range(len(lead)))
        data += b"".join(leads[row][at : at + 1].tobytes() for _, row, at in slots)
    if modern:
        data += block(25 + added, (4, "i", 3)) + 2 * (block(16 + added, (14 + added, "h", 5)) + b"note\0")
        data += block(9, (0, "i", 9)) + block((58 if revision >= 108 else 52) + 7, (24, "ii", 3, 4))
    else:
        data += block(8, (4, "i", 2)) + 2 * (block(12, (10, "h", 4)) + b"note\0")
        if revision == 45:
            data += bytes(84) + 2 * block(28, (4, "i", 1))
        data += b"\x44\x33\x22\x11" + block(6, (2, "i", 7)) + b"journal" + block(38 + 3, (34, "i", 3))
    for lead in leads if compressed else ():
        stream = zlib.compress(lead.astype(lead.dtype.newbyteorder("<")).tobytes())
        data += block(60, (44, "4i", 3, 2, lead.nbytes, len(stream))) + b"ECGmV" + stream
    return data


def assert_read_as_by_bioread(path):
    for trace, channel in zip(acq.read_traces(path), bioread.read(str(path)).channels, strict=True):
        assert (trace.name, trace.unit) == (channel.name, channel.units)
        assert trace.fs_hz == pytest.approx(channel.samples_per_second)
        np.testing.assert_allclose(trace.samples, channel.data, rtol=0, atol=1e-6 * np.abs(channel.data).max())


def test_a_real_file(shared):
    assert_read_as_by_bioread(shared / "vendor" / "biopac.acq")


@pytest.mark.parametrize("revision", REVISIONS)
def test_random_files_of_every_layout(revision, tmp_path, monkeypatch):
    monkeypatch.setattr(acq, "CHUNK_BYTES", 200)
    rng = np.random.default_rng(revision)
    for compressed in (False, False, revision > 40, revision > 40):
        (tmp_path / "r.acq").write_bytes(random_file(rng, revision, compressed))
        assert_read_as_by_bioread(tmp_path / "r.acq")


@pytest.mark.parametrize("revision", [45, 132])
def test_a_compressed_file_that_ends_early_is_refused(revision, tmp_path):
    data = random_file(np.random.default_rng(0), revision, compressed=True)
    for length in range(14000, len(data), 37):
        (tmp_path / "r.acq").write_bytes(data[:length])
        with pytest.raises(InputError, match="cut short"):
            acq.read_traces(tmp_path / "r.acq")
