"""Which activation rates are really present on the atria, as opposed to noise and harmonics."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from afdash.ecgi.regions import Tissue
from afdash.ecgi.spectra import Spectra, peaks_only
from afdash.support.progress import checkpoint

SAME_RATE_HZ = 0.5
CLEAREST = 0.98  # the quantile of the surface that stands for the place where a rate is clearest
_ABOVE_NOISE = 4.0  # a peak has this many times the median power of its spectrum
_HARMONIC_HZ = 0.3

# How far a rate must stand above every other peak where it is clearest. Slightly below will do, as blur dilutes it.
_LEAST_LEAD_DB = -2.0
_LEAST_DOUBLE_LEAD_DB = -5.5  # for twice a slower rate, which has the further test below
_LEAST_MULTIPLE_LEAD_DB = 4.0  # for three or more times a slower rate
# The harmonics of one wave fall off smoothly, so the second lies near the mean of the first and third, in decibels.
# Under 2:1 conduction the fast tissue adds to the second alone. More is asked of a very fast one: such drivers are
# rare, and the third harmonic of a fast wave is weak anyway.
_DOUBLE_HZ, _LEAST_DOUBLE_EXCESS_DB = (9.0, 10.5), (3.0, 6.0)
_SUSPECT_DB = 1.5  # harmonics and small drivers both fall short of that by this much


@dataclass(frozen=True)
class Rates:
    hz: tuple[float, ...]  # slowest first
    fastest_is_double: bool  # of a slower rate, as under 2:1 conduction
    suspect_hz: float | None  # a faster peak that was set aside as a second harmonic, but may be a small driver

    def up_to(self, fastest_hz: float) -> "Rates":
        """With a fastest rate that is known from other evidence."""
        if self.hz and abs(self.hz[-1] - fastest_hz) <= SAME_RATE_HZ:
            return self
        return Rates((*(hz for hz in self.hz if hz < fastest_hz - SAME_RATE_HZ), fastest_hz), False, None)


def find_rates(spectra: Spectra, lambdas: np.ndarray, tissue: Tissue, smoothing_mm: float) -> Rates:
    """The rates that are, or almost are, the highest peak somewhere at these lambdas."""
    band_hz = spectra.frequencies_hz
    smooth = tissue.smoother(smoothing_mm)
    wide = np.zeros((len(tissue.shares), len(spectra.wide_hz)))
    for lam in lambdas:
        checkpoint()
        smoothed = smooth(spectra.relative_power(lam, wide=True))
        wide += smoothed / np.maximum(smoothed[:, : len(band_hz)].max(axis=1, keepdims=True), 1e-30)
    power = wide[:, : len(band_hz)]
    peaks = peaks_only(power)
    peaks[peaks < _ABOVE_NOISE * np.median(power, axis=1, keepdims=True)] = 0
    near = ndimage.maximum_filter1d(peaks, 3, axis=1)

    leads_db: dict[float, float] = {}
    for index in np.argsort(-(tissue.shares @ peaks)):
        hz = float(band_hz[index])
        if all(abs(hz - other) > SAME_RATE_HZ for other in leads_db):
            rivals = power[:, np.abs(band_hz - hz) > SAME_RATE_HZ].max(axis=1)
            lead_db = float(tissue.quantile(_decibels(near[:, index]) - _decibels(rivals), CLEAREST))
            if lead_db >= _LEAST_DOUBLE_LEAD_DB:
                leads_db[hz] = lead_db

    rates: list[float] = []
    is_double, suspect_hz = False, None
    for hz, lead_db in sorted(leads_db.items()):
        multiples = {_multiple(hz, slower_hz) for slower_hz in rates}
        if 2 in multiples:
            excess_db = _double_excess_db(wide, spectra.wide_hz, hz, tissue)
            least_db = float(np.interp(hz, _DOUBLE_HZ, _LEAST_DOUBLE_EXCESS_DB))
            real = excess_db >= least_db
            suspect_hz = hz if excess_db >= least_db - _SUSPECT_DB else suspect_hz
        else:
            real = lead_db >= (_LEAST_MULTIPLE_LEAD_DB if any(multiples) else _LEAST_LEAD_DB)
        if real:
            rates.append(hz)
            is_double, suspect_hz = 2 in multiples, None
    return Rates(tuple(rates), is_double, suspect_hz)


def _multiple(hz: float, slower_hz: float) -> int:
    """Which whole multiple one rate is of another, or 0."""
    times = round(hz / slower_hz)
    return times if abs(hz - times * slower_hz) <= _HARMONIC_HZ else 0


def _double_excess_db(power: np.ndarray, frequencies_hz: np.ndarray, hz: float, tissue: Tissue) -> float:
    """How far the peak at `hz` stands above those at half and one and a half times it, where it is clearest."""
    first, second, third = (
        _decibels(power[:, np.abs(frequencies_hz - times * hz / 2) <= _HARMONIC_HZ].max(axis=1)) for times in (1, 2, 3)
    )
    clearest = second - first >= tissue.quantile(second - first, 2 * CLEAREST - 1)
    return float(np.median((second - (first + third) / 2)[clearest]))


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + 1e-30)
