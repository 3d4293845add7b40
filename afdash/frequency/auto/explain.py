"""The curves that show how `auto` reads one lead."""

import math

import numpy as np

from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import log_mean
from afdash.frequency.auto.recording import pooled_of
from afdash.frequency.band import require
from afdash.frequency.estimate import Curve, Keep, keep_nothing
from afdash.signals import AtrialSignals


def explain(atrial: AtrialSignals, lead: int, params: AutoParams, keep: Keep = keep_nothing) -> list[Curve]:
    require("auto", atrial, params.high_hz)
    pooled = pooled_of(atrial, params, keep)
    if isinstance(pooled, str) or not pooled.cleaned.live[lead]:
        return []
    cleaned, model = pooled.cleaned, pooled.model
    power = cleaned.power(cleaned.signals_mv[[cleaned.live[:lead].sum()]])
    log_odds = log_mean(model.log_odds(power), axis=1)[0]
    weighed = log_odds + model.log_prior + pooled.possible + model.near_peaks(power)[0]
    best_hz = model.rates_hz[weighed.argmax()] if weighed.max() > 0 else math.nan

    times_s = np.arange(len(cleaned.weight)) / cleaned.fs_hz
    spectrum, density = "Spectrum and best fit", "Power (mV²/Hz)"
    return [
        Curve(spectrum, "frequency", model.freqs_hz, power[0], density, points=True),
        Curve(spectrum, "frequency", model.freqs_hz, model.fitted(power[0], best_hz), density),
        Curve(
            "Evidence in this lead", "frequency", model.rates_hz, log_odds / math.log(10), "Odds against noise (log₁₀)"
        ),
        Curve("Rate, from all leads", "frequency", model.rates_hz, pooled.posterior.probability[0], "Probability"),
        Curve("Steady sources", "frequency", model.rates_hz, pooled.scan.purity, "Purity (0-1)"),
        Curve("Weight given to each moment", "time", times_s, cleaned.weight, "Weight (0-1)"),
    ]
