"""Lists the rates that a faster source may have, and measures the features by which `driver.py` judges each one.

Most features are logarithms. Each is clipped where a larger value would add no information. docs/methods/auto.md
explains them.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from afdash.frequency.auto import conduction
from afdash.frequency.auto.cleaning import STEP_HZ, Cleaned
from afdash.frequency.auto.imaging import Image
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import SpectralModel
from afdash.frequency.auto.posterior import around, coarse, fine_power, posterior_of
from afdash.frequency.auto.recording import Pooled
from afdash.frequency.auto.sources import HALF_WIDTH_HZ, MANY_LEADS, Scan
from afdash.signals import AtrialSignals

# What is available: a body-surface map with located atria, a map without them, or only a few leads.
View = Literal["located", "map", "few"]

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
DISTINCT_HZ = 0.4  # closer rates are one rhythm
_REACH_HZ = 0.3  # a peak is the highest point within this distance, and its source's rate is this near to it
_MOST_CANDIDATES = 6
# A peak is a candidate if it reaches this purity, or this share of an image's spectrum, or this many leads' votes.
_LEAST_PURITY, _LEAST_SHARE, _LEAST_VOTES = 0.03, 0.8, 1.5
_PARENT_PURITY = 0.2  # a rhythm must be this pure to make harmonics or sums that matter
_SMOOTH = 0.3  # a source in the heart has a pattern no rougher than this
_UNRELATED = 0.8  # if even the atrial rate's pattern is this rough, the positions do not say which leads are neighbours
_DOUBLE_WIDTH = 0.1  # the relative width of fibrillation's second harmonic
_ENOUGH_S = 10  # a longer signal is not counted as clearer
_PADDING_S = 2  # keeps the two ends of a signal apart in a circular filter
_VALLEY_HZ = 1.2  # the valleys of purity are sought this far to each side of a peak
_LEAST_VALLEY = 1e-3
_TYPICAL_WIDTH_HZ = 0.2
_ODDS_SCALE = 3  # log odds count in proportion up to about this size, and logarithmically beyond it
_SEVERAL_LEADS = 6  # from this many leads on, a real source shows in two of them; on a map it shows in three
_WEAKER_LEAD = 0.3  # the last of those leads should have at least this share of what the best lead has
# The ranges to which the features are clipped. The first three are ratios, clipped before the logarithm is taken.
_PURITY_RANGE, _RATIO_RANGE, _NOVELTY_RANGE = (0.05, 5), (1, 20), (1e-3, 1)
_ODDS_RANGE, _EXCESS_RANGE = (-5, 50), (-6, 3)
_PROMINENCE_RANGES = {"rival": (-4, 1), "slower": (-1, 2.5), "faster": (-1, 2.5)}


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
    """A source, with the features that speak for and against it."""

    source: Source
    features: dict[str, float]


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the driver model knows about one recording."""

    view: View
    main: Candidate  # at the atrial rate
    faster: tuple[Candidate, ...]  # slowest first
    clarity: dict[str, float]  # features of the recording that say how well a faint source would show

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
        """Measure it. `lead_hz` has each live lead's DF if that is trusted and above the atrial rate, or else NaN."""
        cleaned, scan, recording = pooled.cleaned, pooled.scan, pooled.posterior
        is_map, df_hz = len(cleaned.signals_mv) >= MANY_LEADS, float(recording.rate_hz[0])
        main, *faster = _sources(_candidate_indices(scan, images, lead_hz, df_hz, params), scan, pooled.model)
        main = replace(main, width_hz=max(main.width_hz, recording.width_hz[0]))  # a filter sharpens any peak
        positions_mm = None if atrial.positions_mm is None else atrial.positions_mm[cleaned.live]
        laplacian = conduction.surface_laplacian(positions_mm) if is_map else None
        context = _Context(scan, images, laplacian, lead_hz, df_hz, params)
        at_rate = Candidate(main, context.own_features(main))
        if laplacian is not None and conduction.roughness(main.pattern, laplacian) > _UNRELATED:
            context = replace(context, laplacian=None)
        candidates = [
            Candidate(source, context.own_features(source) | context.by_product_features(source))
            for source in faster
            if df_hz + DISTINCT_HZ < source.rate_hz <= params.high_hz
        ]
        clarity = {
            "seconds": math.log(min(cleaned.effective_s, _ENOUGH_S) / _ENOUGH_S),
            "depth": images["sharp"].depth if images else 0.0,
        }
        view: View = "located" if images else "map" if is_map else "few"
        return cls(view, at_rate, tuple(candidates), clarity)


