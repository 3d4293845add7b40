"""DF on the atria, for a recording with enough placed electrodes."""

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.ecgi.analyse import analyse_ecgi
from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.inverses.registry import INVERSES
from afdash.ecgi.maps import Maps, Solution
from afdash.errors import InputError
from afdash.geometry import Mesh
from afdash.web.figures.projection import Painted, Site, views_figure
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.ecgi.figures_atria import SITE_MARKERS, df_limits, vividness
from afdash.web.pages.ecgi.figures_curves import lcurve_figure, range_figure
from afdash.web.pages.ecgi.words import ecgi_answer, maps_note
from afdash.web.report.blocks import Block, Plot, Section, Warnings
from afdash.web.report.subject import Subject
from afdash.wording import hz_text

_CITATION = (
    "Fambuena-Santos C, Hernández-Romero I, Herrero-Martín C, Reventós-Presmanes J, Invers-Rubio E, Mont L, "
    "Climent AM, Guillem MS. Probabilistic dominant frequency estimation in AF from ECGI."
)


def ecgi_section(subject: Subject, cache: Cache) -> Section:
    """Raises `InputError`, with the reason, where it does not apply."""
    result = analyse_ecgi(subject.recording, subject.settings, **subject.anatomy, cache=cache)
    maps, solution, lambdas = result.maps, result.solution, result.lambda_range
    if not (maps and solution and lambdas):
        raise InputError(result.rhythm.reason)
    said = prepare_segment(subject.recording, subject.settings, cache).warnings
    blocks: list[Block] = [ecgi_answer(result, maps), Warnings([text for text in result.warnings if text not in said])]
    if result.geometry.atria:
        blocks.append(_atria(result, result.geometry.atria, solution, maps))
    curves = solution.sweep, maps.lambda_range, LIGHT
    title = f"{INVERSES[result.params.inverse].label}, with λ from {lambdas[0]:.2g} to {lambdas[1]:.2g}"
    blocks += [
        Plot(title, range_figure(*curves, result.truth_correlation), 240, maps.lambda_range.reason, half=True),
        Plot(f"The L-curve, with its corner at {result.lambda_lcurve:.2g}", lcurve_figure(*curves), 240, half=True),
    ]
    files = {role: subject.anatomy_files.get(role, {"name": f"{role.upper()}_FILE"}) for role in subject.anatomy}
    options = [word for role, file in files.items() for word in (f"--{role}", file["name"])]
    return Section("ECG imaging: the rates on the atria", blocks, ["ecgi"], [_CITATION], [["ecgi", *options]])


def _atria(result: EcgiResult, atria: Mesh, solution: Solution, maps: Maps) -> Plot:
    chance, driver, true_mm = np.asarray(result.chance_right), result.driver, result.true_site_mm
    sites = [Site(driver.xyz_mm, SITE_MARKERS["Driver"], driver.radius_mm)] if driver else []
    sites += [] if true_mm is None else [Site(true_mm, SITE_MARKERS["True driver"])]
    title = f"<b>λ range (LR)</b>  HDF {hz_text(maps.lr.hdf_hz)}"
    painted = [
        Painted(title, maps.lr.df_hz, maps.lr.hdf_mask, vivid=vividness(chance), sites=sites),
        Painted("<b>Chance right</b>  of LR", chance, share=True),
        Painted(f"<b>{result.single_label}</b>  HDF {hz_text(maps.lc.hdf_hz)}", maps.lc.df_hz, maps.lc.hdf_mask),
    ]
    if truth := result.truth:
        painted.append(Painted(f"<b>Truth</b>  HDF {hz_text(truth.hdf_hz)}", truth.df_hz, truth.hdf_mask, sites=sites))
    sides = {"front": "Anterior", "back": "Posterior"}
    figure = views_figure(atria, painted, sides, df_limits(solution, truth), LIGHT)
    return Plot("Dominant frequency on the atria", figure, 420, maps_note(result), result.to_csv().encode())
