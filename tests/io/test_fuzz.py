"""Damaged files give a result or a deliberate `InputError`. Set AFDASH_FUZZ_ROUNDS for a longer run."""

import os
import random
import re

import numpy as np
import pytest

from afdash.errors import InputError
from afdash.io.geometry.electrodes import read_layout
from afdash.io.geometry.meshes import read_mesh
from afdash.io.geometry.transfer import read_transfer
from afdash.io.inventory import sort_files
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording
from afdash.support import limits
from tests.io import text_exports, writers
from tests.io.writers import PRIVATE, SIGNALS_MV, save, table_text

ROUNDS = int(os.environ.get("AFDASH_FUZZ_ROUNDS", "20"))
TOKENS = [
    b"",
    b"0",
    b"-1",
    b"99999999",
    b"1e308",
    b"1e-300",
    b"nan",
    b"inf",
    b"0.5",
    b"\n",
    b",",
    b";",
    b'"',
    b" ",
    b"\t",
]
TOKENS += [b"\0", b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\xff\xff\xff\xff", b"1:2", b"x", "²".encode(), b"#", b"~"]


def text(name, content):
    return lambda folder: save(folder / name, content)


def segments(folder):
    writers.write_wfdb(folder)
    return save(folder / "all.hea", "all/3 3 250 1100\nr 500\n~ 100\nr 500\n")


def discontinuous(folder):
    path = writers.write_edf(folder, record_s=0.2)
    return save(path, path.read_bytes().replace(b"EDF+C", b"EDF+D"))


def leadlinks(folder):
    writers.write_pts(folder)
    return save(folder / "m.leadlinks", "3 leads\n1 5\n2 7\n3 9\n")


def laboratory_mat(folder):
    geometry = {"pts": writers.NODES_MM, "fac": writers.FACES + 1, "leadlinks": [1, 2, 3]}
    content = {"potvals": SIGNALS_MV[:, :20], "t": writers.TIMES_S[:20], "badLeads": [2], "fs": "250 Hz"}
    return writers.write_mat(folder, "6", {"ts": content, "torso": geometry})


FEW = SIGNALS_MV[:, :30]
CASES = (
    {name: (write, read_recording) for name, write in writers.RECORDING_WRITERS.items()}
    | {f"mesh-{name}": (write, read_mesh) for name, write in writers.MESH_WRITERS.items()}
    | {
        "short-csv": (
            text("r.csv", table_text("# fs=250\nt;I;II;V1\nms;mV;mV;mV", range(0, 120, 4), FEW, ";", ",")),
            read_recording,
        ),
        "clock-csv": (
            text("r.txt", table_text("t I II V1", [f"0:00.{4 * n:03}" for n in range(30)], FEW, " ")),
            read_recording,
        ),
        "rows-csv": (
            text("r.csv", table_text("", ["t_s", "I", "II"], np.c_[writers.TIMES_S[:30], FEW[:2].T])),
            read_recording,
        ),
        "carto-text": (writers.RECORDING_WRITERS["carto-text"], lambda path: read_recording(path, ReadOptions(250))),
        "watch": (text("r.csv", text_exports.watch(SIGNALS_MV[0, :60] + 1e-5)), read_recording),
        "settings-csv": (
            text("r.csv", table_text("Leads: I, II, V1\ndt: 4 ms\nGain,2 uV,2 uV,2 uV", False, FEW * 1000)),
            read_recording,
        ),
        "segments": (segments, read_recording),
        "edf-d": (discontinuous, read_recording),
        "laboratory-mat": (laboratory_mat, read_recording),
        "layout-mat": (laboratory_mat, read_layout),
        "layout": (text("e.csv", "name,x,y,z\nA,100,2,3\nB,-40.5,50,6\nC,7,8,200\n"), read_layout),
        "layout-bare": (text("e.txt", "1 100 2 3\n2 -40.5 50 6\n3 7 8 200\n"), read_layout),
        "leadlinks": (leadlinks, read_layout),
        "transfer": (text("a.csv", table_text("", False, FEW)), read_transfer),
    }
)


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(1 + min(len(data), rng.choice([300, 1500, len(data)])))
        token, span = rng.choice([*TOKENS, rng.randbytes(1), rng.randbytes(4)]), rng.randrange(1, 200)
        word = re.compile(rb"[\w.+-]+").search(data, at)
        data = rng.choice(
            [
                data[:at] + token + data[at + len(token) :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[: word.start()] + token + data[word.end() :] if word else data,
                data[:at] + token.ljust(8) + data[at + 8 :],
                rng.choice([data[:at], data[:at] + data[at + span :], data[: at + span] + data[at:]]),
            ]
        )
    return data


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("case", CASES)
def test_only_deliberate_errors_come_out(case, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(limits, "MAX_VALUES", 10**6)
    write, read = CASES[case]
    path = write(tmp_path)
    read(path)
    whole = path.read_bytes()
    for seed in range(ROUNDS):
        save(path, damaged(whole, random.Random(f"{case}{seed}")))
        try:
            result = read(path)
            said = str(getattr(result, "warnings", "")) + str(getattr(result, "lead_names", ""))
        except InputError as error:
            if error.__cause__:
                raise AssertionError(f"Seed {seed} raised an error by accident.") from error.__cause__
            said = str(error)
        assert str(tmp_path) not in said
        assert not any(word in said + caplog.text for word in PRIVATE[:3]), seed
        if seed % 5 == 0:
            assert sum(map(len, vars(sort_files([path])).values())) == 1
