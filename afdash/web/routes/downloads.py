"""Files made from the current view, for `ui.download_button` and for programs. Each is made by a job."""

import secrets
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import quote

from dash import Dash
from flask import Response, request

from afdash.analysis.atrial_export import atrial_csv
from afdash.analysis.cohort.table import sheets
from afdash.analysis.ecgi.analyse import result_of
from afdash.analysis.episodes.analyse import analyse_episodes, find_episodes
from afdash.analysis.episodes.exports import episodes_annotations, episodes_csv
from afdash.analysis.settings import Settings, settings_text
from afdash.errors import AfdashError, InputError
from afdash.io.annotations import EXPORT_SUFFIX
from afdash.io.exports.tables import MEDIA_TYPES, table_bytes
from afdash.io.recordings.native import write_recording
from afdash.storage.demos import demo_files
from afdash.support.progress import Progress
from afdash.support.wording import file_stem
from afdash.web.live.answer import Answer, Asked, File
from afdash.web.pages.cohorts.cohort import with_unread, workspace_cohort
from afdash.web.pages.compare.other import other_view
from afdash.web.pages.ecgi.details import problem_of
from afdash.web.parts.methods import is_slow
from afdash.web.report.document import report_html
from afdash.web.report.subject import Subject
from afdash.web.services import Services, View

Download = tuple[str, str, bytes]  # the file's name, its media type, its content


def _named(view: View, ending: str) -> str:
    return f"{file_stem(view.stored.title)}-{ending}"


def _saved_settings(view: View) -> Settings:
    """Add the rate that the user gave for a file that states none, so that the command line need not ask again."""
    edits = view.settings.edits
    return replace(view.settings, edits=replace(edits, fs_hz=edits.fs_hz or view.stored.read_options.get("fs_hz")))


def _settings(view: View) -> Download:
    return (
        _named(view, "settings.json"),
        "application/json",
        settings_text(_saved_settings(view), view.display.saved()).encode(),
    )


def _atrial(view: View) -> Download:
    return _named(view, "atrial.csv"), MEDIA_TYPES[".csv"], atrial_csv(view.prepared)


def _simulation(view: View) -> Download:
    """Make one file with the signals, the electrodes and the truth, as `afdash simulate` writes it."""
    if not (recording := view.stored.recording).simulated:
        raise InputError("This recording is not a simulation.")
    with tempfile.TemporaryDirectory() as folder:
        write_recording(recording, path := Path(folder, "recording.npz"))
        return f"{file_stem(view.stored.title)}.npz", "application/octet-stream", path.read_bytes()


def _subject(view: View) -> Subject:
    stored = view.stored
    return Subject(
        stored.title,
        stored.recording,
        view.settings,
        demo_files(stored.id) if stored.demo else stored.sources,
        stored.read_options,
        {role: value for role, value in view.workspace.attachments(stored.id).items() if value is not None},
        view.workspace.attachment_files(stored.id),
        view.wanted_lead,
        view.display,
    )


def _report(view: View) -> Download:
    if view.services.config.demo and any(is_slow(name, view.settings) for name in view.settings.methods):
        raise InputError("This demo server makes reports with the quick methods and the usual map order only.")
    subject = _subject(view)
    try:
        if view.options.get("with"):
            other = other_view(view)
            same = other.stored.id == view.stored.id
            subject = replace(subject, other=replace(subject, settings=other.settings) if same else _subject(other))
    except InputError as error:
        subject = replace(subject, warnings=[f"The comparison is left out. {error}"])
    return _named(view, "report.html"), "text/html", report_html(subject, view.services.cache)


def _cohort(suffix: str, view: View) -> Download:
    """Rows that are not analysed yet are there too, with the status "waiting"."""
    cohort = workspace_cohort(view)
    content = table_bytes(suffix, sheets(with_unread(view, cohort.rows()), cohort.settings))
    return f"cohort{suffix}", MEDIA_TYPES[suffix], content


def _ecgi(suffix: str, view: View) -> Download:
    result = result_of(problem_of(view), view.services.cache)
    text = result.to_csv() if suffix == ".csv" else result.to_vtk()
    return _named(view, f"ecgi{suffix}"), MEDIA_TYPES.get(suffix, "text/plain"), text.encode()


def _episodes_csv(view: View) -> Download:
    result = analyse_episodes(view.stored.recording, view.settings, cache=view.services.cache)
    return _named(view, "episodes.csv"), MEDIA_TYPES[".csv"], episodes_csv(result)


def _episodes_wfdb(view: View) -> Download:
    """Name the annotations after the record's own file, beside which WFDB tools look for it."""
    stored, result = view.stored, find_episodes(view.stored.recording, view.settings, view.services.cache)
    record = Path(stored.sources[0]["name"]).stem if stored.sources else file_stem(stored.title)
    return record + EXPORT_SUFFIX, "application/octet-stream", episodes_annotations(result)


_DOWNLOADS: dict[str, Callable[[View], Download]] = {
    "settings": _settings,
    "atrial": _atrial,
    "simulation": _simulation,
    "report": _report,
    "episodes-csv": _episodes_csv,
    "episodes-wfdb": _episodes_wfdb,
    "ecgi-csv": partial(_ecgi, ".csv"),
    "ecgi-vtk": partial(_ecgi, ".vtk"),
    "cohort-csv": partial(_cohort, ".csv"),
    "cohort-xlsx": partial(_cohort, ".xlsx"),
}


def _checked(kind: object) -> str:
    if not (isinstance(kind, str) and kind in _DOWNLOADS):
        raise InputError(f"Ask with a view for one of: {', '.join(_DOWNLOADS)}.")
    return kind


def _made(view: View, asked: Asked, kind: str, wait_s: float) -> File | None:
    def make(progress: Progress) -> File | AfdashError:
        progress(0, "Making the file")
        try:
            return File(*_DOWNLOADS[kind](view))
        except InputError as error:  # a refusal, which the route tells from a fault
            return InputError(str(error))

    made = asked.watch(f"download-{kind}", asked.click, make, keep=True, wait_s=wait_s)
    if isinstance(made, AfdashError):
        raise made
    return made


def answer(view: View, asked: Asked) -> Answer:
    return Answer(file=_made(view, asked, _checked(asked.args.get("kind")), wait_s=0.5))


def register(app: Dash, services: Services) -> None:
    @app.server.post("/api/downloads/<kind>")
    def download(kind: str) -> Response | tuple[dict[str, str], int]:
        """A program gets the file as the answer to one request, which only waits while a job does the work."""
        kind, view = _checked(kind), services.asked_view(request.get_json(silent=True))
        asked = Asked(services.jobs, view.workspace, click=secrets.token_hex())
        while not (file := _made(view, asked, kind, wait_s=2)):
            if asked.job and asked.job.state != "running":
                return {"error": asked.job.message}, 500
            time.sleep(0.05)  # for when too many jobs wait, so that this one has not even started
        headers = {"X-Filename": quote(file.name), "Content-Disposition": "attachment"}
        return Response(file.content, mimetype=file.media_type, headers=headers)
