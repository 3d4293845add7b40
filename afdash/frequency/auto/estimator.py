"""`auto`, step by step: clean the leads, weigh them, find the atrial rate, then the fastest source."""

import math
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.belief import Belief, believe, coarse, fine_power
from afdash.frequency.auto.cleaning import Cleaned, clean
from afdash.frequency.auto.driver import Fastest, find_fastest, multiple_of
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model, log_mean, log_sum
from afdash.frequency.auto.sources import Components, Scan
from afdash.frequency.band import require
from afdash.frequency.estimate import Estimate
from afdash.signals import AtrialSignals

_MIN_CLEAN_S = 1.0
_MIN_VARIANCE = 0.02  # of the first component's, for a component to have a say in the atrial rate
_MAX_VOICES = 6
_EDGE_HZ = 0.05
_MAX_SPAN_HZ = 2.0  # of an interval that still says something
_AGREEMENT_HZ = 0.5


class NoRateError(Exception):
    """There is no atrial rate to give; the message says why."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything that `auto` works out. Arrays over leads hold the live ones only."""

    cleaned: Cleaned
    model: Model
    recording: Belief  # one row
    leads: Belief
    scan: Scan
    fastest: Fastest

    @classmethod
    def of(cls, atrial: AtrialSignals, params: AutoParams) -> "Analysis":
        require("auto", atrial, params.high_hz)
        cleaned = clean(atrial, params)
        if not cleaned.live.any():
            raise NoRateError("No usable lead has a signal.")
        if cleaned.effective_s < _MIN_CLEAN_S or cleaned.weight.max() < 0.05:
            raise NoRateError("Less than a second of the signal is free of ventricular activity and artefacts.")
        model = Model.of(cleaned, atrial.beats_s, params)
        power = fine_power(cleaned, cleaned.signals_mv)
        log_odds = model.log_odds(coarse(power))
        evidence = log_sum(log_mean(log_odds, axis=1) + model.log_prior) - math.log(len(power))
        rhythmic = np.exp(-np.logaddexp(0, -evidence))
        components = Components.of(cleaned, (0.2 + rhythmic) * (1.05 - np.clip(atrial.residue[cleaned.live], 0, 1)))

        recording, possible = _pooled(components, cleaned, model)
        df_hz = float(recording.rate_hz[0])
        if recording.log_odds[0] < math.log(params.min_odds):
            raise NoRateError("No atrial rhythm stands out from noise and left-over ventricular activity.")
        if not _in_band(recording.rate_hz, params)[0]:
            band = f"{params.low_hz:g}-{params.high_hz:g} Hz"
            raise NoRateError(f"The strongest rhythm, near {df_hz:.1f} Hz, is outside the band of {band}.")

        scan = Scan.of(cleaned, components, model.rates_hz)
        positions_mm = None if atrial.positions_mm is None else atrial.positions_mm[cleaned.live]
        fastest = find_fastest(df_hz, scan, cleaned, model, positions_mm, params)
        prior = _lead_prior(model, recording, fastest) + possible + model.summits(coarse(power))
        leads = believe(model, cleaned, log_odds, prior, power)
        return cls(cleaned, model, recording, leads, scan, fastest)


def _pooled(components: Components, cleaned: Cleaned, model: Model) -> tuple[Belief, np.ndarray]:
    """The components are uncorrelated, so their odds multiply. Each has an even chance of carrying the rhythm.

    Also returns `Model.possible` for the recording.
    """
    voices = np.flatnonzero(components.variance >= _MIN_VARIANCE)[:_MAX_VOICES]
    power = fine_power(cleaned, components.signals[voices])
    log_odds = model.log_odds(coarse(power))
    if len(voices) > 1:
        log_odds = np.logaddexp(log_odds, 0) - math.log(2)
    pooled_power = components.variance[None, voices] @ power
    possible = model.possible(coarse(pooled_power)[0])
    prior = model.log_prior + possible + model.summits(coarse(pooled_power))
    return believe(model, cleaned, log_odds.sum(axis=0, keepdims=True), prior, pooled_power), possible


def _lead_prior(model: Model, recording: Belief, fastest: Fastest) -> np.ndarray:
    """A lead probably shows a rate that the recording has, may show any other, and is never given a harmonic."""
    found = [(recording.rate_hz[0], recording.width_hz[0]), (fastest.source.rate_hz, fastest.source.width_hz)]
    near = sum(np.exp(-0.5 * ((model.rates_hz - rate_hz) / _AGREEMENT_HZ) ** 2) for rate_hz, _ in found)
    prior = 0.8 * near / np.sum(near) + 0.2 * np.exp(model.log_prior)
    harmonic = np.any([multiple_of(model.rates_hz, rate_hz, width_hz + 0.25) for rate_hz, width_hz in found], axis=0)
    harmonic &= np.abs(model.rates_hz - fastest.source.rate_hz) > _AGREEMENT_HZ
    return np.where(harmonic, -np.inf, np.log(prior))


