"""Puts the sections together as one HTML file that needs nothing beside it."""

import base64
import json
from datetime import UTC, datetime

import jinja2
from plotly.offline import get_plotlyjs

from afdash.analysis.cache import Cache
from afdash.analysis.catheters import are_alone
from afdash.analysis.df.segment import prepare_segment
from afdash.errors import InputError
from afdash.support import limits, resources
from afdash.support.wording import count_text, duration_text
from afdash.version import __version__
from afdash.web import scripts
from afdash.web.figures.base import CONFIG
from afdash.web.figures.frames import encode
from afdash.web.pages.compare.report import comparison_section
from afdash.web.pages.ecgi.report import ecgi_section
from afdash.web.pages.episodes.report import episodes_section
from afdash.web.pages.maps.report import df_sections
from afdash.web.pages.maps.report_catheters import alone_about
from afdash.web.pages.termination.report import termination_section
from afdash.web.report.blocks import Facts, Section
from afdash.web.report.provenance import provenance
from afdash.web.report.subject import Subject

_OPTIONAL_SECTIONS = {"Episodes": episodes_section, "ECG imaging": ecgi_section, "Termination": termination_section}


def report_html(subject: Subject, cache: Cache) -> bytes:
    sections, omitted = df_sections(subject, cache), []
    compared = {"Comparison": comparison_section} if subject.other else {}
    for title, make in (compared | _OPTIONAL_SECTIONS).items():
        try:
            sections.append(make(subject, cache))
        except InputError as error:
            omitted.append((title, str(error)))
    if subject.recording.duration_s > limits.MAX_SELECTION_S:  # a long recording starts with its overview
        sections.sort(key=lambda section: section.title != "Episodes")
    if omitted:
        sections.append(Section("Not in this report", [Facts("", omitted)]))
    sections.append(provenance(subject, sections))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["frame"] = encode
    environment.filters["css_text"] = lambda text: "".join(f"\\{ord(character):06x} " for character in text)
    page = environment.get_template("report.html").render(
        title=subject.title,
        about=_about(subject, cache),
        simulated=subject.recording.simulated,
        truth=subject.recording.truth,
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        version=__version__,
        sections=sections,
        config=json.dumps({**CONFIG, "displayModeBar": False}),
        modules=scripts.embedded("report.js"),
        asset=lambda name: (resources.ASSETS / name).read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
    )
    return page.encode(errors="replace")


def _about(subject: Subject, cache: Cache) -> str:
    if are_alone(subject.recording, subject.settings):
        return alone_about(subject, cache)
    prepared = prepare_segment(subject.recording, subject.settings, cache)
    part, total_s = prepared.recording, subject.settings.edits.describe(subject.recording).duration_s
    leads = f"{prepared.atrial.usable.sum()} of {count_text(part.n_leads, 'lead')} used"
    stretch = f"{prepared.start_s:.1f} to {prepared.start_s + part.duration_s:.1f} s of {duration_text(total_s)}"
    return f"{leads}, {part.fs_hz:g} Hz, {stretch} with {count_text(len(prepared.atrial.beats_s), 'ventricular beat')}"