def _peaks(values: np.ndarray, least: float) -> np.ndarray:
    from scipy.ndimage import maximum_filter1d

    highest = maximum_filter1d(values, 2 * round(_REACH_HZ / STEP_HZ) + 1, mode="nearest")
    return np.flatnonzero((values >= np.maximum(highest, least))[1:-1]) + 1


def _candidate_indices(
    scan: Scan, images: dict[str, Image], lead_hz: np.ndarray, df_hz: float, params: AutoParams
) -> np.ndarray:
    """Return the indices of the atrial rate and of faster peaks: of purity, of the images, or of the leads' DFs."""
    rates_hz, merit = scan.rates_hz, np.log(scan.purity + 1e-9)
    peaks = _peaks(scan.purity, _LEAST_PURITY)
    for image in images.values():
        share = image.highest_share(rates_hz)
        peaks, merit = np.r_[peaks, _peaks(share, _LEAST_SHARE)], merit + np.log(share)
    votes = np.maximum(1 - ((rates_hz[:, None] - lead_hz[np.isfinite(lead_hz)]) / HALF_WIDTH_HZ) ** 2, 0).sum(axis=1)
    peaks = np.r_[peaks, _peaks(votes, _LEAST_VOTES)]
    chosen = [int(np.abs(rates_hz - df_hz).argmin())]
    for peak in peaks[np.argsort(-merit[peaks], kind="stable")]:
        apart = np.abs(rates_hz[chosen] - rates_hz[peak]).min() > DISTINCT_HZ + 1e-6
        if apart and df_hz < rates_hz[peak] <= params.high_hz and len(chosen) <= _MOST_CANDIDATES:
            chosen.append(int(peak))
    return np.sort(chosen)


def _analytic(signals: np.ndarray, rates_hz: np.ndarray, cleaned: Cleaned) -> np.ndarray:
    """Band-pass each signal around its rate with an eighth-order Butterworth gain, as an analytic signal of norm 1."""
    from scipy import fft

    size = fft.next_fast_len(signals.shape[1] + round(_PADDING_S * cleaned.fs_hz))
    detuning = ((fft.fftfreq(size, 1 / cleaned.fs_hz) - rates_hz[:, None]) / (2 * HALF_WIDTH_HZ)) ** 2
    analytic = fft.ifft(fft.fft(signals, size) / (1 + (detuning * detuning) ** 2))[:, : signals.shape[1]]
    return analytic / np.maximum(np.linalg.norm(analytic, axis=1, keepdims=True), 1e-300)


def _sources(indices: np.ndarray, scan: Scan, model: SpectralModel) -> list[Source]:
    cleaned = scan.cleaned
    signals, leads = scan.signals(indices), cleaned.signals_mv
    power = fine_power(cleaned, signals)
    priors = np.array([around(model, rate_hz, _REACH_HZ) for rate_hz in scan.rates_hz[indices]])
    posterior = posterior_of(model, cleaned, model.log_odds(coarse(power)), priors, power)
    analytic = _analytic(signals, posterior.rate_hz, cleaned)
    patterns = analytic.real @ leads.T - 1j * (analytic.imag @ leads.T)
    shares = 2 * np.abs(patterns) ** 2 / np.maximum(np.einsum("ij,ij->i", leads, leads), 1e-300)
    return [
        Source(
            float(posterior.rate_hz[row]),
            tuple(posterior.interval_hz[row].tolist()),
            posterior.width_hz[row],
            posterior.log_odds[row],
            scan.purity[index],
            analytic[row],
            patterns[row],
            shares[row],
        )
        for row, index in enumerate(indices)
    ]


