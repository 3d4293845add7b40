"""The published estimators against their plain versions. Only ours also judge the quality of each lead."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from afdash.frequency.band import frequency_grid
from afdash.frequency.registry import estimator
from afdash.signals import AtrialSignals
from afdash.studies import phase_breaks
from benchmarks.harness import Row, best_time
from testkit import plain_estimators as plain
from testkit.waves import sawteeth


def _ours(name: str, atrial: AtrialSignals, values: dict, repeats: int = 5) -> tuple[float, np.ndarray]:
    method = estimator(name)
    compute = partial(method.estimate, atrial, method.params(**values))
    df_hz = compute().lead_df_hz
    return best_time(compute, repeats), df_hz


def _lead_by_lead(function: Callable[[np.ndarray], float], signals: np.ndarray) -> tuple[float, np.ndarray]:
    start = time.perf_counter()
    df_hz = np.array([function(lead) for lead in signals.astype(float)])
    return time.perf_counter() - start, df_hz


def _agreement(ours: np.ndarray, theirs: np.ndarray) -> str:
    difference = np.abs(ours[: len(theirs)] - theirs)
    return f"DFs within 0.02 Hz in {(difference <= 0.02).sum()} of {len(theirs)} leads"


def _marques() -> list[Row]:
    atrial = sawteeth(567, 4)
    signals, fs_hz = atrial.signals_mv, atrial.fs_hz
    wavelet_s, wavelet_hz = _ours("wavelet", atrial, {})
    cwt_s = _lead_by_lead(lambda x: plain.wavelet_transform(x, fs_hz)[1][0, 0], signals)[0]
    cwt_hz = _lead_by_lead(lambda x: plain.wavelet_df(x, fs_hz), signals)[1]
    welch_s, welch_hz = _ours("welch", atrial, {})
    scipy_s = best_time(lambda: plain.welch_df(signals, fs_hz))
    page = sawteeth(128, 10)
    return [
        Row(
            "wavelet, 567 leads x 4 s",
            wavelet_s,
            cwt_s,
            "pywt.cwt lead by lead",
            "s",
            40,
            _agreement(wavelet_hz, cwt_hz),
        ),
        Row(
            "welch, 567 leads x 4 s",
            welch_s,
            scipy_s,
            "scipy.signal.welch, all leads at once",
            target_ratio=3,
            note=_agreement(welch_hz, plain.welch_df(signals, fs_hz)),
        ),
        *(Row(f"{name}, 128 leads x 10 s", _ours(name, page, {})[0], 0.03, "budget") for name in ("wavelet", "welch")),
    ]


def _cabasson() -> list[Row]:
    fs_hz, n_leads = phase_breaks.FS_HZ, 184
    signals = phase_breaks.broken_tones(n_leads, 0.25, np.random.default_rng(0), round(60 * fs_hz))
    atrial, freqs_hz = AtrialSignals.from_array(signals, fs_hz), frequency_grid(5, 8, 0.02)
    ssa = partial(plain.ssa, window=round(0.167 * fs_hz))
    versions: dict[str, tuple[Callable[[np.ndarray], float], int]] = {  # and how many leads it is timed on
        "wa-cycle": (lambda x: plain.wa_cycle_df(ssa(x), fs_hz, 5, 8), 16),
        "median-ssa": (lambda x: plain.median_df(ssa(x), fs_hz), 16),
        "fft-raw": (lambda x: plain.fft_df(x, fs_hz, 5, 8), n_leads),
        "fft-ssa": (lambda x: plain.fft_df(ssa(x), fs_hz, 5, 8), 16),
        "four": (lambda x: freqs_hz[plain.four_errors(x, fs_hz, freqs_hz).argmin()], 8),
        "four-lms": (lambda x: freqs_hz[plain.lms_errors(x, fs_hz, freqs_hz).argmin()], 4),
        "four-lms-mod": (lambda x: freqs_hz[plain.lms_errors(x, fs_hz, freqs_hz, hold=True).argmin()], 2),
    }
    rows = []
    for name, (version, timed) in versions.items():
        ours_s, ours_hz = _ours(name, atrial, {"low_hz": 5, "high_hz": 8}, repeats=2)
        plain_s, plain_hz = _lead_by_lead(version, signals[:timed])
        searches = name == "four-lms-mod"
        note = "the plain version tries one magnitude, ours eleven" if searches else _agreement(ours_hz, plain_hz)
        title = f"{name}, 184 leads x 60 s"
        baseline = "plain NumPy" + (f", scaled from {timed} leads" if timed < n_leads else "")
        rows += [
            Row(title, ours_s, 5.0 if searches else 1.0, "budget"),
            # One FFT per lead is already the fast way, so `fft-raw` can only lose the time it takes to judge the leads.
            Row(title, ours_s, plain_s * n_leads / timed, baseline, "s", 0.5 if name == "fft-raw" else 1, note),
        ]
    return rows


def run() -> list[Row]:
    return [*_marques(), *_cabasson()]
