"""From input to paint in headless Chromium, on the 128-lead, 10 s demo with its three default methods."""

import statistics
import tempfile
import time
from collections.abc import Callable

from benchmarks.harness import Row
from testkit.browser import Dashboard, Server, launch

# Notes the time of the last input, and of the first frame after each graph's first drawing since then.
_WATCH = """
window.timing = { input: 0, painted: {} };
for (const type of ["keydown", "mousedown"]) {
  addEventListener(type, (event) => (timing = { input: event.timeStamp, painted: {} }), true);
}
const seen = new WeakSet();
new MutationObserver((changes) => {
  if (changes.some(({ target }) => target.closest?.("#paper .ecg-stage"))) {
    const mine = timing;
    requestAnimationFrame(() => setTimeout(() => (mine.painted.paper ??= performance.now())));
  }
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (!plot.on || seen.has(plot)) continue;
    seen.add(plot);
    const drawn = () => {
      const [mine, id] = [timing, plot.closest(".dash-graph").id];
      if (plot.data?.length) requestAnimationFrame(() => setTimeout(() => (mine.painted[id] ??= performance.now())));
    };
    plot.on("plotly_afterplot", drawn);
    drawn();
  }
}).observe(document, { childList: true, subtree: true });
"""


def _median_s(dashboard: Dashboard, graph: str, act: Callable[[int], object], repeats: int = 9) -> float:
    times = []
    for index in range(repeats):
        act(index)
        dashboard.page.wait_for_function(f"timing.painted['{graph}']", polling=200)
        times.append(dashboard.page.evaluate(f"timing.painted['{graph}'] - timing.input") / 1000)
        dashboard.settle().page.wait_for_timeout(700)
    return statistics.median(times)


def _paper_rows(dashboard: Dashboard) -> list[Row]:
    page = dashboard.open("/?rec=demo-twelve-lead&show.paper_march=measured").page
    signals = [page.locator("#paper").get_by_role("button", name=name, exact=True) for name in ("Atrial", "Raw")]
    switched = _median_s(dashboard, "paper", lambda index: signals[index % 2].click())
    moved = _median_s(dashboard, "paper", lambda _: page.get_by_label("Second caliper").press("ArrowRight"))
    return [
        Row("The ECG paper switches its signal", switched, 0.1, "budget", note="twelve leads"),
        Row("A caliper moves", moved, 0.1, "budget"),
    ]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as home, launch() as browser:
        dashboard = Dashboard(browser, "", (1920, 1080))
        page = dashboard.page
        page.add_init_script(_WATCH)
        started = time.perf_counter()
        with Server(home, env={"AFDASH_WARM_UP": "1"}) as server:
            page.goto(server.url)
            page.wait_for_function("timing.painted['maps-main']")
            rows = [
                Row("From starting afdash to the demo map, empty cache", time.perf_counter() - started, 10, "budget")
            ]
        with Server(home) as server:
            dashboard.url = server.url
            dashboard.open().page.get_by_text("Parameters", exact=True).click()
            for method, name in (("Welch", "segment_s"), ("Wavelet", "n_scales")):
                dashboard.choose("#parameter-group", method)
                thumb = page.locator(f"""[id*='"name":"{name}"'] [role=slider]""")
                took = _median_s(dashboard, "maps-main", lambda _, thumb=thumb: thumb.press("ArrowRight"))
                rows.append(Row(f"A {method} parameter redraws the maps", took, 0.2, "budget"))
            took = _median_s(
                dashboard, "maps-main", lambda index: dashboard.click_point("maps-main", -1, 20 + 9 * index)
            )
            rows.append(Row("A click on an electrode selects its lead", took, 0.2, "budget"))
            dashboard.choose("#bar-length", "4 s")
            thumb = page.locator("#bar-start [role=slider]")
            took = _median_s(dashboard, "maps-main", lambda _: thumb.press("ArrowRight"))
            rows.append(Row("Moving a 4 s window redraws the maps", took, 0.2, "budget", note="repeats every stage"))
            dashboard.open("/?methods=welch&length=4&start=3")
            took = _median_s(dashboard, "maps-main", lambda _: thumb.press("ArrowRight"))
            rows.append(Row("The same with Welch alone", took, 0.2, "budget"))
            dashboard.open("/ecgi")
            low = page.locator("#ecgi-range [role=slider]").first
            took = _median_s(dashboard, "ecgi-atria", lambda _: low.press("ArrowLeft"))
            rows.append(Row("The lambda slider redraws the atria", took, 0.3, "budget", note="four 3D scenes"))
            dashboard.open("/lead")
            took = _median_s(dashboard, "lead-time", lambda _: page.keyboard.press("ArrowRight"))
            rows.append(Row("Stepping to the next lead", took, 0.2, "budget"))
            for title, graph in (("Maps", "maps-main"), ("Leads", "lead-time")):
                took = _median_s(dashboard, graph, lambda _, title=title: dashboard.go("Simulate").go(title), 5)
                rows.append(Row(f"The cached {title} page opens", took, 0.5, "budget"))
            rows += _paper_rows(dashboard)
    return rows
