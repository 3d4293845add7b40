"""A WFDB record with a time of day, rhythm labels, and things that afdash must never keep."""

import datetime

import numpy as np
import wfdb

from testkit.recordings import fibrillation

SECRETS = ("Quixote", "27/03/2019")
LABELS = [(0, 2, "N"), (2, 6, "AFIB"), (8, 10, "AFL")]


def write_labelled(folder):
    """The header, the signal file and the annotation file."""
    wfdb.wrsamp(
        "r",
        250,
        ["mV"] * 3,
        ["I", "II", "V1"],
        fibrillation(beats=True).signals_mv.T.astype(float),
        fmt=["16"] * 3,
        comments=[f"Mrs {SECRETS[0]}"],
        base_time=datetime.time(22, 15, 30),
        base_date=datetime.date(2019, 3, 27),
        write_dir=str(folder),
    )
    notes = [(0, "+", "(N"), (100, "N", ""), (500, "+", "(AFIB"), (700, '"', SECRETS[0])]
    notes += [(1500, "+", f"({SECRETS[0]}"), (2000, "+", "(AFL")]
    samples, symbols, texts = map(list, zip(*notes, strict=True))
    wfdb.wrann("r", "atr", np.array(samples), symbols, aux_note=texts, write_dir=str(folder))
    return [folder / f"r.{suffix}" for suffix in ("hea", "dat", "atr")]