def _in_band(rate_hz: np.ndarray, params: AutoParams) -> np.ndarray:
    return (rate_hz >= params.low_hz - _EDGE_HZ) & (rate_hz <= params.high_hz + _EDGE_HZ)


def estimate(atrial: AtrialSignals, params: AutoParams) -> Estimate:
    try:
        analysis = Analysis.of(atrial, params)
    except NoRateError as refusal:
        return _abstention(atrial, str(refusal))
    recording, leads, fastest, live = analysis.recording, analysis.leads, analysis.fastest, analysis.cleaned.live

    def spread(values: np.ndarray, missing: float) -> np.ndarray:
        """From the live leads to all."""
        everywhere = np.full((len(live), *values.shape[1:]), missing, dtype=values.dtype)
        everywhere[live] = values
        return everywhere

    rhythmic, in_band = leads.log_odds > 0, _in_band(leads.rate_hz, params)
    doubts = {
        "the signal is flat": ~live,
        "no rhythm stands out from noise and ventricular residue": spread(~rhythmic, True),
        "the rate is outside the band": spread(~in_band, True),
        "the rhythm is too faint to be sure of": spread(leads.log_odds < math.log(params.min_odds), True),
        "several rates fit about equally well": spread(np.ptp(leads.interval_hz, axis=1) > _MAX_SPAN_HZ, True),
    }
    reasons = tuple(
        problem or next((doubt for doubt, where in doubts.items() if where[lead]), None)
        for lead, problem in enumerate(atrial.lead_problems)
    )
    trusted = np.array([reason is None for reason in reasons])
    has_df = rhythmic & in_band
    lead_df_hz = spread(np.where(has_df, leads.rate_hz, np.nan), np.nan)

    df_hz, (low_hz, high_hz) = float(recording.rate_hz[0]), recording.interval_hz[0].tolist()
    source = fastest.source
    hdf_hz, hdf_interval_hz = (source.rate_hz, source.interval_hz) if fastest.is_driver else (df_hz, (low_hz, high_hz))
    if fastest.rival is not None:
        bounds_hz = (*hdf_interval_hz, *fastest.rival.interval_hz)
        hdf_interval_hz = (min(bounds_hz), max(bounds_hz))
    strength = spread(source.lead_share / max(source.lead_share.max(), 1e-300), 0.0)
    return Estimate(
        lead_df_hz=lead_df_hz,
        lead_quality=spread(leads.quality * has_df, 0.0),
        lead_trusted=trusted,
        lead_reasons=reasons,
        df_hz=df_hz,
        hdf_hz=hdf_hz,
        hdf_leads=(strength >= 0.5) | (trusted & (np.abs(lead_df_hz - hdf_hz) <= _AGREEMENT_HZ)),
        quality=float(recording.quality[0]),
        lead_interval_hz=spread(np.where(has_df[:, None], leads.interval_hz, np.nan), np.nan),
        df_interval_hz=(low_hz, high_hz),
        hdf_interval_hz=hdf_interval_hz,
        driver_strength=strength,
        warnings=_warnings(analysis),
    )


def _warnings(analysis: Analysis) -> tuple[str, ...]:
    fastest, (low_hz, high_hz) = analysis.fastest, analysis.recording.interval_hz[0]
    warnings = []
    if high_hz - low_hz > _MAX_SPAN_HZ:
        warnings.append(f"The atrial rate is uncertain: rates from {low_hz:.1f} to {high_hz:.1f} Hz fit the signal.")
    if fastest.rival is not None:
        slow_hz, fast_hz = sorted((fastest.source.rate_hz, fastest.rival.rate_hz))
        warnings.append(
            f"The highest DF is uncertain. The line at {fast_hz:.1f} Hz is either a driver that conducts 2:1, or a "
            f"harmonic, and then the highest DF is {slow_hz:.1f} Hz. Its pattern on the torso slightly favours the "
            f"{'driver' if fastest.two_to_one else 'harmonic'}."
        )
    elif fastest.two_to_one:
        warnings.append(
            f"The highest DF, {fastest.source.rate_hz:.1f} Hz, is locked to a rhythm at half that rate. Its pattern on "
            "the torso suggests a driver that conducts 2:1, but the harmonic of a focal tachycardia can look the same."
        )
    return tuple(warnings)


def _abstention(atrial: AtrialSignals, reason: str) -> Estimate:
    n_leads = len(atrial.lead_names)
    nowhere = np.zeros(n_leads, dtype=bool)
    reasons = tuple(problem or "the recording has no atrial rate" for problem in atrial.lead_problems)
    return Estimate(
        np.full(n_leads, np.nan), np.zeros(n_leads), nowhere, reasons, math.nan, math.nan, nowhere, 0.0, reason
    )
