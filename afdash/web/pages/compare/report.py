"""The comparison that was on screen when the report was saved."""

from contextlib import suppress
from dataclasses import replace

from afdash.analysis.cache import Cache
from afdash.analysis.df.compare import Side, compare, judging_method
from afdash.analysis.df.maps import method_map
from afdash.analysis.df.segment import prepare_segment
from afdash.errors import InputError
from afdash.web.figures.df_style import colour_limits
from afdash.web.figures.scene import Scene
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.compare.figures import LEADS_NOTE, MAPS_NOTE, comparison_picture
from afdash.web.pages.compare.words import HEADER, comparison_answer, comparison_rows, comparison_warnings
from afdash.web.report.blocks import Block, Facts, Plot, Section, Table, Warnings
from afdash.web.report.subject import Subject


def comparison_section(subject: Subject, cache: Cache) -> Section:
    other, methods = subject.other, []
    assert other
    here, there = (prepare_segment(each.recording, each.settings, cache) for each in (subject, other))
    for name in subject.settings.methods:
        with suppress(InputError):  # the "Atrial rate" section reports this error
            methods.append(method_map(here, name, subject.settings, cache))
    method = judging_method(methods)
    found = method_map(there, method.name, other.settings, cache)
    same = other.recording is subject.recording
    comparison = compare(Side(subject.title, here, method), Side(other.title, there, found), same)
    blocks: list[Block] = [
        comparison_answer(comparison),
        Table(HEADER, comparison_rows(comparison)),
        Warnings(comparison_warnings(comparison)),
    ]
    picture = comparison_picture(comparison, subject.display.colour_limits(colour_limits([method, found])), LIGHT)
    if isinstance(picture, Scene):
        blocks.append(Plot("Both windows and their difference", replace(picture, tallest=200), MAPS_NOTE))
    elif picture:
        blocks.append(Plot("Both windows, lead by lead", picture, LEADS_NOTE, height=380))
    files = [] if same else [(file["name"], file["sha256"]) for file in other.files]
    return Section("Comparison", [*blocks, Facts("The other recording's files, with their SHA-256", files, code=True)])
