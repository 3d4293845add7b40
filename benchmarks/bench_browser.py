"""From input to paint in headless Chromium at 1920 x 1080, on 128 leads and 10 s with the three default methods.

Each row is the median of 20 inputs, with their 95th percentile beside it. Every value of a parameter or a range is new,
so nothing comes from the cache that a user would have to wait for.
"""

import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from afdash.io.recordings.native import write_recording
from afdash.storage.demos import demo_recording
from benchmarks.harness import Row
from testkit.browser import Dashboard, Server, launch

REPEATS = 20
CONTROL_S, WINDOW_S, PAGE_S = 0.1, 0.2, 0.3
_THINKING_MS = 400

# Notes the time of the last input, and of the first frame after each picture's first drawing since then.
_WATCH = """
window.timing = { input: 0, painted: {} };
for (const type of ["keydown", "mousedown"]) {
  addEventListener(type, (event) => (timing = { input: event.timeStamp, painted: {} }), true);
}
const drawn = (id, mine = timing) => {
  requestAnimationFrame(() => setTimeout(() => (mine.painted[id] ??= performance.now())));
};
addEventListener("drawn", ({ target }) => drawn(target.id), true);
new MutationObserver((changes) => {
  if (changes.some(({ target }) => target.closest?.("#paper .ecg-stage"))) drawn("paper");
}).observe(document, { childList: true, subtree: true });
"""


def _row(dashboard: Dashboard, what: str, budget_s: float, picture: str, act: Callable[[int], object]) -> Row:
    times_s = []
    for index in range(REPEATS):
        act(index)
        dashboard.page.wait_for_function(f"timing.painted['{picture}']", polling=200)
        times_s.append(dashboard.page.evaluate(f"timing.painted['{picture}'] - timing.input") / 1000)
        dashboard.settle().page.wait_for_timeout(_THINKING_MS)
    note = f"95th percentile {1000 * np.percentile(times_s, 95):.0f} ms"
    return Row(what, float(np.median(times_s)), budget_s, "budget", note=note)


def _map_rows(dashboard: Dashboard) -> list[Row]:
    page, rows = dashboard.open().page, []
    page.get_by_text("Parameters", exact=True).click()
    for method, name, key in (
        ("Auto", "high_hz", "Right"),
        ("Welch", "segment_s", "Right"),
        ("Wavelet", "n_scales", "Right"),
    ):
        dashboard.choose("#parameter-group", method)
        thumb = page.locator(f"""[id*='"name":"{name}"'] [role=slider]""")
        what = f"A parameter of {method} redraws the maps"
        rows.append(_row(dashboard, what, CONTROL_S, "maps-main", lambda _, at=thumb, key=key: at.press(f"Arrow{key}")))

    def click(index: int) -> None:
        page.mouse.click(*dashboard.electrode("maps-main", f"E{10 + 5 * index}"))

    return [*rows, _row(dashboard, "A click on an electrode selects its lead", CONTROL_S, "maps-main", click)]


def _window_rows(dashboard: Dashboard, folder: Path, demo: str, kind: str) -> list[Row]:
    """A demo four times over, so that a 10 s window can move. No two jumps are alike, or a whole demo apart."""
    once, path = demo_recording(demo), folder / f"{demo}.npz"
    write_recording(replace(once, signals_mv=np.tile(once.signals_mv, 4), truth=None), path)
    page = dashboard.upload(path).page
    dashboard.open(f"/?rec={page.evaluate('afdash.state.rec')}&start=0&length=10")
    box, starts_s = page.locator("#bar-start input[type=number]"), np.random.default_rng(0).permutation(REPEATS) * 0.4
    thumb = page.locator("#bar-start [role=slider]")
    track = page.locator("#bar-start .dash-slider-track").bounding_box()

    def jump(index: int) -> None:
        start_s = 1 + starts_s[index] + 10 * (index % 3)
        page.mouse.click(track["x"] + track["width"] * start_s / 30, track["y"] + track["height"] / 2)

    rows = [_row(dashboard, f"A window that was not computed ahead, {kind}", WINDOW_S, "maps-main", jump)]
    box.fill("0.1")
    box.press("Enter")
    dashboard.settle()
    step = _row(dashboard, f"The next window, {kind}", CONTROL_S, "maps-main", lambda _: thumb.press("ArrowRight"))
    return [*rows, step]


def _lambda_and_lead_rows(dashboard: Dashboard) -> list[Row]:
    page = dashboard.open("/ecgi").page
    ends = page.locator("#ecgi-range [role=slider]")

    def widen(index: int) -> None:
        ends.nth(index % 2).press(("ArrowLeft", "ArrowRight")[index % 2])

    rows = [_row(dashboard, "The lambda slider redraws the atria", CONTROL_S, "ecgi-atria", widen)]
    dashboard.open("/lead")
    rows += [
        _row(
            dashboard, "Stepping to the next lead", CONTROL_S, "lead-time", lambda _: page.keyboard.press("ArrowRight")
        )
    ]
    for title, picture in (("Maps", "maps-main"), ("Leads", "lead-time"), ("ECGI", "ecgi-atria")):
        what = f"The cached {title} page opens"
        rows.append(_row(dashboard, what, PAGE_S, picture, lambda _, title=title: dashboard.go("Simulate").go(title)))
    return rows


def _paper_rows(dashboard: Dashboard) -> list[Row]:
    page = dashboard.open("/?rec=demo-twelve-lead&show.paper_march=measured").page
    signals = [page.locator("#paper").get_by_role("button", name=name, exact=True) for name in ("Atrial", "Raw")]
    caliper = page.get_by_label("Second caliper")
    return [
        _row(
            dashboard, "Twelve leads of ECG paper switch signal", CONTROL_S, "paper", lambda i: signals[i % 2].click()
        ),
        _row(dashboard, "A caliper moves", CONTROL_S, "paper", lambda _: caliper.press("ArrowRight")),
    ]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as home, launch() as browser:
        dashboard = Dashboard(browser, "", (1920, 1080))
        dashboard.page.add_init_script(_WATCH)
        started = time.perf_counter()
        with Server(home, env={"AFDASH_WARM_UP": "1"}) as server:
            dashboard.page.goto(server.url)
            dashboard.page.wait_for_function("timing.painted['maps-main']")
            first = Row(
                "From starting afdash to the demo map, empty cache", time.perf_counter() - started, 10, "budget"
            )
        with Server(home) as server:
            dashboard.url = server.url
            return [
                first,
                *_map_rows(dashboard),
                *_window_rows(dashboard, Path(home), "demo-la-rotor", "atria alone"),
                *_window_rows(dashboard, Path(home), "demo-af-qrst", "with beats and noise"),
                *_lambda_and_lead_rows(dashboard),
                *_paper_rows(dashboard),
            ]
