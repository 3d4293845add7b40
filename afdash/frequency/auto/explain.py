"""The curves that show how `auto` reads one lead."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from afdash.frequency.auto.cleaning import Cleaned, clean
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model, log_mean
from afdash.frequency.auto.recording import pooled_belief, weighted_components
from afdash.frequency.auto.sources import Scan
from afdash.frequency.band import require
from afdash.frequency.estimate import Curve
from afdash.signals import AtrialSignals


@dataclass(frozen=True, eq=False)
class _Pooled:
    """What is the same for every lead."""

    params: AutoParams
    cleaned: Cleaned
    model: Model
    possible: np.ndarray
    curves: list[Curve]


# Stepping from lead to lead pools them once. An entry goes when its signals do.
_POOLED: WeakKeyDictionary[AtrialSignals, _Pooled] = WeakKeyDictionary()


def _pool(atrial: AtrialSignals, params: AutoParams) -> _Pooled | None:
    if (known := _POOLED.get(atrial)) and known.params == params:
        return known
    cleaned = clean(atrial, params)
    if cleaned.problem:
        return None
    model = Model.of(cleaned, atrial.beats_s, params)
    components = weighted_components(cleaned, model, atrial.residue)
    recording, possible = pooled_belief(components, cleaned, model)
    scan = Scan.of(cleaned, components, model.rates_hz)
    times_s = np.arange(len(cleaned.weight)) / cleaned.fs_hz
    curves = [
        Curve("Rate, from all leads", "frequency", model.rates_hz, recording.probability[0], "Probability"),
        Curve("Steady sources", "frequency", model.rates_hz, scan.purity, "Purity (0-1)"),
        Curve("Weight given to each moment", "time", times_s, cleaned.weight, "Weight (0-1)"),
    ]
    pooled = _POOLED[atrial] = _Pooled(params, cleaned, model, possible, curves)
    return pooled


def explain(atrial: AtrialSignals, lead: int, params: AutoParams) -> list[Curve]:
    require("auto", atrial, params.high_hz)
    pooled = _pool(atrial, params)
    if not (pooled and pooled.cleaned.live[lead]):
        return []
    cleaned, model = pooled.cleaned, pooled.model
    power = cleaned.power(cleaned.signals_mv[[cleaned.live[:lead].sum()]])
    log_odds = log_mean(model.log_odds(power), axis=1)[0]
    weighed = log_odds + model.log_prior + pooled.possible + model.summits(power)[0]
    best_hz = model.rates_hz[weighed.argmax()] if weighed.max() > 0 else math.nan

    spectrum, density = "Spectrum and best fit", "Power (mV²/Hz)"
    return [
        Curve(spectrum, "frequency", model.freqs_hz, power[0], density, points=True),
        Curve(spectrum, "frequency", model.freqs_hz, model.fitted(power[0], best_hz), density),
        Curve(
            "Evidence in this lead", "frequency", model.rates_hz, log_odds / math.log(10), "Odds against noise (log₁₀)"
        ),
        *pooled.curves,
    ]
