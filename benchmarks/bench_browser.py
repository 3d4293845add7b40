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
from afdash.storage.demos import FIRST_DEMO, demo_recording
from benchmarks.harness import Row
from testkit.browser import Dashboard, Server, launch

REPEATS = 20
CONTROL_S, WINDOW_S, PAGE_S = 0.1, 0.2, 0.3
_THINKING_MS = 400
_DEMO_TENTHS = 100  # of a second

# Notes the time of the last input, and of the first frame after each picture's first drawing since then.
_WATCH = """
window.timing = { input: 0, painted: {} };
for (const type of ["keydown", "pointerdown"]) {
  addEventListener(type, (event) => (timing = { input: event.timeStamp, painted: {} }), true);
}
const drawn = (id, mine = timing) => {
  requestAnimationFrame(() => setTimeout(() => (mine.painted[id] ??= performance.now())));
};
addEventListener("drawn", ({ target }) => drawn(target.id), true);
new MutationObserver((changes) => {
  if (changes.some(({ target }) => target.closest?.("#paper .ecg-stage"))) drawn("paper");
  if (changes.some(({ target }) => target.id === "tour-status")) drawn("tour");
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
    for method, name, words in (
        ("Auto", "min_odds", "Auto's evidence needed"),
        ("Auto", "high_hz", "Auto's band, which repeats most of the method,"),
        ("Welch", "segment_s", "Welch's segment"),
        ("Wavelet", "n_scales", "The wavelet's number of scales"),
    ):
        dashboard.choose("#parameter-group", method)
        thumb = page.locator(f"[data-name$='.{name}'] [type=range]")
        what = f"{words} redraws the maps"
        rows.append(_row(dashboard, what, CONTROL_S, "maps-main", lambda _, at=thumb: at.press("ArrowRight")))

    def click(index: int) -> None:
        page.mouse.click(*dashboard.electrode("maps-main", f"E{10 + 5 * index}"))

    return [*rows, _row(dashboard, "A click on an electrode selects its lead", CONTROL_S, "maps-main", click)]


def _unforeseen_starts_s(room_s: float) -> list[float]:
    """None that was seen before or fetched ahead, a jump further on, and none a whole demo away from such a one."""
    tenths, spent = [0], {0}
    for start in np.random.default_rng(0).permutation(round(10 * room_s)).tolist():
        if start % _DEMO_TENTHS not in spent:
            spent |= {start % _DEMO_TENTHS, (2 * start - tenths[-1]) % _DEMO_TENTHS}
            tenths.append(start)
    return [start / 10 for start in tenths[1:]]


def _window_rows(dashboard: Dashboard, id: str, length_s: int, kind: str, steps: bool = False) -> list[Row]:
    page = dashboard.open(f"/?rec={id}&start=0&length={length_s}").page
    box, thumb = (page.locator(f"#bar-start [type={type}]") for type in ("number", "range"))
    track, room_s = thumb.bounding_box(), float(thumb.get_attribute("max"))
    starts_s = _unforeseen_starts_s(room_s)

    def jump(index: int) -> None:
        start_s = starts_s[index]
        page.mouse.click(track["x"] + 8 + (track["width"] - 16) * start_s / room_s, track["y"] + track["height"] / 2)

    what = f"A window of {length_s} s that was not computed ahead, {kind}"
    rows = [_row(dashboard, what, WINDOW_S, "maps-main", jump)]
    if steps:
        box.fill("0.15")
        box.press("Enter")
        dashboard.settle()
        rows += [
            _row(dashboard, "The next one, a step later", CONTROL_S, "maps-main", lambda _: thumb.press("ArrowRight"))
        ]
    return rows


def _four_times(dashboard: Dashboard, folder: Path, demo: str) -> str:
    """Uploads a demo four times over, so that a window of 10 s can move."""
    once, path = demo_recording(demo), folder / f"{demo}.npz"
    write_recording(replace(once, signals_mv=np.tile(once.signals_mv, 4), truth=None), path)
    return dashboard.upload(path).page.evaluate("afdash.state.rec")


def _lambda_and_lead_rows(dashboard: Dashboard) -> list[Row]:
    page = dashboard.open("/ecgi").page
    ends = page.locator("#ecgi-range input")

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


def _tour_row(dashboard: Dashboard) -> Row:
    page = dashboard.open("/tour").page
    keys = ("ArrowRight", "ArrowLeft")
    return _row(dashboard, "A step of the tour", CONTROL_S, "tour", lambda i: page.keyboard.press(keys[i // 5 % 2]))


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
                *_window_rows(dashboard, FIRST_DEMO, 4, "atria alone"),
                *_window_rows(dashboard, _four_times(dashboard, Path(home), FIRST_DEMO), 10, "atria alone"),
                *_window_rows(dashboard, _four_times(dashboard, Path(home), "demo-af-qrst"), 10, "with beats", True),
                *_lambda_and_lead_rows(dashboard),
                *_paper_rows(dashboard),
                _tour_row(dashboard),
            ]
