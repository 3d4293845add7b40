"""Every rate that a faster source may have, with what speaks for and against it. `driver` weighs that.

A clue is mostly a logarithm, cut off where it says no more. docs/methods/auto.md explains them.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from afdash.frequency.auto import conduction
from afdash.frequency.auto.belief import around, believe, coarse, fine_power
from afdash.frequency.auto.cleaning import Cleaned
from afdash.frequency.auto.imaging import Image
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model
from afdash.frequency.auto.recording import Pooled
from afdash.frequency.auto.sources import HALF_WIDTH_HZ, MANY_LEADS, Scan
from afdash.signals import AtrialSignals

View = Literal["located", "map", "few"]  # what the leads can show

DISTINCT_HZ = 0.4  # closer rates are one rhythm
_REACH_HZ = 0.3  # a peak is the highest this far around, and its source's rate is this near
_MOST_CANDIDATES = 6
_LEAST_PURITY, _LEAST_SHARE = 0.03, 0.8  # a fainter peak is not worth weighing
_PARENT_PURITY = 0.2
_SMOOTH = 0.3  # a source in the heart has a pattern no rougher than this
_UNRELATED = 0.8  # if even the atrial rate's pattern is this rough, the positions do not say which leads are neighbours
_HUMP = 0.1  # the relative width of fibrillation's second harmonic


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


@dataclass(frozen=True, eq=False)
class Candidate:
    source: Source
    clues: dict[str, float]


@dataclass(frozen=True, eq=False)
class Evidence:
    view: View
    main: Candidate  # at the atrial rate
    faster: tuple[Candidate, ...]  # slowest first
    clarity: dict[str, float]  # of the recording: how well a faint source would show

    @property
    def readings(self) -> tuple[Candidate, ...]:
        return self.main, *self.faster

    @classmethod
    def of(
        cls,
        pooled: Pooled,
        images: dict[str, Image],
        lead_hz: np.ndarray,
        atrial: AtrialSignals,
        params: AutoParams,
    ) -> "Evidence":
        """`lead_hz` has the DF of each live lead, NaN unless it is trusted and surely above the atrial rate."""
        cleaned, scan, recording = pooled.cleaned, pooled.scan, pooled.belief
        is_map, df_hz = len(cleaned.signals_mv) >= MANY_LEADS, float(recording.rate_hz[0])
        main, *faster = _sources(_worth_weighing(scan, images, lead_hz, df_hz, params), scan, pooled.model)
        main = replace(main, width_hz=max(main.width_hz, recording.width_hz[0]))  # a filter sharpens any peak
        positions_mm = None if atrial.positions_mm is None else atrial.positions_mm[cleaned.live]
        laplacian = conduction.surface_laplacian(positions_mm) if is_map else None
        context = _Context(scan, images, laplacian, lead_hz, df_hz, params)
        at_rate = Candidate(main, context.own_clues(main))
        if laplacian is not None and conduction.roughness(main.pattern, laplacian) > _UNRELATED:
            context = replace(context, laplacian=None)
        candidates = [
            Candidate(source, context.own_clues(source) | context.by_product_clues(source))
            for source in faster
            if df_hz + DISTINCT_HZ < source.rate_hz <= params.high_hz
        ]
        clarity = {
            "seconds": math.log(min(cleaned.effective_s, 10) / 10),
            "depth": images["sharp"].depth if images else 0.0,
        }
        view: View = "located" if images else "map" if is_map else "few"
        return cls(view, at_rate, tuple(candidates), clarity)


def _peaks(values: np.ndarray, least: float) -> np.ndarray:
    from scipy.ndimage import maximum_filter1d

    highest = maximum_filter1d(values, 7, mode="nearest")
    return np.flatnonzero((values >= np.maximum(highest, least))[1:-1]) + 1


def _worth_weighing(
    scan: Scan, images: dict[str, Image], lead_hz: np.ndarray, df_hz: float, params: AutoParams
) -> np.ndarray:
    """Indices of rates: the atrial rate, then faster peaks of the image or of purity, and what several leads show."""
    rates_hz, merit = scan.rates_hz, np.log(scan.purity + 1e-9)
    peaks = _peaks(scan.purity, _LEAST_PURITY)
    for image in images.values():
        share = image.highest_share(rates_hz)
        peaks, merit = np.r_[peaks, _peaks(share, _LEAST_SHARE)], merit + np.log(share)
    votes = np.maximum(1 - ((rates_hz[:, None] - lead_hz[np.isfinite(lead_hz)]) / HALF_WIDTH_HZ) ** 2, 0).sum(axis=1)
    peaks = np.r_[peaks, _peaks(votes, 1.5)]
    chosen = [int(np.abs(rates_hz - df_hz).argmin())]
    for peak in peaks[np.argsort(-merit[peaks], kind="stable")]:
        apart = np.abs(rates_hz[chosen] - rates_hz[peak]).min() > DISTINCT_HZ + 1e-6
        if apart and df_hz < rates_hz[peak] <= params.high_hz and len(chosen) <= _MOST_CANDIDATES:
            chosen.append(int(peak))
    return np.sort(chosen)


def _analytic(signals: np.ndarray, rates_hz: np.ndarray, cleaned: Cleaned) -> np.ndarray:
    from scipy import fft

    size = fft.next_fast_len(signals.shape[1] + round(2 * cleaned.fs_hz))
    detuning = ((fft.fftfreq(size, 1 / cleaned.fs_hz) - rates_hz[:, None]) / (2 * HALF_WIDTH_HZ)) ** 2
    analytic = fft.ifft(fft.fft(signals, size) / (1 + (detuning * detuning) ** 2))[:, : signals.shape[1]]
    return analytic / np.maximum(np.linalg.norm(analytic, axis=1, keepdims=True), 1e-300)


def _sources(indices: np.ndarray, scan: Scan, model: Model) -> list[Source]:
    cleaned = scan.cleaned
    signals, leads = scan.signals(indices), cleaned.signals_mv
    power = fine_power(cleaned, signals)
    priors = np.array([around(model, rate_hz, _REACH_HZ) for rate_hz in scan.rates_hz[indices]])
    belief = believe(model, cleaned, model.log_odds(coarse(power)), priors, power)
    analytic = _analytic(signals, belief.rate_hz, cleaned)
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


def _locking(analytic: np.ndarray, parents: np.ndarray, orders: tuple[int, ...]) -> float:
    """0-1: how well a signal keeps in step with this sum of multiples of the parents' phases."""
    product = analytic * np.abs(parents).min(axis=0) * np.exp(-1j * (np.array(orders) @ np.angle(parents)))
    return float(abs(product.sum()) / max(np.abs(product).sum(), 1e-300))


