"""ECGI against exact solutions, a torso tank and simulations."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from afdash import Cache, Settings
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.ecgi.analyse import Problem, analyse_ecgi, result_of
from afdash.analysis.ecgi.geometry import arrange
from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.inverses import tikhonov0
from afdash.ecgi.inverses.choice import lcurve_corner
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.maps import DfMap, make_maps, score, true_map
from afdash.ecgi.params import PUBLISHED
from afdash.ecgi.regions import Tissue
from afdash.forward.bem import transfer_matrix
from afdash.geometry import Mesh
from afdash.io.geometry.meshes import read_mesh
from afdash.recording import Recording
from afdash.simulation.params import ROTOR_CASES, Acquisition
from afdash.simulation.propagation import propagate
from afdash.simulation.simulate import observe
from testkit.evidence.intervals import Figure, share, statistic
from testkit.evidence.page import Headline, Part, Table, markdown_table
from testkit.evidence.records import Data
from testkit.shapes import sphere_errors
from validation import simulated
from validation.rates import TOLERANCE_HZ

CACHE = Cache(memory_mb=500)
AS_PUBLISHED = Settings(parameters={"ecgi": PUBLISHED})
SURE = 0.7  # the paper's limit of the probability
SHAPED = "yes. The peak and region rules were set on them"
_FIXED_LOG_LAMBDAS = range(-10, -3)


def forward(data: Data) -> Iterator[Part]:
    error = f"relative error at most {max(sphere_errors(range(4))):.1%}"
    rows = [("Transfer matrix against the exact solution for concentric spheres", error, "")]
    if folder := data.optional_folder("tank"):
        tank = np.load(folder / "utah_cage_tank.npz")
        inner, outer = (Mesh(tank[f"{name}_nodes"], tank[f"{name}_faces"]) for name in ("cage", "tank"))
        electrodes_mm = outer.vertices_mm[tank["electrode_tank_node"]]
        matrix = transfer_matrix(inner, outer, electrodes_mm)
        measured = tank["cage_potentials"], tank["tank_potentials"], matrix @ tank["cage_potentials"]
        cage, wall, computed = (values - values.mean(axis=0) for values in measured)
        distances = np.linalg.norm(electrodes_mm[:, None] - inner.vertices_mm, axis=2)
        inverse = Inverse.of(Decomposition.of(matrix, tikhonov0.METHOD), wall)
        pairs = {
            "Tank potentials, computed from the cage's": (wall, computed, cage[distances.argmin(axis=1)]),
            "Cage potentials, reconstructed at the L-curve's corner": (
                cage,
                inverse.solve(wall, lcurve_corner(inverse)[0]),
                wall[distances.argmin(axis=0)],
            ),
        }
        rows += [
            (label, *(f"correlation {np.corrcoef(truth.ravel(), one.ravel())[0, 1]:.3f}" for one in found))
            for label, (truth, *found) in pairs.items()
        ]
    yield markdown_table(("Check", "Result", "*Baseline: copy the nearest measured point*"), rows)


def _by_itself(recording: Recording, settings: Settings, atria: Mesh, torso: Mesh) -> EcgiResult:
    """Without `auto`'s rate or the fitted wave, so that these rules and the paper's have the same evidence."""
    geometry = arrange(recording, atria, torso, cache=CACHE)
    return result_of(Problem.of(prepare_segment(recording, settings, CACHE), geometry, settings.group("ecgi")), CACHE)


def independent(data: Data) -> Iterator[Part]:
    cases = [*simulated.independent(data, "simulated-af"), *simulated.independent(data, "simulated-rotors")]
    atria, torso = (read_mesh(data.folder("anatomy") / f"{name}_closed.ply") for name in ("atria", "torso"))
    truths, rng = [true_map(case.rate_hz, case.driver_hz) for case in cases], np.random.default_rng(0)

    def run(settings: Settings | None = None, change: Callable = lambda one: one, atria: Mesh = atria) -> list:
        return [_by_itself(change(case.recording), settings or Settings(), atria, torso) for case in cases]

    default = run()
    harder = {
        "32 leads": run(Settings(leads=rng.permutation(cases[0].recording.lead_names)[:32].tolist())),
        "noise added at 0 dB": run(change=lambda one: simulated.with_noise(one, 0, rng)),
        "atria misplaced by 10 mm": run(atria=Mesh(atria.vertices_mm + 10 / np.sqrt(3), atria.faces)),
    }
    described = f"{len(cases)} focal drivers and rotors of the independent simulator, on their true anatomy"
    table = _rules(default, run(AS_PUBLISHED), harder, truths, described)
    yield table
    yield _calibration(default, truths, described)
    claim = f"ECGI on the true anatomy: atrial nodes within {TOLERANCE_HZ} Hz"
    yield Headline(claim, table.rows[0][3], table.rows[-1][3], "one fixed λ", "yes", "simulations")


def own_rotors(_data: Data) -> Iterator[Part]:
    episodes = simulated.rotors()
    truths = [true_map(episode.truth.rate_hz, episode.truth.driver_hz) for episode in episodes]

    def run(settings: Settings | None = None, **options: object) -> list[EcgiResult]:
        acquisition = Acquisition(white_snr_db=20, **options)
        return [analyse_ecgi(observe(episode, acquisition).recording, settings, cache=CACHE) for episode in episodes]

    described = f"{len(episodes)} rotors of afdash's simulator, whose forward model is not the one that is inverted"
    yield _rules(run(), run(AS_PUBLISHED), {"with ventricular beats": run(ventricles=True)}, truths, described)


def reproducibility(_data: Data) -> Iterator[Part]:
    """30 s with QRST complexes, in 10 s windows, as the paper does for its patient."""
    changes_hz, owners = [], []
    for case in ROTOR_CASES[::5]:
        recording = observe(propagate(replace(case, duration_s=30)), Acquisition(white_snr_db=20, ventricles=True))
        found = analyse_ecgi(recording.recording, reproducibility=True, cache=CACHE).reproducibility
        changes_hz.append([found.lc_hz, found.lr_hz, found.confident_hz])
        owners += [case.seed] * len(found.lc_hz)
    yield Table(
        ("Change of DF between windows (Hz)", "*LC*", "LR", f"LR, probability above {SURE}"),
        [
            ("The paper's patient", "1.38", "1.16", "0.64"),
            ("afdash's rotors", *(statistic(np.mean, values, owners) for values in np.hstack(changes_hz))),
        ],
        f"{len(changes_hz)} rotors of 30 s",
        "LC, which is one λ",
        SHAPED,
    )


def _rules(
    default: Sequence[EcgiResult],
    published: Sequence[EcgiResult],
    harder: Mapping[str, Sequence[EcgiResult]],
    truths: Sequence[DfMap],
    described: str,
) -> Table:
    def row(results: Sequence[EcgiResult], which: str = "lr") -> list[Figure]:
        return _scores([getattr(result.maps, which, None) for result in results], truths)

    fixed = {exponent: [_at_one_lambda(result, exponent) for result in default] for exponent in _FIXED_LOG_LAMBDAS}
    best = max(fixed, key=lambda exponent: np.mean(list(map(_nodes_right, fixed[exponent], truths))))
    rows = [
        ("LR", *row(default)),
        *((f"LR, {label}", *row(results)) for label, results in harder.items()),
        ("LR, published rules", *row(published)),
        ("LC, published rules", *row(published, "lc")),
        (f"*afdash's rules at λ = 1e{best}*", *_scores(fixed[best], truths)),
    ]
    header = ("", "Sensitivity", "Specificity", f"Nodes within {TOLERANCE_HZ} Hz", f"HDF within {TOLERANCE_HZ} Hz")
    return Table(header, rows, described, "the best single λ for all cases, in the last row", SHAPED)


def _at_one_lambda(result: EcgiResult, exponent: int) -> DfMap | None:
    if result.solution is None:
        return None
    params = replace(result.params, range_rule="manual", log_lambda_low=exponent, log_lambda_high=exponent)
    return make_maps(result.solution, Tissue.of(result.geometry.atria, result.geometry.n_nodes), params).lr


def _nodes_right(found: DfMap | None, truth: DfMap) -> float:
    return np.mean((np.abs(found.df_hz - truth.df_hz) <= TOLERANCE_HZ)[np.isfinite(truth.df_hz)]) if found else 0.0


def _scores(maps: Sequence[DfMap | None], truths: Sequence[DfMap]) -> list[Figure]:
    """A case without a map counts as one without any DF or region."""
    cases, blank = range(len(truths)), DfMap(truths[0].df_hz * np.nan, np.zeros_like(truths[0].hdf_mask), np.nan)
    scores = [score(found or blank, truth) for found, truth in zip(maps, truths, strict=True)]
    return [
        statistic(np.mean, [one.sensitivity for one in scores], cases),
        statistic(np.mean, [one.specificity for one in scores], cases),
        statistic(np.mean, list(map(_nodes_right, maps, truths)), cases),
        share([one.hdf_error_hz <= TOLERANCE_HZ for one in scores], cases),
    ]


def _calibration(results: Sequence[EcgiResult], truths: Sequence[DfMap], described: str) -> Table:
    mapped = [(result.maps, truth) for result, truth in zip(results, truths, strict=True) if result.maps]
    error_hz = np.array([np.abs(maps.lr.df_hz - truth.df_hz) for maps, truth in mapped])
    sure, known, cases = (
        np.array([maps.probability > SURE for maps, _ in mapped]),
        np.isfinite(error_hz),
        range(len(mapped)),
    )
    rows = [
        (
            label,
            f"{np.sum(nodes & known) / known.sum():.0%}",
            share(np.sum(nodes & (error_hz <= TOLERANCE_HZ), axis=1), cases, of=np.sum(nodes & known, axis=1)),
        )
        for label, nodes in ((f"Above {SURE}", sure), (f"Up to {SURE}", ~sure), ("*Any*", known))
    ]
    header = ("The paper's probability", "Share of nodes", f"Within {TOLERANCE_HZ} Hz")
    return Table(header, rows, described, "ignoring the probability, in the last row", SHAPED)
