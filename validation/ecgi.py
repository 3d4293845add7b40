"""The accuracy figures of ECGI: `python -m validation.ecgi [SECTION ...]`, as listed at the end."""

import sys
from dataclasses import astuple, replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi.analyse import analyse_ecgi
from afdash.analysis.layouts import with_layout
from afdash.analysis.settings import Settings
from afdash.ecgi.inverses import tikhonov0
from afdash.ecgi.inverses.choice import lcurve_corner
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.maps import make_maps, score, true_map
from afdash.ecgi.params import PUBLISHED
from afdash.ecgi.regions import Tissue
from afdash.forward.bem import transfer_matrix
from afdash.geometry import Mesh
from afdash.io.geometry.meshes import read_mesh
from afdash.io.recordings.read import read_recording
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.params import ROTOR_CASES, Acquisition, EpisodeParams
from afdash.simulation.propagation import propagate
from afdash.simulation.simulate import observe
from testkit.data import SHARED
from testkit.shapes import sphere_errors

CACHE = Cache(memory_mb=500)
AS_PUBLISHED = Settings(parameters={"ecgi": PUBLISHED})
HEADER = "| | Sensitivity | Specificity | Mean error (Hz) | LC's (Hz) | HDF within 1 Hz |\n|---|---|---|---|---|---|"


def report(label, results, truths, which="lr"):
    """One table row. A recording that got no map counts as a miss."""
    pairs = [(result.maps, truth) for result, truth in zip(results, truths, strict=True) if result.maps]
    scores = np.array([astuple(score(getattr(maps, which), truth)) for maps, truth in pairs])
    lc_error = np.mean([score(maps.lc, truth).mean_error_hz for maps, truth in pairs])
    cells = " | ".join(f"{value:.2f}" for value in (*np.nanmean(scores[:, :3], axis=0), lc_error))
    unmapped = f" ({len(results) - len(pairs)} not mapped)" * (len(pairs) < len(results))
    print(f"| {label} | {cells} | {np.sum(scores[:, 3] <= 1)} of {len(results)}{unmapped} |", flush=True)


def calibration(label, results, truths):
    errors = np.concatenate([abs(r.maps.lr.df_hz - t.df_hz) for r, t in zip(results, truths, strict=True)])
    sure = np.concatenate([result.maps.probability > 0.7 for result in results])[np.isfinite(errors)]
    errors = errors[np.isfinite(errors)]
    for name, nodes in (("above 0.7", sure), ("0.7 or less", ~sure)):
        right = ", ".join(f"within {hz} Hz {np.mean(errors[nodes] <= hz):.0%}" for hz in (0.2, 0.5))
        print(f"{label}, probability {name}: {nodes.mean():.0%} of nodes; {right}")


def at_corner_only(result):
    """The default peak rule at one lambda, to tell the rule's merit from the range's."""
    log_corner = np.log10(result.lambda_lcurve)
    params = replace(result.params, range_rule="manual", log_lambda_low=log_corner, log_lambda_high=log_corner)
    tissue = Tissue.of(result.geometry.atria, result.geometry.n_nodes)
    return replace(result, maps=make_maps(result.solution, tissue, params))


def compare_rules(run, truths):
    default, published = run(Settings()), run(AS_PUBLISHED)
    print(HEADER)
    report("LR, defaults", default, truths)
    report("LR, published rules", published, truths)
    report("LC, published rules", published, truths, "lc")
    report("Default rules at the corner alone", [at_corner_only(result) for result in default], truths)
    return default, published


def shifted(mesh):
    return Mesh(mesh.vertices_mm + 10 / np.sqrt(3), mesh.faces)


def reference():
    """The six focal drivers of an independent simulator, on its own anatomy."""
    folder = SHARED / "simulated-af"
    atria, torso = (read_mesh(SHARED / "anatomy" / f"{name}_closed.ply") for name in ("atria", "torso"))
    paths = sorted(folder.glob("*.mat"))
    cases = [with_layout(read_recording(path), folder / "electrodes.csv") for path in paths]
    known = [np.load(path.with_name(f"{path.stem}_truth.npz")) for path in paths]
    truths = [true_map(truth["rate_hz"], truth["driver_hz"]) for truth in known]
    rng = np.random.default_rng(0)

    def run(settings=None, cases=cases, atria=atria):
        return [analyse_ecgi(case, settings, atria=atria, torso=torso, cache=CACHE) for case in cases]

    default, published = compare_rules(run, truths)
    for snr_db in (10, 0):
        noise = [rng.normal(0, c.signals_mv.std() * 10 ** (-snr_db / 20), c.signals_mv.shape) for c in cases]
        noisy = [replace(case, signals_mv=case.signals_mv + extra) for case, extra in zip(cases, noise, strict=True)]
        report(f"Noise added at {snr_db} dB", run(cases=noisy), truths)
    for count in (64, 32, 24):
        leads = tuple(rng.permutation(cases[0].lead_names)[:count].tolist())
        report(f"{count} leads at random", run(Settings(leads=leads)), truths)
    for duration_s in (6, 4):
        report(f"Last {duration_s} s", run(Settings(start_s=10 - duration_s)), truths)
    report("Atria misplaced by 10 mm", run(atria=shifted(atria)), truths)
    calibration("Defaults", default, truths)
    calibration("Published rules", published, truths)
    errors = [abs(analyse_ecgi(c, cache=CACHE).maps.lr.hdf_hz - t.hdf_hz) for c, t in zip(cases, truths, strict=True)]
    print(f"On the built-in anatomy instead of their own: HDF within 1 Hz in {np.sum(np.array(errors) <= 1)} of 6")


