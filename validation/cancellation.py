"""How much of a simulated atrial signal comes back from under its heartbeats."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from afdash import Cache, Settings
from afdash.analysis.prepare import prepare
from afdash.simulation.params import Acquisition
from afdash.simulation.simulate import observe
from testkit.ecg import correlations
from testkit.evidence.intervals import statistic
from testkit.evidence.page import Part, Table
from testkit.evidence.records import Data
from validation.simulated import rotors

CANCELLATIONS = {"`template`": "template", "`svd`": "svd", "`bayesian`": "bayesian", "*none*": "none"}
ACQUISITIONS = {
    "80 bpm": {},
    "130 bpm": {"heart_rate_bpm": 130},
    "Ectopics, drift, mains, bad leads": {
        "ectopic_percent": 10,
        "drift_mv": 0.2,
        "mains_mv": 0.05,
        "bad_percent": 5,
        "white_snr_db": 20,
    },
}


def cancellation(_data: Data) -> Iterator[Part]:
    episodes = rotors()
    scores = np.zeros((len(CANCELLATIONS), len(ACQUISITIONS), len(episodes)))
    for case, episode in enumerate(episodes):
        for column, options in enumerate(ACQUISITIONS.values()):
            simulation = observe(episode, Acquisition(layout="32", ventricles=True, noise_seed=case, **options))
            alone = replace(simulation.recording, signals_mv=simulation.atrial_mv)
            truth = prepare(alone, Settings(), Cache()).conditioned
            for row, name in enumerate(CANCELLATIONS.values()):
                settings = Settings(parameters={"preprocessing": {"cancellation": name}})
                found = prepare(simulation.recording, settings, Cache()).atrial
                both = found.usable & truth.usable
                scores[row, column, case] = np.median(correlations(found.signals_mv[both], truth.signals_mv[both]))
    rows = [
        [label, *(statistic(np.mean, values, range(len(episodes))) for values in columns)]
        for label, columns in zip(CANCELLATIONS, scores, strict=True)
    ]
    yield Table(
        ("Correlation with the true atrial signal", *ACQUISITIONS),
        rows,
        f"{len(episodes)} simulated rotors, each by the median of 32 leads",
        "no cancellation, in the last row",
        "yes. The cancellation was developed on this simulator",
    )
