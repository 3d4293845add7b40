"""`auto`, step by step: clean the leads, pool them into the atrial rate, find the fastest source, read each lead."""

import math
from dataclasses import dataclass, replace

import numpy as np

from afdash.frequency.auto import leads
from afdash.frequency.auto.candidates import DISTINCT_HZ, Evidence
from afdash.frequency.auto.combs import slower_rhythm_hz
from afdash.frequency.auto.driver import Fastest, find_fastest, is_real
from afdash.frequency.auto.imaging import images_of
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.places import Places
from afdash.frequency.auto.posterior import Posterior
from afdash.frequency.auto.recording import Pooled, pooled_of
from afdash.frequency.band import require
from afdash.frequency.estimate import MODERATE_QUALITY_CAP, SAME_RATE_HZ, Estimate, Keep, keep_nothing
from afdash.signals import AtrialSignals

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
_SEES_DRIVER = 0.5  # a lead sees the driver if its share of it is this much of the best lead's


@dataclass(frozen=True, eq=False)
class Reading:
    """The atrial rate, and the evidence for faster sources before it is weighed."""

    pooled: Pooled
    in_leads: leads.Leads
    by_lead: Posterior  # given the atrial rate alone
    evidence: Evidence
    hidden_hz: float | None = None  # a stronger rhythm below the chosen band


def read(
    atrial: AtrialSignals, params: AutoParams, keep: Keep = keep_nothing, places: Places | None = None
) -> Reading | str:
    """Find the atrial rate and the evidence for faster sources, or return the reason why there is no rate."""
    pooled = pooled_of(atrial, params, keep)
    if isinstance(pooled, str):
        return pooled
    cleaned, recording = pooled.cleaned, pooled.posterior
    df_hz = float(recording.rate_hz[0])
    if recording.log_odds[0] < math.log(params.min_odds):
        return "No atrial rhythm stands out from noise and left-over ventricular activity."
    if not leads.in_band(recording.rate_hz, params)[0]:
        return f"The strongest rhythm is at or beyond the edge of the band, {params.low_hz:g}-{params.high_hz:g} Hz."
    if (slower_hz := slower_rhythm_hz(cleaned, df_hz, params.low_hz)) is not None:
        return f"The peaks are harmonics of a rhythm at {slower_hz:.1f} Hz, below the band."
    band_hz = params.low_hz, params.high_hz
    in_leads = keep("leads", band_hz, lambda: leads.Leads.of(cleaned, pooled.model, pooled.possible))
    by_lead = in_leads.given([(df_hz, float(recording.width_hz[0]))])

    # A raised band does not make the rhythms below it go away, so what is inside it is judged with them in view.
    if whole := _reading_below_the_band(atrial, params, keep, places):
        hidden_hz = float(whole.pooled.posterior.rate_hz[0])
        if not is_real(df_hz, whole.evidence, params):
            return (
                f"The strongest rhythm, at {hidden_hz:.1f} Hz, lies below the band. The peak at {df_hz:.1f} Hz is "
                "more likely a harmonic or noise than a source of its own."
            )
        return Reading(pooled, in_leads, by_lead, whole.evidence, hidden_hz)

    if places is None and atrial.lead_field is not None:
        places = Places.on_sphere(atrial.lead_field)
    inputs = cleaned.freqs_hz, cleaned.fs_hz, places.lead_field if places else None
    images = keep("images", inputs, lambda: images_of(cleaned, places))
    lead_hz = leads.faster_hz(by_lead, recording.interval_hz[0, 1], params)
    return Reading(pooled, in_leads, by_lead, Evidence.of(pooled, images, lead_hz, atrial, params))


def estimate(
    atrial: AtrialSignals, params: AutoParams, keep: Keep = keep_nothing, places: Places | None = None
) -> Estimate:
    """Run `auto`. `places` on the patient's own anatomy replace the located sphere of `atrial.lead_field`."""
    require("auto", atrial, params.high_hz)
    reading = read(atrial, params, keep, places)
    if isinstance(reading, str):
        return _abstention(atrial, reading)
    recording, by_lead, fastest = reading.pooled.posterior, reading.by_lead, find_fastest(reading.evidence, params)
    if fastest.source.rate_hz <= recording.rate_hz[0] + DISTINCT_HZ:  # in a raised band, a driver can be the rate
        fastest = replace(fastest, is_driver=False)
    if fastest.is_driver:
        rhythms = (recording.rate_hz[0], recording.width_hz[0]), (fastest.source.rate_hz, fastest.source.width_hz)
        by_lead = reading.in_leads.given(rhythms)
    answer = _answer(atrial, reading.pooled.cleaned.live, recording, by_lead, fastest, params)
    if reading.hidden_hz is None:
        return answer
    hidden = f"The strongest rhythm, at {reading.hidden_hz:.1f} Hz, lies below the chosen band and was passed over."
    return replace(answer, warnings=(hidden, *answer.warnings))


