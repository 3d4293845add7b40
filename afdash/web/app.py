"""Builds the dashboard."""

from collections.abc import Sequence
from functools import partial

from dash import Dash
from flask import Flask, Response, request
from plotly.offline import get_plotlyjs, get_plotlyjs_version

from afdash.analysis.cache import Cache
from afdash.storage.leftovers import clear_if_alone
from afdash.support import resources
from afdash.support.blas import limit_blas_threads
from afdash.web import housekeeping, scripts, shell, warm_up
from afdash.web.access import guard, login
from afdash.web.config import Config
from afdash.web.jobs import Jobs
from afdash.web.live import route
from afdash.web.live.answer import Respond
from afdash.web.page import Page
from afdash.web.pages.cohorts import page as cohorts
from afdash.web.pages.cohorts import uploads as cohort_uploads
from afdash.web.pages.ecgi import page as ecgi
from afdash.web.pages.episodes import page as episodes
from afdash.web.pages.lab import page as lab
from afdash.web.pages.lead import page as lead
from afdash.web.pages.maps import page as maps
from afdash.web.pages.playback import page as playback
from afdash.web.pages.recordings import page as recordings
from afdash.web.pages.simulate import page as simulate
from afdash.web.pages.termination import page as termination
from afdash.web.pages.tour import page as tour
from afdash.web.parts import controls, corrections, job_list, settings_file
from afdash.web.routes import downloads, uploads
from afdash.web.services import Services

MAIN_PAGES = tuple(module.PAGE for module in (recordings, episodes, maps, lead, ecgi, termination))  # file to answer
RESEARCH_PAGES = tuple(module.PAGE for module in (playback, simulate, lab, cohorts))
PAGES = (*MAIN_PAGES, *RESEARCH_PAGES, tour.PAGE)

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="/assets/icon.svg">{%css%}{modules}</head>
<body>{%app_entry%}<div hidden>{%config%}{%scripts%}{%renderer%}</div></body>
</html>"""


def _answers(pages: Sequence[Page]) -> dict[str, Respond]:
    answers: dict[str, Respond] = {
        "page": partial(shell.show_page, pages),
        "parameter-group": controls.show_group,
        "settings-file": settings_file.load,
        "corrections": corrections.answer,
        "correction-undo": corrections.undo,
        "jobs": job_list.answer,
        "job-cancel": job_list.cancel,
        "download": downloads.answer,
    }
    for page in pages:
        if taken := answers.keys() & page.answers.keys():
            raise ValueError(f"The page {page.title} repeats the names of these answers: {', '.join(taken)}.")
        answers |= page.answers
    return answers


def _plotly_script() -> Response:
    """Serve Plotly from its Python package. The browser asks for it with the first Plotly figure."""
    response = Response(get_plotlyjs(), mimetype="text/javascript")
    response.set_etag(get_plotlyjs_version())
    return response.make_conditional(request)  # type: ignore[return-value]


def create_app(config: Config, more_pages: Sequence[Page] = ()) -> Dash:
    """Build the Dash app, whose `server` is the WSGI application. `more_pages` join the research tools."""
    limit_blas_threads()
    cache = Cache.default()
    services = Services(config, cache, Jobs(config.home / "jobs", cache, threads=2 if config.demo else 4))
    server = Flask(__name__, static_folder=None)
    server.extensions |= {"afdash": services, "afdash-alive": clear_if_alone(config.home)}
    server.config["SEND_FILE_MAX_AGE_DEFAULT"] = 3600  # or the icon is asked for with every change of the address
    housekeeping.install(server, services)
    guard.install(server, config)
    if config.login:
        login.install(server, config)
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="afdash",
        update_title=None,
        index_string=_INDEX.replace("{modules}", scripts.served("dashboard.js")),
        assets_folder=str(resources.ASSETS),
        assets_ignore=r"\.js$",  # Dash would load them as plain scripts
        suppress_callback_exceptions=True,  # each page's components exist only while it is shown
        enable_mcp=False,
    )
    app.layout = shell.layout(MAIN_PAGES, (*RESEARCH_PAGES, *more_pages), config)
    controls.register(app)
    route.install(server, services, _answers((*PAGES, *more_pages)))
    server.add_url_rule("/_plotly.js", view_func=_plotly_script)
    for routes in (uploads, cohort_uploads, downloads):
        routes.register(app, services)
    if config.warm_up:
        warm_up.start(cache)
    return app
