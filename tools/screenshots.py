"""Makes the manual's pictures from the demo cases: `python -m tools.screenshots`. It needs Chromium."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from testkit.browser import Dashboard, Server, launch

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
_SIZE = (1440, 900)
# Each picture's address, and the part of the page that it shows if not the first screen.
_PICTURES = {
    "recordings": ("/recordings?rec=demo-twelve-lead", None),
    "episodes": ("/episodes?rec=demo-holter", None),
    "maps": ("/", None),
    "paper": ("/?rec=demo-twelve-lead&show.paper_march=lead", "#paper-card"),
    "compare": ("/?show.with=demo-ra-rotor", "#compare-card"),
    "leads": ("/lead?rec=demo-twelve-lead", None),
    "ecgi": ("/ecgi", ".card:has(#ecgi-atria)"),
    "termination": ("/termination?rec=demo-terminating", None),
    "tour": ("/tour?show.step=2", None),
}


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home, Server(home) as server, launch() as browser:
        dashboard = Dashboard(browser, server.url, _SIZE)
        for name, (address, part) in _PICTURES.items():
            page = dashboard.open(address).page
            picture = Image.open(io.BytesIO((page.locator(part) if part else page).screenshot())).convert("RGB")
            picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(FOLDER / f"{name}.png", optimize=True)
            print(FOLDER / f"{name}.png")
        if dashboard.problems:
            raise SystemExit("\n".join(dashboard.problems))


if __name__ == "__main__":
    main()
