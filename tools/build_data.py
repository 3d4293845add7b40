"""Rebuild the anatomy and every simulated case in data/: `python -m tools.build_data`. Needs the dev extra."""

import argparse
from dataclasses import replace

from afdash.io.recordings.native import write_recording
from afdash.simulation.anatomy import write_anatomy
from afdash.simulation.demos import DEMOS
from afdash.simulation.simulate import simulate
from tools import build_termination_demos
from tools.shapes import model_anatomy


def build_anatomy() -> None:
    write_anatomy(*model_anatomy())


def build_demos() -> None:
    for demo in DEMOS.values():
        demo.path.parent.mkdir(exist_ok=True)
        write_recording(replace(simulate(demo.params).recording, name=demo.title), demo.path, compact=True)


STEPS = {"anatomy": build_anatomy, "demos": build_demos, "episodes": build_termination_demos.main}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=STEPS)
    only = parser.parse_args().only
    for name in [only] if only else STEPS:
        print(f"Building {name}")
        STEPS[name]()


if __name__ == "__main__":
    main()
