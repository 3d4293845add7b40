"""The rhythm of a long recording, second by second."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class State(IntEnum):
    UNREADABLE = 0  # a gap, a lead that is off, or noise
    OTHER = 1
    FIBRILLATION = 2
    FLUTTER = 3


@dataclass(frozen=True, eq=False)
class Timeline:
    """Entry `i` of each array but `beats_s` speaks for the second that starts `i` seconds into the recording."""

    state: np.ndarray  # (n_seconds,) uint8, a `State`
    probability: np.ndarray  # (n_seconds,) the chance of fibrillation or flutter; NaN where unreadable
    clarity: np.ndarray  # (n_seconds,) 0-1: how well the ten seconds around it would do for measuring the atrial rate
    beats_s: np.ndarray  # the ventricular beats