def _log(value: float, low: float, high: float) -> float:
    return math.log(min(max(value, low), high))


@dataclass(frozen=True, eq=False)
class _Context:
    """What the clues of every candidate are measured against."""

    scan: Scan
    images: dict[str, Image]
    laplacian: np.ndarray | None
    lead_hz: np.ndarray
    df_hz: float
    params: AutoParams

    def _purity(self, rate_hz: float) -> float:
        return float(np.interp(rate_hz, self.scan.rates_hz, self.scan.purity, left=0))

    def _isolated(self, rates_hz: np.ndarray) -> np.ndarray:
        nearest = np.abs(self.scan.rates_hz - rates_hz[:, None]).argmin(axis=1)
        return _analytic(self.scan.signals(nearest), rates_hz, self.scan.cleaned)

    def own_clues(self, source: Source) -> dict[str, float]:
        """How clearly it stands out, and whether it looks like something in the heart."""
        rate_hz, shares = source.rate_hz, np.sort(source.lead_share)[::-1] + 1e-300
        offsets_hz = self.scan.rates_hz - rate_hz
        valleys = [
            self.scan.purity[(side * offsets_hz > 0) & (side * offsets_hz < 1.2)].min(initial=1) for side in (-1, 1)
        ]
        witnesses = 3 if len(shares) >= MANY_LEADS else 2 if len(shares) >= 6 else 1
        roughness = 0 if self.laplacian is None else conduction.roughness(source.pattern, self.laplacian)
        clues = {
            "purity": _log(source.purity / _PARENT_PURITY, 0.05, 5),
            "dip_below": _log(source.purity / max(valleys[0], 1e-3), 1, 20),
            "dip_above": _log(source.purity / max(valleys[1], 1e-3), 1, 20),
            "odds": math.asinh(np.clip(source.log_odds - math.log(self.params.min_odds), -5, 50) / 3),
            "width": math.log(source.width_hz / 0.2),
            "lonely": max(_log(0.3 * shares[0] / shares[witnesses - 1], 1, 20), 0),
            "leads": math.sqrt(np.mean(np.abs(self.lead_hz - rate_hz) <= HALF_WIDTH_HZ)),
            "rough": max(roughness - _SMOOTH, 0),
        }
        for name, image in self.images.items():
            standing = np.clip(image.standing(rate_hz), (-4, -1, -1), (1, 2.5, 2.5)).tolist()
            clues |= {f"{name}_over_{what}": x for what, x in zip(("rival", "slower", "faster"), standing, strict=True)}
        return clues

    def by_product_clues(self, source: Source) -> dict[str, float]:
        """Whether slower rhythms may have made it: as a harmonic, or as a sum or difference where two of them meet."""
        rate_hz, ratio = source.rate_hz, source.rate_hz / self.df_hz
        half, third = self._isolated(rate_hz / np.array([2, 3]))[:, None]
        parents = [min(self._purity(rate_hz / order) / _PARENT_PURITY, 1) for order in (2, 3)]
        peaks = _peaks(self.scan.purity, _PARENT_PURITY)
        slower_hz = self.scan.rates_hz[peaks][self.scan.rates_hz[peaks] < rate_hz - DISTINCT_HZ]
        mixtures = [
            _locking(source.analytic, self._isolated(np.array(pair)), orders)
            for pair in itertools.combinations(slower_hz, 2)
            for orders in ((1, 1), (-1, 2))
            if abs(np.dot(pair, orders) - rate_hz) <= _REACH_HZ
        ]
        patterns = conduction.multiples(self.scan.cleaned.signals_mv, np.unwrap(np.angle(half[0])))
        on_skin = np.abs(patterns if self.laplacian is None else patterns @ self.laplacian.T) ** 2
        clues = {
            "near_double": math.exp(-0.5 * (math.log(ratio / 2) / _HUMP) ** 2),
            "beyond_double": max(math.log(ratio / 2), 0),
            "half_purity": self._purity(rate_hz / 2),
            "third_purity": self._purity(rate_hz / 3),
            "double": parents[0] * _locking(source.analytic, half, (2,)),
            "triple": parents[1] * _locking(source.analytic, third, (3,)),
            "mixture": max(mixtures, default=0.0),
            "novelty": _log(conduction.novelty(patterns), 1e-3, 1),
            "rotation": conduction.rotation(patterns[0]),
            "excess": float(np.clip(conduction.excess(on_skin), -6, 3)),
        }
        if self.images:
            clues["atrial_excess"] = float(np.clip(conduction.excess(self.images["sharp"].on_atria(patterns)), -6, 3))
        return clues