def rotors():
    """Eleven rotors of the project's simulator, whose forward model shares nothing with the boundary elements."""
    episodes = [propagate(replace(case, duration_s=10)) for case in ROTOR_CASES]
    truths = [true_map(episode.truth.rate_hz, episode.truth.driver_hz) for episode in episodes]
    anatomy = builtin_anatomy()

    def run(settings=None, meshes=None, **acquisition):
        recordings = (observe(episode, Acquisition(white_snr_db=20, **acquisition)).recording for episode in episodes)
        return [analyse_ecgi(recording, settings, **meshes or {}, cache=CACHE) for recording in recordings]

    default, published = compare_rules(run, truths)
    report("With QRST complexes", run(ventricles=True), truths)
    report("32 leads", run(layout="32"), truths)
    report("Atria misplaced by 10 mm", run(meshes={"atria": shifted(anatomy.atria), "torso": anatomy.torso}), truths)
    calibration("Defaults", default, truths)
    calibration("Published rules", published, truths)


def uniform():
    """Atria that fire at one rate, whose harmonics must not pass for a driver."""
    episodes = [EpisodeParams("flutter", driver_hz=hz, variability_percent=0.5) for hz in (3.6, 4.2, 4.8, 5.4)]
    episodes += [
        EpisodeParams(mechanism, site, driver_hz=hz, disorganisation=0)
        for mechanism, site, hz in (("focus", "lspv", 4), ("focus", "ra-appendage", 5.5), ("rotor", "la-roof", 4.7))
    ]
    right = {"LR, defaults": 0, "LR, published rules": 0}
    for episode in episodes:
        recording = observe(propagate(episode), Acquisition(white_snr_db=20)).recording
        for label, settings in zip(right, (Settings(), AS_PUBLISHED), strict=True):
            maps = analyse_ecgi(recording, settings, cache=CACHE).maps
            right[label] += bool(maps and abs(maps.lr.hdf_hz - episode.driver_hz) <= 1)
    print(*(f"{label}: HDF within 1 Hz in {count} of {len(episodes)}" for label, count in right.items()), sep="\n")


def forward():
    """The transfer matrix against an exact solution and a torso tank, and the inverse solution in that tank."""
    print(f"Concentric spheres, degrees 0 to 3: relative error at most {max(sphere_errors(range(4))):.1%}")
    data = np.load(SHARED / "tank" / "utah_cage_tank.npz")
    inner, outer = (Mesh(data[f"{name}_nodes"], data[f"{name}_faces"]) for name in ("cage", "tank"))
    matrix = transfer_matrix(inner, outer, outer.vertices_mm[data["electrode_tank_node"]])
    measured = data["cage_potentials"], data["tank_potentials"], matrix @ data["cage_potentials"]
    cage, wall, computed = (values - values.mean(axis=0) for values in measured)
    error = np.linalg.norm(computed - wall) / np.linalg.norm(wall)
    print(f"Tank: correlation {np.corrcoef(computed.ravel(), wall.ravel())[0, 1]:.3f}, relative error {error:.3f}")
    inverse = Inverse.of(Decomposition.of(matrix, tikhonov0.METHOD), wall)
    found = inverse.solve(wall, lcurve_corner(inverse)[0])
    by_node = np.median([np.corrcoef(pair)[0, 1] for pair in zip(found, cage, strict=True)])
    pooled = np.corrcoef(found.ravel(), cage.ravel())[0, 1]
    best = max(np.corrcoef(inverse.solve(wall, lam).ravel(), cage.ravel())[0, 1] for lam in np.logspace(-6, -2, 9))
    print(f"Cage, at the corner: median correlation {by_node:.3f}, pooled {pooled:.3f}; at the best lambda {best:.3f}")


def reproducibility():
    """30 s with QRST complexes, in 10 s windows, as the paper does for its patient."""
    rows = []
    for case in ROTOR_CASES[::5]:
        recording = observe(propagate(replace(case, duration_s=30)), Acquisition(white_snr_db=20, ventricles=True))
        found = analyse_ecgi(recording.recording, reproducibility=True, cache=CACHE).reproducibility
        rows.append([found.lc_hz, found.lr_hz, found.confident_hz])
    for label, values in zip(("LC", "LR", "LR, probability > 0.7"), np.hstack(rows), strict=True):
        print(f"{label}: {np.nanmean(values):.2f} +- {np.nanstd(values):.2f} Hz over {np.isfinite(values).sum()} pairs")


if __name__ == "__main__":
    for section in (forward, reference, rotors, uniform, reproducibility):
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"\n{section.__doc__}\n")
            section()
