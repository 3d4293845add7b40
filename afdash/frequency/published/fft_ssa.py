"""DF as the highest FFT peak after SSA (`FFT_ssa` of Cabasson et al.).

The choices that the paper leaves open are those of `ssa` and `fft_raw`.
"""

from dataclasses import dataclass

from afdash.frequency.band import require
from afdash.frequency.estimate import Curve, Estimate, Estimator
from afdash.frequency.pooling import pool
from afdash.frequency.published import citations
from afdash.frequency.published.fft_raw import GridParams, amplitude_spectrum, fft_peak_hz
from afdash.frequency.published.ssa import SsaParams, after_ssa, ssa
from afdash.signals import AtrialSignals


@dataclass(frozen=True)
class FftSsaParams(SsaParams, GridParams):
    """Settings of `fft-ssa`."""


def estimate(atrial: AtrialSignals, params: FftSsaParams) -> Estimate:
    require("fft-ssa", atrial, params.high_hz)
    df_hz = after_ssa(lambda leads: fft_peak_hz(leads, atrial.fs_hz, params), atrial.signals_mv, atrial.fs_hz, params)
    return pool(atrial, df_hz, params)


def explain(atrial: AtrialSignals, lead: int, params: FftSsaParams) -> list[Curve]:
    require("fft-ssa", atrial, params.high_hz)
    freqs_hz, amplitude = amplitude_spectrum(ssa(atrial.signals_mv[[lead]], atrial.fs_hz, params), atrial.fs_hz, params)
    return [Curve("Amplitude spectrum", "frequency", freqs_hz, amplitude[0], "Amplitude (mV)")]


ESTIMATOR = Estimator(
    "fft-ssa",
    "FFT after SSA",
    "The strongest spectral peak once the signal is reduced to its main oscillation.",
    citations.CABASSON,
    FftSsaParams,
    estimate,
    explain,
)
