"""The steps on one body-surface map: the torso, the choice of lambda, and the driver on the atria."""

from dataclasses import replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.maps import method_map, torso_grid
from afdash.analysis.ecgi.analyse import analyse_ecgi
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import PRESETS, Settings
from afdash.ecgi.maps import score
from afdash.storage.demos import FIRST_DEMO, demo_recording
from afdash.support.wording import hz_text
from afdash.web.figures.df_style import colour_limits
from afdash.web.figures.scene import Panel, Scene, on_mesh
from afdash.web.figures.theme import Theme
from afdash.web.pages.ecgi.figures_atria import atria_scene
from afdash.web.pages.maps.figures_unwrapped import unwrapped_scene
from afdash.web.pages.tour.slide import Slide, Step
from afdash.web.parts.answer import Stat


def _true_driver() -> Stat:
    truth = demo_recording(FIRST_DEMO).truth
    assert truth
    return Stat("True driver", hz_text(truth.driver_hz), "as simulated")


def _on_the_torso(cache: Cache, theme: Theme) -> Slide:
    prepared = prepare(demo_recording(FIRST_DEMO), Settings(), cache)
    methods = [method_map(prepared, name, Settings(), cache) for name in ("wavelet", "welch")]
    grid, names = torso_grid(prepared, cache), prepared.atrial.lead_names
    stats = [Stat(method.label, hz_text(method.estimate.hdf_hz), "fastest seen") for method in methods]
    return Slide([*stats, _true_driver()], [unwrapped_scene(methods, grid, names, None, colour_limits(methods), theme)])


def _over_lambdas(cache: Cache, theme: Theme) -> Slide:
    """Use the published settings, so that the maps differ only in their lambdas."""
    settings = Settings(parameters={"ecgi": PRESETS["fambuena"]["ecgi"]})
    result = analyse_ecgi(demo_recording(FIRST_DEMO), settings, cache=cache)
    scene, atria, solution, maps, truth = (
        atria_scene(result, theme),
        result.geometry.atria,
        result.solution,
        result.maps,
        result.truth,
    )
    assert isinstance(scene, Scene) and atria and solution and maps and truth
    sweep, stable = solution.sweep, maps.probability > result.params.min_probability

    def panel(title: str, detail: str, df_hz: np.ndarray, shown: np.ndarray | bool = True) -> Panel:
        return Panel(title, detail, "DF (Hz)", scene.panels[0].scale, **on_mesh(atria, df_hz, shown), blank="No DF")

    panels = [
        panel("Too small a λ", f"{sweep.lambdas[0]:.0e}", sweep.df_hz[0]),
        panel("Too large a λ", f"{sweep.lambdas[-1]:.0e}", sweep.df_hz[-1]),
        panel("Over a range of λ", "grey where it is unstable", maps.lr.df_hz, stable),
        panel("Truth", "grey never activates", truth.df_hz),
    ]
    shown = {"Too small": sweep.df_hz[0], "Too large": sweep.df_hz[-1], "Range": maps.lr.df_hz}
    errors_hz = {name: score(replace(maps.lr, df_hz=df_hz), truth).mean_error_hz for name, df_hz in shown.items()}
    stats = [Stat(name, hz_text(error_hz), "mean error") for name, error_hz in errors_hz.items()]
    return Slide(stats, [replace(scene, panels=panels, leading=False)])


def _the_driver(cache: Cache, theme: Theme) -> Slide:
    result = analyse_ecgi(demo_recording(FIRST_DEMO), cache=cache)
    scene = atria_scene(result, theme)
    assert isinstance(scene, Scene) and result.maps and result.driver and result.site_error_mm is not None
    found, _, truth, _ = (replace(panel, picks=False) for panel in scene.panels)
    stats = [
        Stat("Highest DF", hz_text(result.maps.lr.hdf_hz), f"truly {_true_driver().value}"),
        Stat("Driver's site", f"± {result.driver.radius_mm:.0f} mm", f"truly {result.site_error_mm:.0f} mm off"),
    ]
    return Slide(
        stats,
        [
            replace(
                scene, panels=[replace(found, title="From the skin alone"), replace(truth, regions=None)], leading=False
            )
        ],
    )


TORSO = Step(
    "A vest shows where the fastest rate is seen",
    "Marques et al.",
    "Each electrode gets its own dominant frequency (DF): from the timing of a wavelet's maxima, or from the peak of "
    "Welch's spectrum. The torso is laid flat.",
    "A place on the skin is where a source is seen, not where it is.",
    _on_the_torso,
    "/",
    FIRST_DEMO,
)
LAMBDAS = Step(
    "ECG imaging has no single right λ, so ask them all",
    "Fambuena-Santos et al.",
    "Going back from the skin to the atria needs smoothing, λ. Too little lets noise in, and too much blurs. "
    "Each point keeps the rate that holds over a range.",
    "One well-chosen λ does about as well. Stable over λ is not the same as right.",
    _over_lambdas,
    "/ecgi",
    FIRST_DEMO,
)
DRIVER = Step(
    "The driver on the atria, and how far off it may be",
    "afdash's own",
    "The black diamond is where the fastest wave seems to start, inside a line at its margin. The orange square is the "
    "true driver. Drag to turn.",
    "This is a clean case, and the method is tested on simulations only. In noise it often misses the driver.",
    _the_driver,
    "/ecgi",
    FIRST_DEMO,
)
