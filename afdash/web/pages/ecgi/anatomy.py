"""The anatomy on the ECGI page: where it comes from, how to replace it, and a picture that shows misalignment."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from afdash.analysis.ecgi.geometry import MIN_LEADS, Geometry, arrange, located
from afdash.errors import InputError
from afdash.storage.demos import FIRST_DEMO
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.ecgi.figures_atria import geometry_scene
from afdash.web.parts import offers, ui
from afdash.web.services import View

_TITLES = {"atria": "Atria", "torso": "Torso", "electrodes": "Electrodes", "transfer": "Transfer matrix"}


def _attached(view: View) -> dict[str, Any]:
    return view.workspace.attachments(view.stored.id)


def geometry_of(view: View) -> Geometry:
    cache = view.services.cache
    return located(arrange(view.recording, **_attached(view), cache=cache), view.prepared, view.settings, cache)


def refusal(view: View, reason: str) -> Component:
    actions = []
    if view.recording.n_leads < MIN_LEADS:
        actions += [ui.link_button("See the atrial rate", True, path="/")]
    elif not (view.recording.layout and view.recording.layout.is_3d) and view.workspace.writable:
        actions += [ui.button("Add electrode positions", True, **ui.data(upload="electrodes"))]
        actions += [ui.link_button("Choose a generic layout", path="/recordings")]
    return ui.empty("The atria cannot be mapped", reason, *actions, offers.demo(FIRST_DEMO, view))


def sources(view: View) -> Component:
    attached, layout = _attached(view), view.recording.layout
    usual = "built-in" if all(value is None for value in attached.values()) else "none"
    states = {
        role: usual if attached[role] is None else f"own, {len(attached[role].vertices_mm)} nodes"
        for role in ("atria", "torso")
    }
    kind = "flat chart" if layout and not layout.is_3d else "generic" if layout and layout.generic else "own"
    states["electrodes"] = f"{kind}, {layout.placed.sum()}" if layout else "none"
    matrix = attached["transfer"]
    states["transfer"] = "computed" if matrix is None else f"own, {len(matrix)} × {matrix.shape[1]}"
    rows = []
    for role, title in _TITLES.items():
        cells: list[Any] = [html.Div([title, html.Div(states[role], className="note")], className="grow")]
        if view.workspace.writable and attached.get(role) is not None:
            cells.append(ui.button("Remove", **ui.act("ecgi-remove", role=role), **ui.aria(label=f"Remove {title}")))
        elif view.workspace.writable:
            cells.append(ui.button("Upload", **ui.data(upload=role), **ui.aria(label=f"Upload {title}")))
        rows.append(html.Div(cells, className="row centred"))
    note = "Give both meshes and the electrodes in the same coordinates, or a transfer matrix and the atria."
    return ui.card("Anatomy", *rows, note=note if view.workspace.writable else None)


def picture() -> Component:
    card = ui.card(
        "Geometry",
        ui.result("ecgi-geometry", after="ecgi"),
        html.Div(id="ecgi-location"),
        ui.picture("ecgi-geometry", "Atria, torso and electrodes"),
        note="The atria must lie inside the torso, and the electrodes on it.",
    )
    return html.Div(card, id="ecgi-geometry-card", hidden=True)


def _location(geometry: Geometry) -> Component | None:
    """Say where the signals put the atria, and offer to move the user's own mesh there or back."""
    if not geometry.location_text:
        return None
    label, move = ("Put them back", None) if geometry.moved else ("Move them there", True)
    offer = None if geometry.builtin else ui.link_button(label, with_parameters={"ecgi": {"move_atria": move}})
    return html.Div([html.Span(geometry.location_text, className="grow"), offer], className="row centred")


def _as_given(view: View) -> Geometry:
    """Give the user's meshes and electrodes unmoved, to show why they cannot be used."""
    attached, layout = _attached(view), view.recording.layout
    names, positions_mm = (layout.names, layout.positions_mm) if layout and layout.is_3d else ((), None)
    return Geometry(names, attached["atria"], attached["torso"], positions_mm)


def answer(view: View, _asked: Asked) -> Answer:
    try:
        geometry = geometry_of(view)
    except InputError:
        geometry = _as_given(view)
    has_a_vest = geometry.electrodes_mm is not None and len(geometry.lead_names) >= MIN_LEADS
    if not (geometry.atria or geometry.torso or has_a_vest):
        return Answer(hidden={"ecgi-geometry-card": True})
    atrial = view.prepared.atrial
    used = tuple(name for name, good in zip(atrial.lead_names, atrial.usable, strict=True) if good)
    scene = geometry_scene(geometry, used, view.theme)
    return Answer({"ecgi-location": _location(geometry)}, {"ecgi-geometry-card": False}, {"ecgi-geometry": scene})


def remove(view: View, asked: Asked) -> Answer:
    view.workspace.attach(view.stored.id, asked.argument("role", str), None)
    return Answer(change={"redraw": True})