def _locking(analytic: np.ndarray, parents: np.ndarray, orders: tuple[int, ...]) -> float:
    """Return the phase-locking value, from 0 to 1, between a signal and a sum of multiples of the parents' phases."""
    product = analytic * np.abs(parents).min(axis=0) * np.exp(-1j * (np.array(orders) @ np.angle(parents)))
    return float(abs(product.sum()) / max(np.abs(product).sum(), 1e-300))


def _log(value: float, low: float, high: float) -> float:
    return math.log(min(max(value, low), high))


@dataclass(frozen=True, eq=False)
class _Context:
    """The parts of a recording that are needed to measure the features of a candidate."""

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

    def own_features(self, source: Source) -> dict[str, float]:
        """Measure how clearly a source stands out, and whether it looks like something in the heart."""
        rate_hz, shares = source.rate_hz, np.sort(source.lead_share)[::-1] + 1e-300
        offsets_hz = self.scan.rates_hz - rate_hz
        valleys = [
            self.scan.purity[(side * offsets_hz > 0) & (side * offsets_hz < _VALLEY_HZ)].min(initial=1)
            for side in (-1, 1)
        ]
        n_seeing = 3 if len(shares) >= MANY_LEADS else 2 if len(shares) >= _SEVERAL_LEADS else 1
        roughness = 0 if self.laplacian is None else conduction.roughness(source.pattern, self.laplacian)
        features = {
            "purity": _log(source.purity / _PARENT_PURITY, *_PURITY_RANGE),
            "dip_below": _log(source.purity / max(valleys[0], _LEAST_VALLEY), *_RATIO_RANGE),
            "dip_above": _log(source.purity / max(valleys[1], _LEAST_VALLEY), *_RATIO_RANGE),
            "odds": math.asinh(np.clip(source.log_odds - math.log(self.params.min_odds), *_ODDS_RANGE) / _ODDS_SCALE),
            "width": math.log(source.width_hz / _TYPICAL_WIDTH_HZ),
            "few_leads": _log(_WEAKER_LEAD * shares[0] / shares[n_seeing - 1], *_RATIO_RANGE),
            "leads": math.sqrt(np.mean(np.abs(self.lead_hz - rate_hz) <= HALF_WIDTH_HZ)),
            "roughness": max(roughness - _SMOOTH, 0),
        }
        for name, image in self.images.items():
            for (other, limits), value in zip(_PROMINENCE_RANGES.items(), image.prominence(rate_hz), strict=True):
                features[f"{name}_over_{other}"] = float(np.clip(value, *limits))
        return features

    def by_product_features(self, source: Source) -> dict[str, float]:
        """Measure whether slower rhythms may have made it: as a harmonic, or as the sum or difference of two."""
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
        features = {
            "near_double": math.exp(-0.5 * (math.log(ratio / 2) / _DOUBLE_WIDTH) ** 2),
            "beyond_double": max(math.log(ratio / 2), 0),
            "half_purity": self._purity(rate_hz / 2),
            "third_purity": self._purity(rate_hz / 3),
            "double": parents[0] * _locking(source.analytic, half, (2,)),
            "triple": parents[1] * _locking(source.analytic, third, (3,)),
            "mixture": max(mixtures, default=0.0),
            "novelty": _log(conduction.novelty(patterns), *_NOVELTY_RANGE),
            "rotation": conduction.rotation(patterns[0]),
            "excess": float(np.clip(conduction.excess(on_skin), *_EXCESS_RANGE)),
        }
        if self.images:
            features["atrial_excess"] = float(
                np.clip(conduction.excess(self.images["sharp"].on_atria(patterns)), *_EXCESS_RANGE)
            )
        return features
