"""The atrial rate on the skin against that in the right atrium."""

from collections.abc import Iterator

import numpy as np

from afdash import read_recording
from testkit.evidence.electrograms import catheter_rate_hz
from testkit.evidence.intervals import best_constant, share
from testkit.evidence.page import Headline, Part, counted
from testkit.evidence.records import Data, MissingDataError
from validation.rates import TOLERANCE_HZ, Scored, every_method

RECORDS = ("iaf1_afw", "iaf2_afw", *(f"iaf{n}_{place}" for n in (1, 2, 3, 5, 7) for place in ("ivc", "svc", "tva")))
WINDOW_S = 10
STARTS_S = (0, 10, 20, 30)  # later, some patients are given adenosine


def catheter(data: Data) -> Iterator[Part]:
    answers, truth_hz, patients, unclear = [], [], [], 0
    for record in data.records("iafdb", RECORDS):
        recording = read_recording(record.header)
        bipoles = np.char.startswith(recording.lead_names, "CS")
        surface = tuple(np.array(recording.lead_names)[~bipoles].tolist())
        for start_s in (start_s for start_s in STARTS_S if start_s + WINDOW_S <= recording.duration_s):
            window = slice(round(start_s * recording.fs_hz), round((start_s + WINDOW_S) * recording.fs_hz))
            rate_hz = catheter_rate_hz(np.nan_to_num(recording.signals_mv[bipoles, window]), recording.fs_hz)
            if np.isnan(rate_hz):
                unclear += 1
                continue
            answers.append(every_method(recording, start_s=start_s, duration_s=WINDOW_S, leads=surface))
            truth_hz.append(rate_hz)
            patients.append(record.patient)
    if not answers:
        raise MissingDataError("no window has a clear catheter rate; run `afdash fetch iafdb`")
    cases = f"{counted(len(answers), 'windows', patients)}; in {unclear} more the catheter has no clear rate"
    shaped = "yes. The cancellation and `auto` were developed on them"
    scored = Scored(answers, np.array(truth_hz), np.array(patients), cases, shaped)
    yield scored.accuracy()
    constant = share(np.abs(scored.truth_hz - (loose_hz := best_constant(truth_hz, 1))) <= 1, patients)
    yield f"Within 1 Hz, `auto` has {scored.right('auto', 1)}, and always answering {loose_hz:.1f} Hz has {constant}."
    yield scored.trust()
    claim = f"Atrial rate within {TOLERANCE_HZ} Hz of a catheter's"
    yield Headline(claim, scored.right("auto"), scored.right(scored.constant), scored.constant, "yes")
