"""The fastest source that is not a by-product of slower ones."""

import itertools
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.belief import around, believe, coarse, fine_power
from afdash.frequency.auto.cleaning import Cleaned
from afdash.frequency.auto.conduction import Doubling
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model
from afdash.frequency.auto.sources import HALF_WIDTH_HZ, MANY_LEADS, Components, Scan

_DISTINCT_HZ = 0.4  # closer rates are one rhythm
_MAX_BLOCKED_HZ = 5.2  # tissue that follows a faster rate than this is not blocking every other beat
_LOCKED = 0.65  # phase-locking value; a clean harmonic reaches 0.9, unrelated sources about 0.3
_CLEAR_PURITY = 0.3  # below it, noise alone would unlock a harmonic's phase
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
    lead_share: np.ndarray  # (n_live,) of each lead's power

    @classmethod
    def at(cls, index: int, scan: Scan, components: Components, cleaned: Cleaned, model: Model) -> "Source":
        from scipy import fft

        signal = scan.filters[index] @ components.signals
        power = fine_power(cleaned, signal[None])
        prior = around(model, scan.rates_hz[index], HALF_WIDTH_HZ)
        belief = believe(model, cleaned, model.log_odds(coarse(power)), prior, power)
        rate_hz, (low_hz, high_hz) = belief.rate_hz[0], belief.interval_hz[0]
        size = fft.next_fast_len(len(signal) + round(2 * cleaned.fs_hz))
        detuning = (fft.fftfreq(size, 1 / cleaned.fs_hz) - rate_hz) / (2 * HALF_WIDTH_HZ)
        analytic = fft.ifft(fft.fft(signal, size) / (1 + detuning**8))[: len(signal)]
        leads = cleaned.signals_mv
        explained = 2 * ((leads @ analytic.real) ** 2 + (leads @ analytic.imag) ** 2) / np.sum(np.abs(analytic) ** 2)
        share = explained / np.maximum(np.einsum("ij,ij->i", leads, leads), 1e-300)
        width_hz, log_odds, purity = belief.width_hz[0], belief.log_odds[0], scan.purity[index]
        return cls(float(rate_hz), (float(low_hz), float(high_hz)), width_hz, log_odds, purity, analytic, share)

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
    doubtful_hz: float | None = None  # a faster line that was taken for a harmonic, but narrowly


def find_fastest(
    df_hz: float,
    scan: Scan,
    components: Components,
    cleaned: Cleaned,
    model: Model,
    positions_mm: np.ndarray | None,
    params: AutoParams,
) -> Fastest:
    """Climb through the peaks of purity, keeping each that the slower ones do not account for."""
    purity, rates_hz = scan.purity, scan.rates_hz
    padded = np.pad(purity, 3, mode="edge")
    highest = np.lib.stride_tricks.sliding_window_view(padded, 7).max(axis=1)
    peaks = (purity >= highest) & (purity >= params.min_purity) & (np.abs(rates_hz - df_hz) > _DISTINCT_HZ)
    peaks[[0, -1]] = False
    sources = [Source.at(index, scan, components, cleaned, model) for index in np.flatnonzero(peaks)]
    sources = [s for s in sources if s.log_odds >= np.log(params.min_odds) and s.is_widespread]
    main = Source.at(int(np.abs(rates_hz - df_hz).argmin()), scan, components, cleaned, model)
    is_map = len(cleaned.signals_mv) >= MANY_LEADS

    fastest = Fastest(main, False)
    for source in sources:
        if not df_hz + _DISTINCT_HZ < source.rate_hz <= params.high_hz:
            continue
        slower = [s for s in sources if s.rate_hz < source.rate_hz and s.strength > source.strength]
        if _is_mixture(source, [main, *slower]):
            continue
        parents = [(s, order) for s in (main, *slower) if (order := _harmonic_order(source, s, is_map))]
        if not parents:
            fastest = Fastest(source, True)
        elif is_map and params.two_to_one and all(n == 2 and s.rate_hz <= _MAX_BLOCKED_HZ for s, n in parents):
            cycle = np.exp(1j * np.angle(parents[0][0].analytic))
            doubling = Doubling.of(cleaned.signals_mv, cycle, positions_mm)
            if doubling.is_driver:
                fastest = Fastest(source, True, two_to_one=True)
    return fastest


def multiple_of(rate_hz: np.ndarray | float, base_hz: float, width_hz: float) -> np.ndarray:
    """Which multiple of `base_hz` (2, 3, ...) each rate is, given the width of the peak there; 0 for none."""
    order = np.round(np.divide(rate_hz, base_hz))
    return np.where((order >= 2) & (np.abs(rate_hz - order * base_hz) <= order * (0.08 + width_hz)), order, 0)


def _harmonic_order(source: Source, parent: Source, is_map: bool) -> int:
    """As `multiple_of`, except that on a map a clear source whose phase runs free of the parent's is its own."""
    order = int(multiple_of(source.rate_hz, parent.rate_hz, parent.width_hz))
    if order and is_map and source.purity >= _CLEAR_PURITY:
        product = source.analytic * np.abs(parent.analytic) * np.exp(-1j * order * np.angle(parent.analytic))
        return order if abs(product.sum()) >= _LOCKED * np.abs(product).sum() else 0
    return order


def _is_mixture(source: Source, slower: list[Source]) -> bool:
    """Where two rhythms meet, the tissue also gives faint lines at sums and differences of their multiples."""
    strong = [s.rate_hz for s in slower if s.strength > 5 * source.strength]
    return any(
        abs(source.rate_hz - mixed_hz) <= 0.15
        for low_hz, high_hz in itertools.combinations(sorted(strong), 2)
        for mixed_hz in (low_hz + high_hz, 2 * high_hz - low_hz)
    )
