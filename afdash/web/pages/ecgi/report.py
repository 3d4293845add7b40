"""DF on the atria, for a recording with enough placed electrodes."""

from dataclasses import replace

from afdash.analysis.cache import Cache
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.ecgi.analyse import analyse_ecgi
from afdash.ecgi.inverses.registry import INVERSES
from afdash.errors import InputError
from afdash.web.figures.scene import HEART_VIEWS, Scene
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.ecgi.figures_atria import atria_scene
from afdash.web.pages.ecgi.figures_curves import lcurve_figure, range_figure
from afdash.web.pages.ecgi.words import ecgi_answer, maps_note
from afdash.web.report.blocks import Block, Plot, Section, Warnings
from afdash.web.report.subject import Subject

_CITATION = (
    "Fambuena-Santos C, Hernández-Romero I, Herrero-Martín C, Reventós-Presmanes J, Invers-Rubio E, Mont L, "
    "Climent AM, Guillem MS. Probabilistic dominant frequency estimation in AF from ECGI."
)


def ecgi_section(subject: Subject, cache: Cache) -> Section:
    result = analyse_ecgi(subject.recording, subject.settings, **subject.anatomy, cache=cache)
    maps, solution, lambdas = result.maps, result.solution, result.lambda_range
    if not (maps and solution and lambdas):
        raise InputError(result.rhythm.reason)
    shown = prepare_segment(subject.recording, subject.settings, cache).warnings
    blocks: list[Block] = [ecgi_answer(result, maps), Warnings([text for text in result.warnings if text not in shown])]
    if result.geometry.atria:
        as_published = subject.display.published_certainty
        scene = atria_scene(result, LIGHT, subject.display.node(result.geometry.n_nodes), as_published)
        assert isinstance(scene, Scene)
        other = HEART_VIEWS["AP" if scene.camera[0] == HEART_VIEWS["PA"][0] else "PA"]
        blocks += [
            Plot(
                "Dominant frequency on the atria",
                replace(scene, tallest=380),
                maps_note(result, as_published),
                result.to_csv().encode(),
            ),
            Plot("From the other side", replace(scene, camera=other, leading=False)),
        ]
    curves = solution.sweep, maps.lambda_range, LIGHT
    title = f"{INVERSES[result.params.inverse].label}, with λ from {lambdas[0]:.2g} to {lambdas[1]:.2g}"
    blocks += [
        Plot(title, range_figure(*curves, result.truth_correlation), maps.lambda_range.reason, half=True, height=240),
        Plot(
            f"The L-curve, with its corner at {result.lambda_lcurve:.2g}", lcurve_figure(*curves), half=True, height=240
        ),
    ]
    files = {role: subject.anatomy_files.get(role, {"name": f"{role.upper()}_FILE"}) for role in subject.anatomy}
    options = [word for role, file in files.items() for word in (f"--{role}", file["name"])]
    return Section("ECG imaging: the rates on the atria", blocks, ["ecgi"], [_CITATION], [["ecgi", *options]])
