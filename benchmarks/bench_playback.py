"""How smoothly the Playback page runs in headless Chromium, which draws without a graphics card."""

import tempfile

from benchmarks.harness import Row
from testkit.browser import Dashboard, Server, launch

_MEASURE = """async () => {
    const player = afdash.player(), draw = player.draw, first = player.framesDrawn, start = performance.now();
    let scripted = 0;
    player.draw = () => {
        const before = performance.now();
        draw.call(player);
        scripted += performance.now() - before;
    };
    await new Promise((done) => setTimeout(done, 4000));
    return [performance.now() - start, scripted].map((ms) => ms / (player.framesDrawn - first));
}"""


def run() -> list[Row]:
    with (
        tempfile.TemporaryDirectory() as home,
        Server(home, env={"AFDASH_WARM_UP": "0"}) as server,
        launch() as browser,
    ):
        page = Dashboard(browser, server.url).open("/playback").page
        page.wait_for_function("afdash.player()?.framesDrawn > 20")
        frame_ms, script_ms = page.evaluate(_MEASURE)
    note = f"{1000 / frame_ms:.0f} frames a second, {script_ms:.1f} ms of each in our script"
    return [Row("Playback frame, torso and atria", frame_ms, 1000 / 30, "30 frames a second", unit="ms", note=note)]
