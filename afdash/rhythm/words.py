"""The evidence for a rhythm, in a sentence. The limits here choose words; the model alone decides."""

import math
from collections.abc import Mapping

from afdash.rhythm.beats import FINEST_CHANGE
from afdash.signals import RhythmKind

SAME_P_WAVE = 0.7  # a correlation at which the P wave is half of what precedes a beat
REPEATING = 0.5  # the correlation of waves with themselves a cycle later, from which they can be counted by eye
REGULAR, IRREGULAR = 0.03, 0.08  # changes from one interval to the next, as a share of the interval
FEW_ECTOPICS = 0.9  # share of the beats that have the usual shape
BRIEF_S = 5.0

_NAMES = {
    "fibrillation": "Atrial fibrillation",
    "flutter": "Atrial flutter",
    "sinus": "No fibrillation or flutter",
    "none": "No fibrillation or flutter",
}


def has_p_wave(features: Mapping[str, float]) -> bool:
    return features["p_likeness"] >= SAME_P_WAVE


def reason(kind: RhythmKind, noise: bool, features: Mapping[str, float]) -> str:
    """Put the evidence for a rhythm into words. `features` are the typical values of the windows that have it."""
    if noise:
        return f"{_noise(features)}."
    flutter = kind == "flutter"
    if math.isnan(features["interval"]):
        clauses = ["no ventricular beats were found" if not features["beats"] else "there are hardly any beats"]
    else:
        clauses = [_beats(features), "" if flutter else _p_wave(kind, features)]
    clauses = [clause for clause in (*clauses, _atrial_waves(kind, features)) if clause]
    evidence = " and ".join(filter(None, (", ".join(clauses[:-1]), clauses[-1])))
    length_s = math.exp(features["length"])
    sentence = f"{_NAMES[kind]}: {evidence}."
    return f"{sentence} {length_s:.0f} s is little to judge by." if length_s <= BRIEF_S else sentence


def _noise(features: Mapping[str, float]) -> str:
    if math.isnan(features["interval"]):
        return "No heartbeat was found, and no atrial rhythm stands out from the noise"
    odd = 1 - features["usual_beats"]
    shapes = f", and {odd:.0%} of the deflections are unlike the rest" if odd > 1 - FEW_ECTOPICS else ""
    return f"Too noisy to tell the rhythm: artefact hides the atrial waves{shapes}"


def _beats(features: Mapping[str, float]) -> str:
    rate = f"{60 / math.exp(features['interval']):.0f} a minute"
    set_aside = features["usual_beats"] < FEW_ECTOPICS and not math.isnan(features["change"])
    change = math.exp(features["change" if set_aside else "change_with_ectopics"]) - FINEST_CHANGE
    if math.isnan(change):
        return f"the beats come at {rate}"
    manner = "regular" if change < REGULAR else "slightly irregular" if change < IRREGULAR else "irregular"
    beats = "apart from ectopic ones the beats" if set_aside else "the beats"
    return f"{beats} are {manner} ({rate}; one interval differs from the next by {change:.0%})"


def _p_wave(kind: RhythmKind, features: Mapping[str, float]) -> str:
    if math.isnan(features["p_likeness"]):
        return ""
    if not has_p_wave(features):
        return "no constant P wave precedes them"
    return "the same P wave precedes each" if kind == "sinus" else "the same wave precedes each"


def _atrial_waves(kind: RhythmKind, features: Mapping[str, float]) -> str:
    if kind == "flutter":
        clear = features["flutter_repeats"] >= REPEATING
        every = f"every {1000 * features['flutter_cycle']:.0f} ms"
        return f"atrial waves repeat {every}" if clear else "more than one atrial wave seems to come with each beat"
    if features["f_repeats"] >= REPEATING:
        return "f-waves can be seen" if kind == "fibrillation" else "the waves between them may be noise"
    return "any f-waves are faint or disorderly" if kind == "fibrillation" else "no f-waves or flutter waves stand out"
