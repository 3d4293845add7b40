"""What the maps page shows: the headline and the main map at every change, and the rest once the controls rest."""

from collections.abc import Sequence
from typing import Any

from dash import html

from afdash.analysis.df.maps import Display, MethodMap, display, lead_organisation, torso_grid
from afdash.analysis.df.torso_shape import torso_shape
from afdash.storage.demos import FIRST_DEMO, TWELVE_LEADS
from afdash.web.figures.base import Figure, message_figure, with_height
from afdash.web.figures.df_style import colour_limits
from afdash.web.figures.panels import Place
from afdash.web.figures.scene import Limits, Scene
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.maps import catheters
from afdash.web.pages.maps.figures_few_leads import per_lead_figure, standard_figure
from afdash.web.pages.maps.figures_torso import torso_scene, true_atria
from afdash.web.pages.maps.figures_unwrapped import NOTE, comparison_scene, unwrapped_scene
from afdash.web.parts import offers, ui
from afdash.web.parts.headline import lead_table
from afdash.web.parts.methods import drawn_methods, method_maps, ready_methods
from afdash.web.services import View

MEASURING = "Measuring the atrial rate…"
_CLICK = "Click an electrode to select its lead."
_WORDS: dict[Display, tuple[str, str]] = {
    "surface": ("Dominant frequency on the torso", f"{NOTE} {_CLICK}"),
    "standard": (
        "Dominant frequency at the standard leads",
        "Too few leads for a map, so each value (Hz) stands alone. A pink ring marks the highest DF. "
        f"Grey is not trustworthy. {_CLICK}",
    ),
    "leads": ("Dominant frequency per lead", "A hollow ring is not trustworthy. Click a point to select its lead."),
}


def main(view: View, asked: Asked) -> Answer:
    ready = ready_methods(view, asked)
    methods, refusals = method_maps(view, ready)
    found = [warning for method in methods[:1] for warning in method.estimate.warnings]
    notes = [*_advice(view), ui.warnings(dict.fromkeys([*view.prepared.warnings, *found, *refusals]))]
    title, note = _WORDS[display(view.prepared)]
    words = {
        "maps-headline": catheters.headline(view, methods) if methods else ui.headline(MEASURING),
        "maps-warnings": html.Div(notes, className="stack") if any(note is not None for note in notes) else None,
        "maps-title": title,
        "maps-note": note,
        "maps-lead": lead_table(view.prepared, methods, view.lead_beside(methods)),
    }
    picture = main_picture(view, methods) if methods else message_figure("Computing…", view.theme)
    return Answer(words, pictures={"maps-main": picture}, drawn={"methods": ready})


def limits_for(view: View, methods: Sequence[MethodMap]) -> Limits:
    truth = view.recording.truth
    return view.display.colour_limits(colour_limits(methods, [truth.driver_hz] if truth and true_atria(truth) else []))


def main_picture(view: View, methods: Sequence[MethodMap]) -> Scene | Figure:
    """Draw a surface only if the electrodes support one, and otherwise the leads one by one."""
    prepared, theme, lead, truth = view.prepared, view.theme, view.lead_beside(methods), view.recording.truth
    names, kind, limits = prepared.atrial.lead_names, display(prepared), limits_for(view, methods)
    if kind == "surface":
        grid = torso_grid(prepared, view.services.cache)
        return unwrapped_scene(methods, grid, names, lead, limits, theme)
    if kind == "standard":
        chests = standard_figure(methods, names, lead, limits, theme)
        return with_height(chests, 390 * Place(0, len(methods)).rows)
    return per_lead_figure(methods, names, lead, truth.driver_hz if truth else None, theme)


def _advice(view: View) -> list[Any]:
    recording, kind = view.prepared.recording, display(view.prepared)
    if not view.prepared.rhythm.fibrillatory:
        return [offers.without_af(view, FIRST_DEMO if kind == "surface" else TWELVE_LEADS)]
    if kind == "leads" and recording.n_leads > 15 and not recording.layout:
        add = ui.link_button("Add electrode positions", True, path="/recordings")
        reason = "These leads have no positions yet, so no map can be drawn."
        return [offers.notice(reason, add, offers.demo(FIRST_DEMO, view))]
    if kind == "surface" and recording.layout and recording.layout.generic and not recording.truth:
        return [ui.notice("The electrode positions are generic, not measured on this patient: places are approximate.")]
    return []


def torso(view: View, asked: Asked) -> Answer:
    methods, prepared, cache = drawn_methods(view, asked), view.prepared, view.services.cache
    layout, truth = prepared.recording.layout, view.recording.truth
    if not (methods and layout and layout.is_3d and display(prepared) == "surface"):
        return Answer(hidden={"maps-torso-card": True})
    shape = torso_shape(layout.positions_mm, view.workspace.attachment(view.stored.id, "torso"), cache)
    style = limits_for(view, methods), view.theme, layout.names[view.lead_beside(methods)]
    scene = torso_scene(methods, torso_grid(prepared, cache), shape, layout.names, truth, *style)
    note = "Drag to turn all together." + ("" if shape.own or truth else " The body is a generic one.")
    return Answer({"maps-torso-note": note}, {"maps-torso-card": False}, {"maps-torso": scene})


def trust(view: View, asked: Asked) -> Answer:
    methods, prepared, cache = drawn_methods(view, asked), view.prepared, view.services.cache
    kind, names = display(prepared), prepared.atrial.lead_names
    if not methods or kind == "leads" or not prepared.rhythm.fibrillatory:
        return Answer(hidden={"maps-second-card": True})
    picture: Scene | Figure
    if kind == "standard":
        picture = per_lead_figure(methods, names, None, None, view.theme)
        title, note = "How the methods compare", _WORDS["leads"][1]
    else:
        grid, organised = torso_grid(prepared, cache), lead_organisation(prepared, cache)
        picture = comparison_scene(methods, view.display.difference(methods), grid, names, organised, view.theme)
        title = "How far the maps can be trusted"
        note = "Organisation is the share of a lead's atrial power in one spectral peak: the higher, the clearer."
    words = {"maps-second-title": title, "maps-second-note": note}
    return Answer(words, {"maps-second-card": False}, {"maps-second": picture})
