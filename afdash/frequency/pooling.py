"""Turns one DF per lead into an `Estimate`, by the same rules for every published method."""

import math
from dataclasses import replace

import numpy as np

from afdash.frequency.band import HIGH_HZ, LOW_HZ, BandParams
from afdash.frequency.estimate import SAME_RATE_HZ, Estimate
from afdash.frequency.spectra import PEAK_HALF_WIDTH_HZ, PowerProfile
from afdash.metadata.leads import computed_limb_leads
from afdash.signals import AtrialSignals

AT_EDGE = "the peak is at the edge of the band"
OUT_OF_BAND = "the rate is outside the band"

# These constants were chosen by hand. docs/validation.md measures their effect on noise and on known rates.
_FALSE_DISCOVERIES = 0.01  # the chance that any lead of a white-noise recording is trusted
_MIN_CONCENTRATION = 0.15  # a trusted lead has at least this concentration of power around its DF
_MAX_RESIDUE = 0.6  # and at most this share of ventricular residue
_HDF_SHARE = 0.02  # this share of the usable leads must agree on the HDF
_WEIGHT_POWER = 3  # a lead's weight in the median is its quality to this power
_TAPER_LOSS_S = 0.3  # the taper makes a signal count as this much shorter
_NEARLY_BEST = 0.8  # of one or two leads, only one with this share of the best quality can set the HDF
_HARMONIC_HZ = 0.2  # the HDF may be a harmonic if a whole fraction of it is this near to the atrial rate


def pool(
    atrial: AtrialSignals,
    lead_df_hz: np.ndarray,
    band: BandParams,
    missing: str = AT_EDGE,
    activations_s: tuple[np.ndarray, ...] | None = None,
) -> Estimate:
    """Judge each lead's DF, then read the recording's rate and HDF. `missing` says why a DF is NaN.

    A lead's quality is the concentration of its spectrum around its own DF, times the share of its power that is not
    ventricular residue. The rate is the median of the trusted leads, weighted towards the clearest. Limb leads that
    are sums of I and II are used only if no other lead is trusted, or one lead would be counted several times.
    """
    profile = PowerProfile.of(atrial, min(band.low_hz, LOW_HZ), max(band.high_hz, HIGH_HZ))
    flat = profile.between(profile.low_hz, profile.high_hz)[:, 0] <= 0
    lead_df_hz = np.where(atrial.usable & ~flat, lead_df_hz, np.nan)
    found = np.isfinite(lead_df_hz)
    centre_hz = np.where(found, lead_df_hz, band.low_hz)[:, None]
    concentration = np.where(found, profile.concentration(centre_hz)[:, 0], 0.0)
    quality = concentration * (1 - np.clip(atrial.residue, 0, 1))
    above_noise = _above_noise(profile, centre_hz, atrial.duration_s, atrial.usable)
    doubts = {
        "the signal is flat": flat,
        missing: ~found,
        "mostly left-over ventricular activity": atrial.residue > _MAX_RESIDUE,
        "no clearer than noise at this frequency": ~above_noise | (concentration < _MIN_CONCENTRATION),
        "on the slope of stronger activity at another frequency": ~_is_peak(profile, centre_hz),
    }
    reasons = tuple(
        problem or next((doubt for doubt, leads in doubts.items() if leads[lead]), None)
        for lead, problem in enumerate(atrial.lead_problems)
    )
    trusted = np.array([reason is None for reason in reasons])
    if not trusted.any():
        reason = f"No lead has a DF that can be trusted (most often: {max(reasons, key=reasons.count)})."
        return Estimate(
            lead_df_hz, quality, trusted, reasons, math.nan, math.nan, trusted, 0.0, reason, activations_s=activations_s
        )

    recorded = atrial.usable & ~computed_limb_leads(atrial.lead_names, atrial.usable)
    voting = trusted & recorded if (trusted & recorded).any() else trusted
    values, weights = lead_df_hz[voting], quality[voting] ** _WEIGHT_POWER
    df_hz = float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
    agreeing = np.abs(values - df_hz) <= 2 * SAME_RATE_HZ
    hdf_hz = max(df_hz, _highest(values, quality[voting], int(recorded.sum())))
    return Estimate(
        lead_df_hz=lead_df_hz,
        lead_quality=quality,
        lead_trusted=trusted,
        lead_reasons=reasons,
        df_hz=df_hz,
        hdf_hz=hdf_hz,
        hdf_leads=trusted & (np.abs(lead_df_hz - hdf_hz) <= SAME_RATE_HZ),
        quality=float(np.average(quality[voting] * agreeing, weights=weights)),
        activations_s=activations_s,
        warnings=_harmonic_warning(df_hz, hdf_hz),
    )


