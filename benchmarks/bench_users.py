"""Twenty users on one `afdash` process over loopback, each opening cached pages one after another.

A view is all the callbacks that a real browser made for that page, replayed in order.
"""

import http.client
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import numpy as np

from benchmarks.harness import Row
from testkit.browser import Dashboard, Server, launch

USERS = 20
VIEWS_EACH = 12
PAUSE_S = (1.0, 3.0)
PAGES = ("/", "/lead", "/?rec=demo-af-qrst", "/?rec=demo-twelve-lead", "/lead?rec=demo-twelve-lead", "/ecgi")

View = list[tuple[str, bytes]]


def _recorded(url: str) -> list[View]:
    views: list[View] = []
    with launch() as browser:
        dashboard = Dashboard(browser, url)
        for path in PAGES:
            dashboard.open(path)
        dashboard.page.on("request", lambda r: r.method == "POST" and views[-1].append((r.url, r.post_data_buffer)))
        for path in PAGES:
            views.append([])
            dashboard.open(path)
    return views


def _user(url: str, views: list[View], seed: int) -> list[tuple[float, int]]:
    """Each view's time and its number of failed requests."""
    rng, connection, results = random.Random(seed), http.client.HTTPConnection(urlsplit(url).netloc, timeout=60), []
    for _ in range(VIEWS_EACH):
        time.sleep(rng.uniform(*PAUSE_S))
        started, errors = time.perf_counter(), 0
        for address, body in rng.choice(views):
            connection.request("POST", address.removeprefix(url), body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer = response.read()
            errors += response.status >= 400 or b'"error":' in answer or b'"toast":' in answer
        results.append((time.perf_counter() - started, errors))
    return results


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as home, Server(home) as server:
        views = _recorded(server.url)
        with ThreadPoolExecutor(USERS) as pool:
            times_s, errors = np.vstack(list(pool.map(lambda seed: _user(server.url, views, seed), range(USERS)))).T
    note = f"{len(times_s)} views, {errors.sum():.0f} errors, {PAUSE_S[0]:g}-{PAUSE_S[1]:g} s between a user's views"
    slowest = np.inf if errors.any() else np.percentile(times_s, 95)
    return [Row(f"{USERS} users, 95th percentile of a whole cached view", slowest, 1, "budget", note=note)]
