"""The catheters in a report."""

import math

from afdash.analysis.cache import Cache
from afdash.analysis.catheters import Catheters, catheters_alone, electrograms
from afdash.support.wording import count_text
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.maps import figures_catheters as figures
from afdash.web.pages.maps import words_catheters as words
from afdash.web.report.blocks import Block, Plot, Section, Table, Warnings
from afdash.web.report.subject import Subject


def catheter_sections(subject: Subject, found: Catheters | None, skin_hz: float) -> list[Section]:
    return [Section("Catheters", _blocks(subject, found, skin_hz), citations=[words.CITATION])] if found else []


def alone_sections(subject: Subject, cache: Cache) -> list[Section]:
    found = catheters_alone(subject.recording, subject.settings, cache)
    blocks = [words.alone(found), Warnings([*subject.warnings, *found.warnings]), *_blocks(subject, found, math.nan)]
    return [Section("Atrial rate", blocks, citations=[words.CITATION], commands=[["df"]])]


def alone_about(subject: Subject, cache: Cache) -> str:
    found = catheters_alone(subject.recording, subject.settings, cache)
    fs_hz = subject.settings.edits.describe(subject.recording).fs_hz
    stretch = f"{found.start_s:.1f} to {found.start_s + found.duration_s:.1f} s"
    return f"{count_text(len(found.rate.channels), 'catheter channel')}, {fs_hz:g} Hz, {stretch}"


def _blocks(subject: Subject, found: Catheters, skin_hz: float) -> list[Block]:
    signals = electrograms(subject.recording, subject.settings, found)
    figure = figures.catheter_figure(signals, found.start_s, found.rate, skin_hz, LIGHT)
    return [
        Plot("Electrograms and their DF", figure, figures.note(found.rate), height=figures.height(found.rate)),
        Table(words.HEADER, words.rows(found.rate), note=words.METHOD),
    ]
