"""The atrial rate on f-waves of a known rate, under real beats and real noise."""

from collections.abc import Iterator

import numpy as np

from afdash import read_recording
from testkit.evidence import known_waves, plots
from testkit.evidence.page import Headline, Part, Plot, counted
from testkit.evidence.records import MITDB, Data, MissingDataError, read_table
from validation.rates import TOLERANCE_HZ, Scored, every_method

PER_PATIENT = 40


def built_cases(data: Data) -> tuple[list[known_waves.Case], str]:
    """With where their noise is from."""
    holters = [known_waves.Holter(record) for record in data.records("mitdb", MITDB)]
    noise_records = [record for record in data.records("nstdb", ("ma", "em"), False) if record.name in ("ma", "em")]
    cases = list(known_waves.cases(holters, known_waves.stress_test_noise(noise_records), PER_PATIENT))
    if not cases:
        raise MissingDataError("it needs at least two records of mitdb without AF; run `afdash fetch mitdb`")
    noise = "nstdb's muscle and motion records" if noise_records else "the other patients' noisiest stretches in mitdb"
    return cases, noise


def built(data: Data) -> Iterator[Part]:
    cases, noise = built_cases(data)
    truth_hz, patients, bpm, snr_db = (
        np.array([getattr(case, name) for case in cases]) for name in ("rate_hz", "patient", "heart_rate_bpm", "snr_db")
    )
    shaped = "partly. No rule or threshold was chosen on this set, but beat detection was developed on these Holters"
    answers = [every_method(case.recording) for case in cases]
    scored = Scored(answers, truth_hz, patients, counted(len(cases), "ECGs with the beats", patients), shaped)
    yield f"The beats are those of mitdb {', '.join(np.unique(patients))}. The noise is from {noise}."
    yield scored.accuracy()
    yield Plot(
        "bland-altman", "Each method's error against the true rate", plots.bland_altman(scored.found_hz, truth_hz)
    )
    factors = {
        "Heart rate (bpm)": (bpm, np.linspace(*known_waves.HEART_RATE_BPM, 6)),
        "f-waves over added noise (dB)": (snr_db, np.linspace(*known_waves.SNR_DB, 6)),
        "True rate (Hz)": (truth_hz, np.linspace(*known_waves.RATE_HZ, 6)),
    }
    figure = plots.errors_against(scored.errors_hz, patients, factors, TOLERANCE_HZ)
    yield Plot("errors", "Misses and errors against heart rate, noise and the true rate", figure)
    yield scored.trust()
    claim = f"Atrial rate within {TOLERANCE_HZ} Hz: known f-waves under real Holter beats and noise, 1 or 2 leads"
    yield Headline(claim, scored.right("auto"), scored.right(scored.constant), scored.constant, "partly")


def independent(data: Data) -> Iterator[Part]:
    folder = data.folder("known-rate")
    labels = read_table(folder / "labels.csv")
    answers = [every_method(read_recording(folder / f"{label['record']}.hea")) for label in labels]
    truth_hz, names = np.array([float(label["rate_hz"]) for label in labels]), [label["record"] for label in labels]
    cases = f"{len(labels)} ECGs. The set does not say whose beats each has, so each counts as one patient"
    shaped = "partly. Nothing was fitted to this set, but it serves as a check whenever the methods change"
    scored = Scored(answers, truth_hz, np.array(names), cases, shaped)
    yield scored.accuracy()
    yield scored.trust()
    claim = f"Atrial rate within {TOLERANCE_HZ} Hz: an independent set of that kind, 1 to 8 leads"
    yield Headline(claim, scored.right("auto"), scored.right(scored.constant), scored.constant, "partly", "ECGs")
