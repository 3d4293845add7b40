"""ECGI at 2000 nodes x 128 leads x 10 s: the forward model, the sweep, the mixtures, the slider and the memory."""

import itertools
import subprocess
import sys
import warnings

import numpy as np
from scipy.signal import welch
from sklearn.mixture import GaussianMixture

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi.analyse import analyse_ecgi
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.ecgi.inverses import tikhonov0
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.mixture import fit_mixtures, variance_floor
from afdash.ecgi.params import EcgiParams
from afdash.ecgi.spectra import PADDING, Spectra, highest_peak_hz, peaks_only
from afdash.ecgi.sweep import sweep_lambdas
from afdash.forward.bem import transfer_matrix
from afdash.io.recordings.read import read_recording
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.demos import DEMOS
from afdash.web.figures.frames import encode
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.ecgi.figures_atria import atria_scene
from afdash.web.pages.ecgi.figures_curves import range_figure
from benchmarks.harness import Row, best_time

DEMO, PARAMS = DEMOS["la-rotor"].path, EcgiParams()
EVERY_NODE = 10  # scikit-learn is timed on every tenth node, and its time multiplied


def _sweep(matrix: np.ndarray, signals: np.ndarray, fs_hz: float) -> tuple[Row, np.ndarray]:
    found, plain = [], []

    def fast() -> None:
        inverse = Inverse.of(Decomposition.of(matrix, tikhonov0.METHOD), signals)
        found.append(sweep_lambdas(Spectra.of(inverse, signals, fs_hz, PARAMS)))

    def slow() -> None:
        a, length = matrix - matrix.mean(axis=0), round(PARAMS.window_s * fs_hz)
        y = signals - signals.mean(axis=0, dtype=float)
        for lam in found[0].lambdas:
            sources = a.T @ np.linalg.solve(a @ a.T + lam * np.eye(len(a)), y)
            hz, power = welch(sources, fs_hz, "hamming", length, nfft=PADDING * length)
            band = (hz >= PARAMS.low_hz - hz[1]) & (hz <= PARAMS.high_hz + hz[1])
            plain.append(highest_peak_hz(peaks_only(power[:, band]), hz[band]))

    times = best_time(fast), best_time(slow, 1)
    note = f"same DF at {np.mean(found[0].df_hz == plain):.2%} of nodes and lambdas"
    return Row("ECGI sweep, 41 lambdas", *times, "solve + scipy welch", target_ratio=30, note=note), found[0].df_hz


def _mixtures(samples_hz: np.ndarray) -> Row:
    floor, grid_hz, fits = variance_floor(PARAMS.window_s), np.arange(2, 13, 0.01)[:, None], []

    def slow() -> None:
        for row in samples_hz[::EVERY_NODE, :, None]:
            tried = [GaussianMixture(k, reg_covar=floor, random_state=0).fit(row) for k in (1, 2, 3)]
            fits.append(min(tried, key=lambda fit: fit.bic(row)))

    with warnings.catch_warnings(action="ignore"):
        baseline = EVERY_NODE * best_time(slow, 1)
    theirs = np.array([grid_hz[fit.score_samples(grid_hz).argmax(), 0] for fit in fits])
    same = np.mean(abs(fit_mixtures(samples_hz, floor, 3).modes_hz()[::EVERY_NODE] - theirs) <= 0.05)
    value = best_time(lambda: fit_mixtures(samples_hz, floor, 3).modes_hz())
    note = f"same mode at {same:.1%} of nodes"
    return Row("ECGI mixtures, all 41 lambdas", value, baseline, "scikit-learn per node", target_ratio=30, note=note)


def _slider(cache: Cache) -> Row:
    recording, lows = read_recording(DEMO), itertools.count(-10, 0.25)

    def move() -> None:
        settings = Settings(parameters={"ecgi": {"range_rule": "manual", "log_lambda_low": next(lows)}})
        result = analyse_ecgi(recording, settings, cache=cache)
        solution, maps = result.solution, result.maps
        curves = range_figure(solution.sweep, maps.lambda_range, LIGHT, {})
        encode([curves, atria_scene(result, LIGHT)])

    return Row("ECGI slider, new maps and figures", best_time(move), 0.3, "budget", note="on the server")


def _memory() -> Row:
    """The peak of a whole `afdash ecgi`, measured by a parent that has no other child."""
    parent = "import resource as r, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    parent += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    command = [sys.executable, "-c", parent, sys.executable, "-m", "afdash", "ecgi", str(DEMO), "--no-cache"]
    peak = int(subprocess.run(command, check=True, capture_output=True).stdout)
    return Row("afdash ecgi, peak memory", peak / (2**20 if sys.platform == "darwin" else 2**10), 1000, "budget", "MB")


def run() -> list[Row]:
    recording, anatomy, cache = read_recording(DEMO), builtin_anatomy(), Cache()
    geometry = anatomy.atria, anatomy.torso, recording.layout.positions_mm
    name = f"Transfer matrix, {len(anatomy.atria.vertices_mm)} + {len(anatomy.torso.vertices_mm)} nodes"
    forward = Row(name, best_time(lambda: transfer_matrix(*geometry), 2), 5, "budget")
    atrial = prepare(recording, Settings(), cache).atrial
    sweep, df_hz = _sweep(transfer_matrix(*geometry), atrial.signals_mv, atrial.fs_hz)
    return [forward, sweep, _mixtures(df_hz.T), _slider(cache), _memory()]