def plain_maximum(df_hz: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the highest of these DFs, trusted or not, and which of them agree with it. NaN if there is none."""
    hdf_hz = float(np.fmax.reduce(df_hz, axis=None, initial=math.nan))
    return hdf_hz, df_hz >= hdf_hz - SAME_RATE_HZ


def with_plain_maximum(found: Estimate, lead_names: tuple[str, ...]) -> Estimate:
    """Return `found` with the highest DF of any lead as its HDF, and a warning that says what that rests on."""
    hdf_hz, leads = plain_maximum(found.lead_df_hz)
    if math.isnan(hdf_hz):
        return replace(found, plain_hdf=True)
    top = int(np.nanargmax(found.lead_df_hz))
    doubt = f", whose DF is not trusted ({found.lead_reasons[top]})" if not found.lead_trusted[top] else ""
    usual = f"{found.hdf_hz:.1f} Hz" if math.isfinite(found.hdf_hz) else "none"
    warning = f"The highest DF is the plain maximum, from lead {lead_names[top]}{doubt}. The usual rule gives {usual}."
    return replace(
        found,
        hdf_hz=hdf_hz,
        hdf_leads=leads,
        hdf_interval_hz=None,
        driver_strength=None,
        plain_hdf=True,
        hdf_quality=math.nan,
        hdf_rival_hz=math.nan,
        warnings=(warning, *found.warnings),
    )


def _above_noise(profile: PowerProfile, centre_hz: np.ndarray, duration_s: float, usable: np.ndarray) -> np.ndarray:
    """Mark the peaks that white noise would not explain, with Benjamini and Hochberg's allowance for many leads.

    In white noise a fixed window's share of the power is beta-distributed; the method chose among many windows.
    """
    from scipy.special import betaincc

    share, flat = (values[:, 0] for values in profile.share(centre_hz))
    width_hz = profile.high_hz - profile.low_hz
    bins = width_hz * (duration_s - _TAPER_LOSS_S)
    choices = 2 * width_hz / PEAK_HALF_WIDTH_HZ
    chance = np.where(usable, choices * betaincc(flat * bins, (1 - flat) * bins, share), np.inf)
    ranked = np.sort(chance[usable])
    passing = ranked[ranked <= _FALSE_DISCOVERIES * np.arange(1, len(ranked) + 1) / max(1, len(ranked))]
    return chance <= passing.max(initial=-1.0)


def _is_peak(profile: PowerProfile, centre_hz: np.ndarray) -> np.ndarray:
    """Tell whether there is more power around the DF than just below and just above, inside the band or not."""
    edges = centre_hz + PEAK_HALF_WIDTH_HZ * np.array([-3, -1, 1, 3])
    return profile.between(edges[:, :-1], edges[:, 1:]).argmax(axis=1) == 1


def _highest(df_hz: np.ndarray, quality: np.ndarray, n_usable: int) -> float:
    """Return the highest rate that enough leads share, or 0. With one or two leads, one clear lead is enough."""
    if n_usable <= 2:
        return float(df_hz[quality >= _NEARLY_BEST * quality.max()].max())
    ranked = np.sort(df_hz)
    first = np.searchsorted(ranked, ranked - SAME_RATE_HZ - 1e-9)
    shared = np.flatnonzero(np.arange(1, len(ranked) + 1) - first >= max(2, math.ceil(_HDF_SHARE * n_usable)))
    return float(np.median(ranked[first[shared[-1]] : shared[-1] + 1])) if len(shared) else 0.0


def _harmonic_warning(df_hz: float, hdf_hz: float) -> tuple[str, ...]:
    multiple = round(hdf_hz / df_hz)
    if multiple < 2 or abs(hdf_hz / multiple - df_hz) > _HARMONIC_HZ:
        return ()
    return (
        f"The highest DF is about {multiple} times the atrial rate. It may be a harmonic, or a driver that conducts "
        f"{multiple}:1; methods that look at one lead at a time cannot tell which.",
    )
