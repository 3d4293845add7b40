"""The list of the user's long jobs, at the top of every page. `assets/common/jobs.js` keeps it up to date."""

from dataclasses import replace

from dash import html
from dash.development.base_component import Component

from afdash.storage.job_list import Listed, listed_jobs, put
from afdash.web.jobs import Job
from afdash.web.live.answer import Answer, Asked
from afdash.web.parts import ui
from afdash.web.services import View

_STATES = {"done": "Finished.", "cancelled": "Cancelled.", "stopped": "Stopped before its end.", "failed": "Failed."}


def layout() -> Component:
    parts = [html.Summary(id="jobs-summary", className="button"), html.Ul(id="jobs-list", className="card")]
    return html.Details(parts, id="jobs", hidden=True)


def _row(entry: Listed, job: Job | None) -> Component:
    said = f"{job.fraction:.0%}. {job.message}" if job else f"{_STATES[entry.state]} {entry.message}"
    words = html.Div([entry.title, html.Div(said, className="note")], className="grow")
    cancel = ui.button("Cancel", **ui.act("job-cancel", key=entry.key)) if job else None
    return html.Li([words, cancel, ui.button("Open", **ui.go(**entry.link, edited=True))], className="row centred")


def answer(view: View, asked: Asked) -> Answer:
    rows, running = [], 0
    for entry in listed_jobs(view.workspace):
        job = asked.jobs.look(entry.key) if entry.state == "running" else None
        if job and job.state != "running":
            link = job.result["link"] if isinstance(job.result, dict) and "link" in job.result else entry.link
            entry, job = replace(entry, state=job.state, message=job.message, link=link), None
            put(view.workspace, entry)
        running += job is not None
        rows.append(_row(entry, job))
    summary = f"Jobs: {running} running" if running else "Jobs"
    return Answer({"jobs-summary": summary, "jobs-list": rows}, {"jobs": not rows}, drawn={"running": running})


def cancel(view: View, asked: Asked) -> Answer:
    for entry in listed_jobs(view.workspace):
        if entry.key == asked.args.get("key"):
            asked.jobs.cancel_by_key(entry.key)
    return Answer()
