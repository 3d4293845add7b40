"""The curves that show how `auto` reads one lead."""

import math

import numpy as np

from afdash.frequency.auto.cleaning import clean
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model, log_mean
from afdash.frequency.auto.recording import pooled_belief, weighted_components
from afdash.frequency.auto.sources import Scan
from afdash.frequency.band import require
from afdash.frequency.estimate import Curve
from afdash.signals import AtrialSignals


def explain(atrial: AtrialSignals, lead: int, params: AutoParams) -> list[Curve]:
    require("auto", atrial, params.high_hz)
    cleaned = clean(atrial, params)
    if cleaned.problem or not cleaned.live[lead]:
        return []
    model = Model.of(cleaned, atrial.beats_s, params)
    components = weighted_components(cleaned, model, atrial.residue)
    recording, possible = pooled_belief(components, cleaned, model)
    power = cleaned.power(cleaned.signals_mv[[cleaned.live[:lead].sum()]])
    log_odds = log_mean(model.log_odds(power), axis=1)[0]
    weighed = log_odds + model.log_prior + possible + model.summits(power)[0]
    best_hz = model.rates_hz[weighed.argmax()] if weighed.max() > 0 else math.nan

    spectrum, density = "Spectrum, and the shape that fits it best", "Power (mV²/Hz)"
    scan = Scan.of(cleaned, components, model.rates_hz)
    times_s = np.arange(len(cleaned.weight)) / cleaned.fs_hz
    return [
        Curve(spectrum, "frequency", model.freqs_hz, power[0], density, points=True),
        Curve(spectrum, "frequency", model.freqs_hz, model.fitted(power[0], best_hz), density),
        Curve(
            "Evidence in this lead", "frequency", model.rates_hz, log_odds / math.log(10), "Odds against noise (log₁₀)"
        ),
        Curve("Atrial rate, from all leads", "frequency", model.rates_hz, recording.probability[0], "Probability"),
        Curve("Steady sources, from all leads", "frequency", model.rates_hz, scan.purity, "Purity (0-1)"),
        Curve("Weight given to each moment", "time", times_s, cleaned.weight, "Weight (0-1)"),
    ]