def _reading_below_the_band(
    atrial: AtrialSignals, params: AutoParams, keep: Keep, places: Places | None
) -> Reading | None:
    """Return the reading from the usual lower edge up, if its atrial rate is below a raised edge."""
    usual = replace(params, low_hz=AutoParams().low_hz)
    if params.low_hz <= usual.low_hz or isinstance(pooled := pooled_of(atrial, usual, keep), str):
        return None
    if leads.in_band(pooled.posterior.rate_hz, params)[0]:
        return None
    whole = read(atrial, usual, keep, places)
    return None if isinstance(whole, str) else whole


def _answer(
    atrial: AtrialSignals,
    live: np.ndarray,
    recording: Posterior,
    by_lead: Posterior,
    fastest: Fastest,
    params: AutoParams,
) -> Estimate:
    def spread(values: np.ndarray, where: np.ndarray, missing: float) -> np.ndarray:
        """Expand values of the live leads to all leads. Those that are not live or not `where` get `missing`."""
        everywhere = np.full((len(live), *values.shape[1:]), missing)
        everywhere[np.flatnonzero(live)[where]] = values[where]
        return everywhere

    doubts = dict(zip(np.flatnonzero(live).tolist(), leads.doubts(by_lead, params), strict=True))
    reasons = tuple(
        problem or doubts.get(lead, "the signal is flat") for lead, problem in enumerate(atrial.lead_problems)
    )
    trusted = np.array([reason is None for reason in reasons])
    has_df = leads.has_df(by_lead, params)
    lead_df_hz = spread(by_lead.rate_hz, has_df, np.nan)

    df_hz, df_interval_hz = float(recording.rate_hz[0]), tuple(recording.interval_hz[0].tolist())
    source = fastest.source
    hdf_hz, hdf_bounds_hz = (source.rate_hz, source.interval_hz) if fastest.is_driver else (df_hz, df_interval_hz)
    if fastest.rival:
        hdf_bounds_hz = (*hdf_bounds_hz, *fastest.rival.interval_hz)
    hdf_interval_hz = min(hdf_bounds_hz), max(hdf_bounds_hz)
    strength = spread(source.lead_share / source.lead_share.max(), source.lead_share > 0, 0.0)
    return Estimate(
        lead_df_hz=lead_df_hz,
        lead_quality=spread(by_lead.quality, has_df, 0.0),
        lead_trusted=trusted,
        lead_reasons=reasons,
        df_hz=df_hz,
        hdf_hz=hdf_hz,
        hdf_leads=(strength >= _SEES_DRIVER) | (trusted & (np.abs(lead_df_hz - hdf_hz) <= SAME_RATE_HZ)),
        quality=_limited(float(recording.quality[0]), df_interval_hz),
        lead_interval_hz=spread(by_lead.interval_hz, has_df, np.nan),
        df_interval_hz=df_interval_hz,
        hdf_interval_hz=hdf_interval_hz,
        driver_strength=strength,
        warnings=_warnings(df_interval_hz, hdf_hz, fastest),
        hdf_quality=_limited(fastest.trust, hdf_interval_hz),
        hdf_rival_hz=fastest.rival.rate_hz if fastest.rival else math.nan,
    )


def _limited(quality: float, interval_hz: tuple[float, float]) -> float:
    """High trust says that a rate is within `SAME_RATE_HZ` of the truth, which a wider interval would deny."""
    low_hz, high_hz = interval_hz
    return quality if high_hz - low_hz <= 2 * SAME_RATE_HZ else min(quality, MODERATE_QUALITY_CAP)


def _warnings(df_interval_hz: tuple[float, float], hdf_hz: float, fastest: Fastest) -> tuple[str, ...]:
    warnings = []
    low_hz, high_hz = df_interval_hz
    if high_hz - low_hz > leads.MAX_SPAN_HZ:
        warnings.append(f"The atrial rate is uncertain: rates from {low_hz:.1f} to {high_hz:.1f} Hz fit the signal.")
    if fastest.rival is not None:
        slow_hz, fast_hz = sorted((hdf_hz, fastest.rival.rate_hz))
        either = "a driver that conducts 2:1, or a harmonic" if fastest.rival_is_locked else "a faint source, or noise"
        warnings.append(
            f"The highest DF is uncertain. The peak at {fast_hz:.1f} Hz is either {either}, and then the highest DF "
            f"is {slow_hz:.1f} Hz. The signals do not settle which."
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
        np.full(n_leads, np.nan),
        np.zeros(n_leads),
        nowhere,
        reasons,
        math.nan,
        math.nan,
        nowhere,
        0.0,
        reason,
        hdf_quality=0.0,
    )
