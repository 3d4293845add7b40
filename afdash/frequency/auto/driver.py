"""The fastest source that is not a by-product of slower ones."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from afdash.frequency.auto import conduction
from afdash.frequency.auto.belief import Belief, around, believe, coarse, fine_power
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model
from afdash.frequency.auto.sources import HALF_WIDTH_HZ, MANY_LEADS, Scan
from afdash.signals import AtrialSignals

_DISTINCT_HZ = 0.4  # closer rates are one rhythm
_MAX_BLOCKED_HZ = 4.8  # tissue that follows a faster rate than this is not blocking every other beat
_LOCKED = 0.65  # phase-locking value; a clean harmonic reaches 0.9, unrelated sources about 0.3
_CLEAR_PURITY = 0.3  # below it, noise alone would unlock a harmonic's phase
_FEW_LEADS_MARGIN = 1.5  # without a map there is no pattern to check a source by
_SHARPER = 0.4  # of its parent's width; a harmonic is wider than its parent
_SEEN = 0.15  # of the strongest lead's share


@dataclass(frozen=True, eq=False)
class Source:
    """A steady rhythm that some combination of the leads isolates."""

    rate_hz: float
    interval_hz: tuple[float, float]
    width_hz: float
    log_odds: float
    purity: float
    analytic: np.ndarray  # (n_samples,) its band-passed analytic signal
    pattern: np.ndarray  # (n_live,) its complex amplitude in each lead
    lead_share: np.ndarray  # (n_live,) of each lead's power

    @property
    def strength(self) -> float:
        return float(self.lead_share.mean())

    @property
    def is_widespread(self) -> bool:
        """Whether more leads see it than one faulty electrode would explain."""
        n_leads = len(self.lead_share)
        needed = 3 if n_leads >= MANY_LEADS else 2 if n_leads >= 6 else 1
        return bool(np.sum(self.lead_share >= _SEEN * self.lead_share.max()) >= needed)


@dataclass(frozen=True, eq=False)
class Fastest:
    source: Source
    is_driver: bool  # faster than the atrial rate
    two_to_one: bool = False  # taken for a driver although it is locked to half its rate
    rival: Source | None = None  # the other reading, when the evidence on 2:1 conduction is weak


def find_fastest(
    recording: Belief, shared_hz: float, scan: Scan, model: Model, atrial: AtrialSignals, params: AutoParams
) -> Fastest:
    """Climb through the peaks of purity, keeping each that the slower ones do not account for.

    `shared_hz`, if not NaN, is a faster rate that several leads show by themselves; it need not be pure.
    """
    cleaned, df_hz = scan.cleaned, recording.rate_hz[0]
    is_map = len(cleaned.signals_mv) >= MANY_LEADS
    purity, distance_hz = scan.purity, np.abs(scan.rates_hz - df_hz)
    highest = np.lib.stride_tricks.sliding_window_view(np.pad(purity, 3, mode="edge"), 7).max(axis=1)
    peaks = (purity >= highest) & (purity >= params.min_purity * (1 if is_map else _FEW_LEADS_MARGIN))
    if math.isfinite(shared_hz) and not peaks[np.abs(scan.rates_hz - shared_hz) < _DISTINCT_HZ].any():
        peaks[np.abs(scan.rates_hz - shared_hz).argmin()] = True
    peaks &= distance_hz > _DISTINCT_HZ
    peaks[[0, -1]] = False
    main, *others = _sources(np.array([distance_hz.argmin(), *np.flatnonzero(peaks)]), scan, model)
    main = replace(main, width_hz=max(main.width_hz, recording.width_hz[0]))  # a filter makes any peak look sharper
    others = [s for s in others if s.log_odds >= math.log(params.min_odds) and s.is_widespread]
    positions_mm = None if atrial.positions_mm is None else atrial.positions_mm[cleaned.live]
    laplacian = conduction.surface_laplacian(positions_mm) if is_map and others else None
    # A close call goes to the driver more often than not, unless cancelling beats may have bent the patterns.
    needed_db = conduction.DOUBT_DB * (1 if len(atrial.beats_s) else -0.5)

    fastest = Fastest(main, False)
    for source in others:
        if not df_hz + _DISTINCT_HZ < source.rate_hz <= params.high_hz:
            continue
        slower = [main, *(s for s in others if s.rate_hz < source.rate_hz and s.strength > source.strength)]
        if _is_mixture(source, slower):
            continue
        parents = [(s, order) for s in slower if (order := int(multiple_of(source.rate_hz, s.rate_hz, s.width_hz)))]
        sharper = all(source.width_hz < _SHARPER * parent.width_hz for parent, _ in parents)
        if parents and not (conduction.is_smooth(source.pattern, laplacian) if is_map else sharper):
            continue
        locked = [(parent, order) for parent, order in parents if _is_locked(source, parent, order)]
        if not locked:
            fastest = Fastest(source, True)
        elif is_map and params.two_to_one and all(n == 2 and s.rate_hz <= _MAX_BLOCKED_HZ for s, n in locked):
            phase = np.unwrap(np.angle(locked[0][0].analytic))
            evidence_db = conduction.two_to_one_db(cleaned.signals_mv, phase, laplacian)
            if evidence_db >= needed_db:
                fastest = Fastest(source, True, True, fastest.source if evidence_db < conduction.DOUBT_DB else None)
            elif evidence_db > -conduction.DOUBT_DB:
                fastest = replace(fastest, rival=source)
    return fastest


def multiple_of(rate_hz: np.ndarray | float, base_hz: float, width_hz: float) -> np.ndarray:
    """Which multiple of `base_hz` (2, 3, ...) each rate is, given the width of the peak there; 0 for none."""
    order = np.round(np.divide(rate_hz, base_hz))
    return np.where((order >= 2) & (np.abs(rate_hz - order * base_hz) <= order * (0.08 + width_hz)), order, 0)


def _sources(indices: np.ndarray, scan: Scan, model: Model) -> list[Source]:
    from scipy import fft

    cleaned = scan.cleaned
    signals, leads = scan.signals(indices), cleaned.signals_mv
    power = fine_power(cleaned, signals)
    priors = np.array([around(model, rate_hz, HALF_WIDTH_HZ) for rate_hz in scan.rates_hz[indices]])
    belief = believe(model, cleaned, model.log_odds(coarse(power)), priors + model.summits(coarse(power)), power)

    size = fft.next_fast_len(signals.shape[1] + round(2 * cleaned.fs_hz))
    detuning = (fft.fftfreq(size, 1 / cleaned.fs_hz) - belief.rate_hz[:, None]) / (2 * HALF_WIDTH_HZ)
    analytic = fft.ifft(fft.fft(signals, size) / (1 + detuning**8))[:, : signals.shape[1]]
    analytic /= np.maximum(np.linalg.norm(analytic, axis=1, keepdims=True), 1e-300)
    patterns = analytic.real @ leads.T - 1j * (analytic.imag @ leads.T)
    shares = 2 * np.abs(patterns) ** 2 / np.maximum(np.einsum("ij,ij->i", leads, leads), 1e-300)
    return [
        Source(
            float(belief.rate_hz[row]),
            tuple(belief.interval_hz[row].tolist()),
            belief.width_hz[row],
            belief.log_odds[row],
            scan.purity[index],
            analytic[row],
            patterns[row],
            shares[row],
        )
        for row, index in enumerate(indices)
    ]


def _is_locked(source: Source, parent: Source, order: int) -> bool:
    """Whether the source may be keeping in step with that multiple of the parent's phase."""
    product = source.analytic * np.abs(parent.analytic) * np.exp(-1j * order * np.angle(parent.analytic))
    return source.purity < _CLEAR_PURITY or abs(product.sum()) >= _LOCKED * np.abs(product).sum()


def _is_mixture(source: Source, slower: list[Source]) -> bool:
    """Where two rhythms meet, the tissue also gives faint lines at sums and differences of their multiples."""
    strong = [s.rate_hz for s in slower if s.strength > 5 * source.strength]
    return any(
        abs(source.rate_hz - mixed_hz) <= 0.15
        for low_hz, high_hz in itertools.combinations(sorted(strong), 2)
        for mixed_hz in (low_hz + high_hz, 2 * high_hz - low_hz)
    )
