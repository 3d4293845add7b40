"""Everything that shows how one lead's DFs came about."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import estimate, estimator_for
from afdash.analysis.df.maps import lead_organisation
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.frequency.estimate import Curve, Estimate
from afdash.frequency.published import wavelet
from afdash.frequency.registry import estimator
from afdash.frequency.scalogram import Scalogram, scalogram
from afdash.frequency.spectra import welch_psd

_SNAP_S = 0.06
_SPECTRUM_HZ = (1, 16)  # the least that a lead's spectrum shows


@dataclass(frozen=True, eq=False)
class LeadDetail:
    """One lead's activations, spectra and curves. Times count from the start of the selection."""

    activations_s: np.ndarray  # by the wavelet method
    scalogram: Scalogram
    spectrum: tuple[np.ndarray, np.ndarray]  # frequencies in Hz, and power in mV²/Hz
    curves: dict[str, list[Curve]]  # what each method has to add


def lead_detail(
    prepared: Prepared,
    lead: int,
    methods: Sequence[str],
    settings: Settings,
    cache: Cache,
    kind: Literal["gaus1", "morlet"] = "gaus1",
) -> LeadDetail:
    atrial, params = prepared.atrial, {name: settings.group(name) for name in ("wavelet", "welch", *methods)}

    def compute() -> LeadDetail:
        signal, welch = atrial.signals_mv[lead], params["welch"]
        spectrum = welch_psd(
            signal,
            atrial.fs_hz,
            segment_s=min(welch.segment_s, atrial.duration_s),
            overlap=welch.overlap,
            step_hz=welch.step_hz,
            low_hz=_SPECTRUM_HZ[0],
            high_hz=max(welch.high_hz, _SPECTRUM_HZ[1]),
        )
        # Welch's own curve would repeat the spectrum.
        explaining = [name for name in methods if atrial.usable[lead] and name != "welch"]
        explained = {name: estimator_for(prepared, name, cache).explain for name in explaining}
        return LeadDetail(
            wavelet.activations(signal[None], atrial.fs_hz, params["wavelet"])[0],
            scalogram(signal, atrial.fs_hz, params["wavelet"], kind),
            spectrum,
            {name: explain(atrial, lead, params[name]) for name, explain in explained.items() if explain},
        )

    return cache.stage("lead", (prepared.key, lead, list(methods), params, kind), compute)


def best_lead(prepared: Prepared, found: Estimate | None, cache: Cache) -> int:
    """Return the row of the lead that a method rates best. The most organised lead breaks a tie."""
    rated = (np.nan_to_num(found.lead_quality), found.lead_trusted) if found else ()
    return int(np.lexsort([lead_organisation(prepared, cache), *rated, prepared.atrial.usable])[-1])


def quick_estimate(prepared: Prepared, settings: Settings, cache: Cache) -> Estimate | None:
    """Estimate by the first chosen method that is quick and applies, without waiting for the atria to be located."""
    for name in settings.methods:
        with suppress(InputError):
            if not estimator(name).slow:
                return estimate(prepared.unlocated, name, settings, cache)
    return None


def nearest_deflection_s(prepared: Prepared, time_s: float) -> float:
    """Return where all leads together swing furthest near `time_s`: a click is moved there before it becomes a beat."""
    conditioned = prepared.conditioned
    n_samples = conditioned.signals_mv.shape[1]
    first, last = np.clip(np.round((time_s + np.array([-_SNAP_S, _SNAP_S])) * conditioned.fs_hz), 0, n_samples - 1)
    swing = np.square(conditioned.signals_mv[:, int(first) : int(last) + 1]).sum(axis=0)
    return float(first + swing.argmax()) / conditioned.fs_hz
