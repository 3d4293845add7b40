"""The section of a report that lists the commands, files, versions and parameters needed to repeat its numbers."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

from afdash.analysis.cache.keys import code_version
from afdash.analysis.settings import Settings, settings_text
from afdash.support.wording import count_text, file_stem, flag
from afdash.version import __version__
from afdash.web.report.blocks import Block, Commands, Facts, Section
from afdash.web.report.subject import Subject


def provenance(subject: Subject, sections: Sequence[Section]) -> Section:
    """Build the section. `subject` is the recording with its settings, and `sections` are the report's results."""
    settings, filename = subject.settings, f"{file_stem(subject.title)}-settings.json"
    files = [*subject.files, *subject.anatomy_files.values()]
    # A read option that the user corrected later is left out of the commands. If it stayed, it would override the
    # correction in the settings file.
    corrected = settings.edits.to_json()
    given = {name: value for name, value in subject.read_options.items() if value is not None and name not in corrected}
    reading = [word for name, value in given.items() for word in (flag(name), str(value))]
    # A file name that starts with "-" would be read as an option, so it gets "./" in front.
    source = re.sub("^-", "./-", subject.files[0]["name"]) if subject.files else "FILE"
    lines = [
        shlex.join(["afdash", name, source, *reading, "--settings", filename, *options])
        for section in sections
        for name, *options in section.commands
    ]
    note = "Put the settings file beside the recording, then run:"
    if not subject.files:
        note = "This recording was made in the dashboard. With its file as FILE and the settings file, run:"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy"))
    made = [
        ("Software", f"afdash {__version__} (code {code_version()}), {libraries}"),
        ("Read options", shlex.join(reading) or "none needed"),
        ("Corrections", _corrections(settings) or "none"),
    ]
    # `dict.fromkeys` removes repeats and keeps the order.
    groups = dict.fromkeys(group for section in sections for group in section.groups)
    citations = dict.fromkeys(citation for section in sections for citation in section.citations)
    citations |= dict.fromkeys(file["credit"] for file in files if "credit" in file)
    blocks: list[Block] = [
        Commands(lines, note, filename, settings_text(settings, subject.display.saved()).encode()),
        Facts("Files, with their SHA-256", [(file["name"], file["sha256"]) for file in files], code=True),
        Facts("Made with", made),
        Facts(
            "Parameters (* marks a change from the default)", [(g, settings.group_text(g)) for g in groups], code=True
        ),
        Facts("Methods and data", [(f"[{number}]", text) for number, text in enumerate(citations, 1)]),
    ]
    return Section("To repeat this", blocks)


def _corrections(settings: Settings) -> str:
    """List the corrections as text, since a printed report has no settings file."""
    edits, parts = settings.edits, []
    if edits.layout:
        parts.append(
            f"{count_text(int(edits.layout.placed.sum()), 'electrode position')} from {edits.layout.label or 'a table'}"
        )
    for edit in edits.episodes:
        moved = f", in place of {edit.moved_from_s[0]:.1f}-{edit.moved_from_s[1]:.1f} s" if edit.moved_from_s else ""
        stretch = f"{edit.rhythm} rhythm" if edit.rhythm == "other" else edit.rhythm
        stretch += f" at {edit.start_s:.1f}-{edit.end_s:.1f} s{moved}"
        # An edit of zero length means that the user split an episode at that time.
        parts.append(stretch if edit.end_s > edit.start_s else f"episode split at {edit.start_s:.1f} s")
    # The other corrections, and the chosen leads, are written as "name: value, value".
    listed = {
        **replace(edits, layout=None, episodes=()).to_json(),
        **({"leads": settings.leads} if settings.leads else {}),
    }
    for name, value in listed.items():
        if isinstance(value, dict):
            value = tuple(f"{lead}={kind}" for lead, kind in value.items())
        values = value if isinstance(value, tuple) else [value]
        parts.append(f"{name}: {', '.join(str(round(v, 3) if isinstance(v, float) else v) for v in values)}")
    return "; ".join(parts)
