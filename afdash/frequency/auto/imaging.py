"""Estimates spectra on the atria. A driver that is the top peak in no lead can be the top peak where it is."""

from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.cleaning import STEP_HZ, Cleaned
from afdash.frequency.auto.places import Places
from afdash.locating.sphere import MIN_LEADS, SphereFit, Whitened

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
# Each image's lambda is a multiple of the likeliest. Detail shows a small driver, and smoothing shows one in noise.
_LAMBDAS = {"sharp": 0.1, "smooth": 2.0}
_BLUR_HZ = 0.17  # the sigma of the Gaussian that smooths the spectra over frequency
_OWN_HZ, _FLANK_HZ = 0.45, 1.25  # a peak reaches to the first distance, and its flanks from there to the second
_FOCUS = 4  # places are weighted by this power of a rate's share, so that the clearest ones decide


@dataclass(frozen=True, eq=False)
class Image:
    """The spectra of an inverse solution at one lambda."""

    places: Places
    inverse: np.ndarray  # (n_places, n_live)
    freqs_hz: np.ndarray
    shares: np.ndarray  # (n_places, n_freqs): each place's smoothed spectrum, with a mean of 1
    depth: float  # the decades between the strongest pattern and the noise: how much detail can be seen

    def highest_share(self, rates_hz: np.ndarray) -> np.ndarray:
        """Return for each rate the largest share that it has anywhere."""
        return np.interp(rates_hz, self.freqs_hz, self.shares.max(axis=0))

    def prominence(self, rate_hz: float) -> tuple[float, float, float]:
        """Return the log of a rate's power over the best other peak and over each flank, where it is clearest."""
        offsets_hz = self.freqs_hz - rate_hz
        own = self.shares[:, np.abs(offsets_hz).argmin()]
        weights = own**_FOCUS / np.sum(own**_FOCUS)
        flanks = ((side * offsets_hz > _OWN_HZ) & (side * offsets_hz < _FLANK_HZ) for side in (-1, 1))
        others = [self.shares[:, np.abs(offsets_hz) > _OWN_HZ + STEP_HZ].max(axis=1)]
        others += [self.shares[:, flank].mean(axis=1) if flank.any() else own for flank in flanks]
        rival, slower, faster = (float(weights @ np.log(own / other)) for other in others)
        return rival, slower, faster

    def on_atria(self, patterns: np.ndarray) -> np.ndarray:
        """Turn (n, n_live) patterns on the skin into their (n, n_places) power on the atria."""
        return np.abs(patterns @ self.inverse.T) ** 2 @ self.places.blur


def images_of(cleaned: Cleaned, places: Places | None) -> dict[str, Image]:
    """Make a sharp and a smooth image. There are none without places, or if too few live leads see them."""
    from scipy.ndimage import gaussian_filter1d

    if places is None or (used := np.isfinite(places.lead_field[cleaned.live, 0])).sum() < MIN_LEADS:
        return {}
    coefficients = cleaned.coefficients[used]
    tilted = (coefficients * np.sqrt(cleaned.freqs_hz)).reshape(len(coefficients), -1)
    data = Whitened.of((tilted @ tilted.conj().T).real)
    fit = SphereFit.of(places.lead_field[cleaned.live][used], data)

    def image(lam: float) -> Image:
        inverse = np.zeros((len(places.blur), len(used)))
        inverse[:, used] = fit.inverse(lam) @ data.matrix
        power = np.mean(np.abs(np.tensordot(inverse[:, used], coefficients, 1)) ** 2, axis=1)
        power = gaussian_filter1d(places.blur @ power, _BLUR_HZ / STEP_HZ) + 1e-300
        shares = power / power.mean(axis=1, keepdims=True)
        return Image(places, inverse, cleaned.freqs_hz, shares, -float(np.log10(fit.lam)))

    return {name: image(factor * fit.lam) for name, factor in _LAMBDAS.items()}
