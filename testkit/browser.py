"""A real server in a process of its own, and a Chromium tab that uses it as a person would."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

TIMEOUT_MS = 60_000
expect.set_options(timeout=TIMEOUT_MS)


class Server:
    def __init__(self, home, *options, env=None):
        self.home = Path(home)
        self.home.mkdir(parents=True, exist_ok=True)
        self.log = self.home / "server.log"
        with open(self.log, "w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "afdash", "--port", "0", *options],
                stdout=log,
                stderr=log,
                env={**os.environ, "AFDASH_HOME": str(home), "AFDASH_WARM_UP": "0", **(env or {})},
            )
        deadline = time.monotonic() + TIMEOUT_MS / 1000
        while not (found := re.search(r"http://[\d.]+:\d+", self.log.read_text())):
            assert self.process.poll() is None and time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.05)
        self.url = found.group()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        measured = "COVERAGE_PROCESS_CONFIG" in os.environ  # only a server that ends by itself writes its coverage
        self.process.terminate() if measured else self.process.kill()
        self.process.wait()


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def launch():
    flags = ["--disable-background-networking", "--disable-quic", "--disable-3d-apis"]  # no page may need WebGL
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path(), args=flags)


class Dashboard:
    def __init__(self, browser, url, size=(1440, 900), theme="light"):
        self.url = url
        self.problems = []
        context = browser.new_context(viewport={"width": size[0], "height": size[1]}, color_scheme=theme)
        context.set_default_timeout(TIMEOUT_MS)
        self.page = context.new_page()
        self.page.on("console", lambda entry: entry.type == "error" and self.problems.append(entry.text))
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("request", self._check_host)

    def _check_host(self, request):
        if not request.url.startswith((self.url, "blob:", "data:")):
            self.problems.append(f"request to {request.url}")

    def open(self, path="/"):
        self.page.goto(self.url + path)
        return self.settle()

    def go(self, title):
        """Go to a page by its link, through the menu if it is in one."""
        link = self.page.locator(".top").get_by_role("link", name=title, exact=True, include_hidden=True)
        if not link.is_visible():
            self.page.get_by_role("navigation").get_by_role("button").click()
        link.click()
        return self.settle()

    def settle(self):
        """Wait until a page is shown and no request, job or upload has been under way for a moment."""
        self.page.evaluate("window.quietSince = performance.now()")
        self.page.wait_for_function(
            """() => {
                const busy = !document.querySelector("#page > *") || document.querySelector(".job.running")
                    || afdash.isResting() || afdash.isBusy();
                if (busy) quietSince = performance.now();
                return performance.now() - quietSince > 300;
            }""",
            polling=25,
        )
        return self

    def upload(self, *paths, button=".dropzone"):
        """Choose files with an upload button; the default is on the Recordings page."""
        if button == ".dropzone" and "/recordings" not in self.page.url:
            self.open("/recordings")
        with self.page.expect_file_chooser() as chooser:
            self.page.click(button)
        with self.page.expect_response(re.compile(r"/api/uploads/\w+/")):
            chooser.value.set_files([str(path) for path in paths])
        return self.settle()

    def traces(self, graph_id):
        """The drawn traces of a graph, with their arrays as lists."""
        return self.page.evaluate(
            """(id) => {
                const list = (v) => (Array.isArray(v) || ArrayBuffer.isView(v) ? Array.from(v, list) : v);
                return document.querySelector(`#${id} .js-plotly-plot`)._fullData.map((t) => ({
                    type: t.type, name: t.name, x: list(t.x), y: list(t.y), z: list(t.z), text: list(t.text),
                    color: list(t.marker?.color),
                }));
            }""",
            graph_id,
        )

    def picture(self, id):
        """The scene or strips that an element shows, with their arrays as lists. Meshes are left out."""
        return self.page.evaluate(
            """(id) => {
                const plain = (v) => (ArrayBuffer.isView(v) || Array.isArray(v) ? Array.from(v, plain)
                    : v?.constructor === Object ? Object.fromEntries(Object.entries(v)
                        .filter(([key]) => !["mesh", "shell"].includes(key)).map(([key, item]) => [key, plain(item)]))
                    : v);
                return plain(document.getElementById(id).viewer.picture);
            }""",
            id,
        )

    def _on_canvas(self, id, place, *arguments):
        """Where on the page a function of the element's viewer puts a point of its canvas."""
        canvas = self.page.locator(f"#{id} canvas")
        x, y = self.page.evaluate(
            f"([id, ...rest]) => ({place})(document.getElementById(id).viewer, ...rest)", [id, *arguments]
        )
        if not 0 < (top := canvas.bounding_box()["y"] + y) < self.page.viewport_size["height"]:
            self.page.evaluate("(top) => scrollBy(0, top - innerHeight / 2)", top)
        box = canvas.bounding_box()
        return box["x"] + x, box["y"] + y

    def electrode(self, id, lead):
        """Where a lead is on a scene's first panel."""
        place = "(v, lead) => v.kind.spots()[0].filter(({ name }) => name === lead).map(({ x, y }) => [x, y])[0]"
        return self._on_canvas(id, place, lead)

    def in_strip(self, id, row, time_s, value):
        place = "(v, row, time, value) => [v.kind.placed()[row].toX(time), v.kind.placed()[row].toY(value)]"
        return self._on_canvas(id, place, row, time_s, value)

    def click_at(self, point):
        self.page.mouse.click(*point)
        self.page.wait_for_timeout(450)  # strips wait to see that it is no double click
        return self.settle()

    def click_point(self, graph_id, trace, point):
        """Click a point of a Plotly trace with the mouse."""
        self.page.locator(f"#{graph_id}").scroll_into_view_if_needed()
        x, y = self.page.evaluate(
            """([id, index, point]) => {
                const plot = document.querySelector(`#${id} .js-plotly-plot`);
                const [trace, box] = [plot._fullData.at(index), plot.getBoundingClientRect()];
                const [x, y] = ["x", "y"].map((name) => {
                    const axis = plot._fullLayout[`${name}axis${trace[`${name}axis`].slice(1)}`];
                    return axis._offset + axis.d2p(trace[name][point]);
                });
                return [box.left + x, box.top + y];
            }""",
            [graph_id, trace, point],
        )
        self.page.mouse.move(x, y)
        self.page.wait_for_timeout(100)  # Plotly clicks what it has found under the pointer
        self.page.mouse.click(x, y)
        return self.settle()

    def choose(self, dropdown, label):
        self.page.click(dropdown)
        self.page.get_by_role("dialog").get_by_role("option", name=label, exact=True).click()
        return self.settle()

    def type_parameter(self, name, value):
        box = self.page.locator(f"[data-name$='.{name}'] input[type=number]")
        box.fill(str(value))
        box.press("Enter")
        return self.settle()

    def download(self, locator):
        with self.page.expect_download() as started:
            locator.click()
        return Path(started.value.path())
