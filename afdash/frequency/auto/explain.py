"""The curves that show how `auto` reads one lead."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from afdash.frequency.auto.cleaning import clean
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import log_mean
from afdash.frequency.auto.recording import Pooled
from afdash.frequency.band import require
from afdash.frequency.estimate import Curve
from afdash.signals import AtrialSignals


@dataclass(frozen=True, eq=False)
class _Common:
    """What is the same for every lead."""

    params: AutoParams
    pooled: Pooled
    curves: list[Curve]


# Stepping from lead to lead pools them once. An entry goes when its signals do.
_COMMON: WeakKeyDictionary[AtrialSignals, _Common] = WeakKeyDictionary()


def _common(atrial: AtrialSignals, params: AutoParams) -> _Common | None:
    if (known := _COMMON.get(atrial)) and known.params == params:
        return known
    cleaned = clean(atrial, params)
    if cleaned.problem:
        return None
    pooled = Pooled.of(cleaned, atrial, params)
    rates_hz, times_s = pooled.model.rates_hz, np.arange(len(cleaned.weight)) / cleaned.fs_hz
    curves = [
        Curve("Rate, from all leads", "frequency", rates_hz, pooled.belief.probability[0], "Probability"),
        Curve("Steady sources", "frequency", rates_hz, pooled.scan().purity, "Purity (0-1)"),
        Curve("Weight given to each moment", "time", times_s, cleaned.weight, "Weight (0-1)"),
    ]
    common = _COMMON[atrial] = _Common(params, pooled, curves)
    return common


def explain(atrial: AtrialSignals, lead: int, params: AutoParams) -> list[Curve]:
    require("auto", atrial, params.high_hz)
    common = _common(atrial, params)
    if not (common and common.pooled.cleaned.live[lead]):
        return []
    cleaned, model = common.pooled.cleaned, common.pooled.model
    power = cleaned.power(cleaned.signals_mv[[cleaned.live[:lead].sum()]])
    log_odds = log_mean(model.log_odds(power), axis=1)[0]
    weighed = log_odds + model.log_prior + common.pooled.possible + model.summits(power)[0]
    best_hz = model.rates_hz[weighed.argmax()] if weighed.max() > 0 else math.nan

    spectrum, density = "Spectrum and best fit", "Power (mV²/Hz)"
    return [
        Curve(spectrum, "frequency", model.freqs_hz, power[0], density, points=True),
        Curve(spectrum, "frequency", model.freqs_hz, model.fitted(power[0], best_hz), density),
        Curve(
            "Evidence in this lead", "frequency", model.rates_hz, log_odds / math.log(10), "Odds against noise (log₁₀)"
        ),
        *common.curves,
    ]
