"""The rhythm labels that came with a recording. Only the codes below are kept, so no free text ever is."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from afdash.errors import InputError

UNLABELLED = ""
# The rhythm codes of PhysioNet's databases, without their opening bracket.
RHYTHMS = {
    "N": "Sinus rhythm",
    "AFIB": "Atrial fibrillation",
    "AFL": "Atrial flutter",
    "AB": "Atrial bigeminy",
    "ASYS": "Asystole",
    "B": "Ventricular bigeminy",
    "BII": "Second-degree block",
    "IVR": "Idioventricular rhythm",
    "NOD": "Junctional rhythm",
    "NOISE": "Noise",
    "P": "Paced rhythm",
    "PREX": "Pre-excitation",
    "SBR": "Sinus bradycardia",
    "SVTA": "Supraventricular tachyarrhythmia",
    "T": "Ventricular trigeminy",
    "VF": "Ventricular fibrillation",
    "VFL": "Ventricular flutter",
    "VT": "Ventricular tachycardia",
}
_SPELLINGS = {
    **{f"({code.lower()}": code for code in RHYTHMS},
    **{code.lower(): code for code in RHYTHMS if len(code) > 2},  # a bare "N" or "T" could mean anything
    **{name.lower(): code for code, name in RHYTHMS.items()},
    **dict.fromkeys(("af", "(af", "a-fib"), "AFIB"),
    **dict.fromkeys(("nsr", "(nsr", "normal sinus rhythm"), "N"),
    "(j": "NOD",
    "(vfib": "VF",
}


def rhythm_code(text: str) -> str | None:
    """Return the code that the whole of an annotation's text stands for.

    Another text in brackets ends the label before it.
    """
    spelled = " ".join(text.partition("\0")[0].lower().split())
    return _SPELLINGS.get(spelled, UNLABELLED if spelled.startswith("(") else None)


@dataclass(frozen=True, eq=False)
class RhythmLabels:
    """Each rhythm lasts from its sample to the next one's. Counted in samples, labels follow a corrected rate."""

    samples: np.ndarray  # (n,) integers, rising
    rhythms: tuple[str, ...]  # each a key of RHYTHMS, or UNLABELLED

    def __post_init__(self) -> None:
        samples = np.asarray(self.samples)
        fitting = samples.shape == (len(self.rhythms),) and samples.dtype.kind in "iu"
        if not (fitting and np.all(samples[1:] > samples[:-1]) and set(self.rhythms) <= {*RHYTHMS, UNLABELLED}):
            raise InputError("The rhythm labels are damaged: each needs a known code and a sample after the last.")
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "rhythms", tuple(self.rhythms))

    @classmethod
    def from_changes(cls, changes: Iterable[tuple[float, str]], n_samples: int) -> "RhythmLabels | None":
        """Make labels from (sample, code) in any order, or None if nothing is labelled.

        Of two at one sample the later counts.
        """
        at_sample = {max(round(sample), 0): code for sample, code in sorted(changes, key=lambda change: change[0])}
        samples: list[int] = []
        rhythms: list[str] = []
        for sample, code in at_sample.items():
            if sample < n_samples and code != (rhythms[-1] if rhythms else UNLABELLED):
                samples.append(sample)
                rhythms.append(code)
        return cls(np.array(samples), tuple(rhythms)) if samples else None

    def spans(self, fs_hz: float, duration_s: float) -> list[tuple[float, float, str]]:
        """Return the start and end in seconds, and the code, of each labelled stretch."""
        edges_s = np.append(self.samples / fs_hz, duration_s).clip(0, duration_s).tolist()
        spans = zip(edges_s, edges_s[1:], self.rhythms, strict=False)
        return [(start_s, end_s, code) for start_s, end_s, code in spans if code and end_s > start_s]
