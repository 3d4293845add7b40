"""DF on the atria, for a recording with enough placed electrodes."""

import math

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi import analyse_ecgi
from afdash.analysis.ecgi_result import EcgiResult
from afdash.analysis.prepare import prepare
from afdash.ecgi.maps import Maps
from afdash.errors import InputError
from afdash.geometry import Mesh
from afdash.web.answer import Headline, Stat
from afdash.web.figures.df_style import colour_limits
from afdash.web.figures.projection import Painted, views_figure
from afdash.web.figures.theme import LIGHT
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
    if not (maps := result.maps):
        raise InputError(result.rhythm.reason)
    said = prepare(subject.recording, subject.settings, cache).warnings
    blocks: list[Block] = [_headline(result, maps), Warnings([text for text in result.warnings if text not in said])]
    if result.geometry.atria:
        blocks.append(_atria(result, maps, result.geometry.atria))
    files = {role: subject.anatomy_files.get(role, {"name": f"{role.upper()}_FILE"}) for role in subject.anatomy}
    options = [word for role, file in files.items() for word in (f"--{role}", file["name"])]
    return Section("ECG imaging: the rates on the atria", blocks, ["ecgi"], [_CITATION], [["ecgi", *options]])


def _headline(result: EcgiResult, maps: Maps) -> Headline:
    low, high = result.lambda_range or (math.nan, math.nan)
    detail = f"With the {result.geometry.label}. Lambda runs from {low:.2g} to {high:.2g}. {maps.lambda_range.reason}"
    stats = [
        Stat("HDF (LR)", hz_text(maps.lr.hdf_hz), "over the lambda range"),
        Stat("HDF (LC)", hz_text(maps.lc.hdf_hz), f"at lambda {result.lambda_lcurve:.2g}"),
    ]
    return Headline(result.summary, detail, stats)


def _atria(result: EcgiResult, maps: Maps, atria: Mesh) -> Plot:
    threshold = result.params.min_probability
    certain_hz = np.where(maps.probability > threshold, maps.lr.df_hz, np.nan)
    painted = [
        Painted("<b>LR</b>  lambda range", certain_hz, maps.lr.hdf_mask),
        Painted("<b>Probability</b>  of LR", maps.probability, share=True),
        Painted("<b>LC</b>  L-curve corner", maps.lc.df_hz, maps.lc.hdf_mask),
    ]
    if result.truth:
        painted.append(Painted("<b>Truth</b>", result.truth.df_hz, result.truth.hdf_mask))
    figure = views_figure(
        atria,
        painted,
        {"front": "Anterior", "back": "Posterior"},
        colour_limits([], [*np.nanpercentile(maps.lr.df_hz, [2, 98]), maps.lr.hdf_hz, maps.lc.hdf_hz]),
        LIGHT,
    )
    note = f"The pink line rings the HDF region. LR is grey where its probability is {threshold:g} or less."
    return Plot("Dominant frequency on the atria", figure, 440, note, result.to_csv().encode())
