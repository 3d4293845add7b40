"""Telling QRS complexes from the largest waves of an atrial-only recording, stretch by stretch."""

import numpy as np

from afdash.atrial.beats import CONVINCING, Detections

CONTEXT_S = 10.0  # either way: one standard ECG


def ventricular_beats(found: Detections) -> np.ndarray:
    """Return the times of the waves that are ventricular, on their own evidence and that of their neighbours.

    A chamber goes on beating, so the mean verdict on the waves nearby is the prior for each. One convincing vote
    against is counted in, so a lone wave must convince by itself. The prior is bounded: clear beats at the edge of a
    pause are kept, and no stretch decides for a distant one.
    """
    times_s, own = found.times_s, found.ventricular.astype(float)
    first, last = np.searchsorted(times_s, [times_s - CONTEXT_S, times_s + CONTEXT_S])
    total = np.append(0, np.cumsum(own))
    prior = (total[last] - total[first] - own - CONVINCING) / (last - first)
    return times_s[own + np.clip(prior, -CONVINCING, CONVINCING) > 0]
