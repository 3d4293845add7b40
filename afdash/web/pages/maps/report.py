"""The atrial rate, the maps and the key leads."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.catheters import are_alone, catheters_beside
from afdash.analysis.df.lead import lead_detail
from afdash.analysis.df.maps import MethodMap, display, lead_organisation, method_map, torso_grid
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.df.summary import clearest_at_hdf, trust
from afdash.analysis.df.torso_shape import torso_shape
from afdash.analysis.prepare import Prepared
from afdash.errors import InputError
from afdash.frequency.estimate import SAME_RATE_HZ
from afdash.frequency.registry import estimator
from afdash.frequency.torso_map import MapParams
from afdash.io.exports.tables import csv_bytes
from afdash.web.figures.df_style import colour_limits
from afdash.web.figures.panels import Place
from afdash.web.figures.scene import BODY_VIEWS, Limits, Scene
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.lead.figures_spectrum import spectrum_figure
from afdash.web.pages.maps.figures_few_leads import per_lead_figure, standard_figure
from afdash.web.pages.maps.figures_torso import torso_panel
from afdash.web.pages.maps.figures_unwrapped import NOTE, comparison_scene, unwrapped_scene
from afdash.web.pages.maps.report_catheters import alone_sections, catheter_sections
from afdash.web.pages.maps.words_catheters import beside
from afdash.web.pages.paper.report import ecg_paper, lead_paper
from afdash.web.parts.answer import rate_answer
from afdash.web.report.blocks import Block, Plot, Section, Table, Warnings
from afdash.web.report.subject import Subject

_GREY = "Grey is not trustworthy."


def df_sections(subject: Subject, cache: Cache) -> list[Section]:
    settings = subject.settings
    if are_alone(subject.recording, settings):
        return alone_sections(subject, cache)
    prepared = prepare_segment(subject.recording, settings, cache)
    methods, refusals = [], []
    for name in settings.methods:
        try:
            methods.append(method_map(prepared, name, settings, cache))
        except InputError as error:
            refusals.append(str(error))
    if not methods:
        raise InputError(refusals[0])
    found = [warning for method in methods for warning in method.estimate.warnings]
    warnings = [*subject.warnings, *prepared.warnings, *found, *refusals]
    layout = prepared.recording.layout
    if layout and layout.generic and not prepared.recording.truth and display(prepared) == "surface":
        warnings.append("The electrode positions are generic, not measured on this patient: places are approximate.")
    catheters, skin_hz = catheters_beside(subject.recording, settings, prepared, cache), methods[0].estimate.df_hz
    answer: list[Block] = [
        beside(rate_answer(prepared, methods), skin_hz, catheters),
        Warnings(list(dict.fromkeys(warnings))),
        *ecg_paper(prepared, methods, next(iter(_chosen_leads(subject, prepared, methods[0], cache))), subject, cache),
    ]
    if prepared.rhythm.fibrillatory:
        answer += [_method_table(methods), *_maps(subject, prepared, methods, cache)]
    names = [method.name for method in methods]
    groups = ["preprocessing", *names]
    if display(prepared) == "surface" or settings.group("map") != MapParams():
        groups.append("map")
    command = ["df", "--method", ",".join(names)] if refusals else ["df"]
    return [
        Section("Atrial rate", answer, groups, [estimator(name).citation for name in names], [command]),
        *catheter_sections(subject, catheters, skin_hz),
        Section("Key leads", _key_leads(subject, prepared, methods, cache)),
    ]


def _method_table(methods: Sequence[MethodMap]) -> Table:
    rows, reasons = [], []
    for method in methods:
        found = method.estimate
        values = ((found.df_hz, 2), (1000 / found.df_hz, 0), (found.hdf_hz, 2), (found.quality, 2))
        hdf_quality = "–" if math.isnan(found.hdf_quality) else f"{found.hdf_quality:.2f}"
        numbers = ["–" if math.isnan(value) else f"{value:.{digits}f}" for value, digits in values]
        rows.append(
            [
                method.label,
                *numbers,
                trust(found),
                hdf_quality,
                f"{found.lead_trusted.sum()} of {len(found.lead_trusted)}",
            ]
        )
        reasons += [f"{method.label}: {found.reason.rstrip('.')}."] if found.reason else []
    highest = "of any lead" if any(method.estimate.plain_hdf for method in methods) else "that can be trusted"
    meaning = f"The dominant frequency (DF) is the atria's activations per second; HDF is the highest {highest}."
    meaning += " Unless the HDF quality is 0.75 or more, a faster source may be hidden."
    header = ("Method", "DF (Hz)", "Cycle (ms)", "HDF (Hz)", "Quality (0 to 1)", "Trust", "HDF quality", "Clear leads")
    return Table(header, rows, note=" ".join([*reasons, meaning]))


def _maps(subject: Subject, prepared: Prepared, methods: Sequence[MethodMap], cache: Cache) -> Sequence[Block]:
    """As on the maps page, a surface is drawn only where the electrodes support one."""
    names, kind, truth = prepared.atrial.lead_names, display(prepared), prepared.recording.truth
    limits = subject.display.colour_limits(colour_limits(methods, [truth.driver_hz] if truth else []))
    rows = Place(0, len(methods)).rows
    if kind != "surface":
        by_lead = per_lead_figure(methods, names, None, truth.driver_hz if truth else None, LIGHT)
        plots = [Plot("Dominant frequency per lead", by_lead, "A hollow ring is not trustworthy.", height=260)]
        if kind == "standard":
            note = f"Too few leads for a map, so each value (Hz) stands alone. A pink ring marks the HDF. {_GREY}"
            chest = standard_figure(methods, names, None, limits, LIGHT)
            plots.insert(0, Plot("Dominant frequency at the standard leads", chest, note, height=340 * rows))
        return plots
    grid = torso_grid(prepared, cache)
    flat = unwrapped_scene(methods, grid, names, None, limits, LIGHT)
    pictures = [Plot("Dominant frequency on the unwrapped torso", replace(flat, tallest=320), NOTE)]
    if prepared.recording.layout and prepared.recording.layout.is_3d:
        pictures.append(_torso(subject, prepared, methods[0], limits, cache))
    pair = subject.display.difference(methods)
    compared = comparison_scene(methods, pair, grid, names, lead_organisation(prepared, cache), LIGHT)
    note = "Organisation is how much of a lead's atrial power lies in one spectral peak."
    return [*pictures, Plot("How far the maps can be trusted", replace(compared, tallest=150), note)]


def _torso(subject: Subject, prepared: Prepared, method: MethodMap, limits: Limits, cache: Cache) -> Plot:
    """Show the torso from four sides, since a printed one cannot be turned."""
    shape = torso_shape(np.asarray(prepared.atrial.positions_mm), subject.anatomy.get("torso"), cache)
    panel = torso_panel(method, torso_grid(prepared, cache), shape, prepared.atrial.lead_names, limits, LIGHT)
    sides = [replace(panel, title=side, turned=yaw) for side, (yaw, _) in BODY_VIEWS.items()]
    nodes = np.column_stack([shape.mesh.vertices_mm, np.asarray(panel.values)]).round(2)
    numbers = csv_bytes([("x_mm", "y_mm", "z_mm", "df_hz"), *nodes])
    note = "Dots are electrodes." + ("" if shape.own or prepared.recording.truth else " The body is a generic one.")
    return Plot(f"On the torso, by {method.label}", Scene(sides, LIGHT, camera=BODY_VIEWS["Front"]), note, numbers)


def _key_leads(subject: Subject, prepared: Prepared, methods: Sequence[MethodMap], cache: Cache) -> list[Block]:
    blocks: list[Block] = []
    for lead, roles in _chosen_leads(subject, prepared, methods[0], cache).items():
        title = f"Lead {prepared.atrial.lead_names[lead]}: {' and '.join(roles)}"
        detail = lead_detail(prepared, lead, (), subject.settings, cache)
        spectrum, _ = spectrum_figure(prepared.recording, lead, detail, methods, LIGHT)
        blocks += [
            lead_paper(title, prepared, methods, lead, subject.settings, cache),
            Plot(f"Spectrum of lead {prepared.atrial.lead_names[lead]}", spectrum, half=True, height=300),
        ]
    return blocks


def _chosen_leads(subject: Subject, prepared: Prepared, method: MethodMap, cache: Cache) -> dict[int, list[str]]:
    """Choose up to three leads, and say why each is shown."""
    found, names, usable = method.estimate, prepared.atrial.lead_names, prepared.atrial.usable
    chosen: dict[int, list[str]] = {}

    def choose(score: np.ndarray, among: np.ndarray, role: str) -> None:
        chosen.setdefault(int(np.argmax(np.where(among, np.nan_to_num(score), -1))), []).append(role)

    at_rate = found.lead_trusted & (abs(found.lead_df_hz - found.df_hz) <= SAME_RATE_HZ)
    if at_rate.any():
        choose(found.lead_quality, at_rate, "clearest at the atrial rate")
    else:
        choose(lead_organisation(prepared, cache), usable, "the most organised")
    if found.hdf_leads.any() and found.hdf_hz - found.df_hz > SAME_RATE_HZ:
        lead, is_hidden = clearest_at_hdf(found)
        chosen.setdefault(lead, []).append("clearest at the HDF" + (" (under slower waves)" if is_hidden else ""))
    if subject.lead in names and names.index(subject.lead) not in chosen:
        chosen[names.index(subject.lead)] = [
            "selected" if usable[names.index(subject.lead)] else "selected, but left out"
        ]
    return chosen
