"""Measure afdash's accuracy, and write the tables and plots of docs/validation.md and the README's headlines."""

import argparse
import importlib
import sys
import time
from pathlib import Path

from testkit.data import SHARED
from testkit.evidence import page
from testkit.evidence.records import Data, MissingDataError

ROOT = Path(__file__).parents[1]
# Each section by the name of its place on the page, as `module.function`. See `testkit.evidence.page`.
SECTIONS = {
    "known-rate": "known_rate.built",
    "independent-rate": "known_rate.independent",
    "change": "change.change",
    "catheter": "catheter.catheter",
    "catheter-rate": "channels.catheter_rates",
    "channel-kinds": "channels.kinds",
    "noise": "noise.noise",
    "beats": "beats.holters",
    "simulated-beats": "beats.simulated",
    "rhythm": "rhythm.short",
    "episodes": "rhythm.episodes",
    "faults": "faults.faults",
    "cancellation": "cancellation.cancellation",
    "drivers": "drivers.independent",
    "hidden-driver": "hidden.hidden_driver",
    "own-rotors": "drivers.own_rotors",
    "slow-rhythms": "drivers.slow_rhythms",
    "marques": "studies.marques",
    "cabasson": "studies.phase_breaks",
    "forward": "ecgi.forward",
    "ecgi": "ecgi.independent",
    "ecgi-own-rotors": "ecgi.own_rotors",
    "inverses-tank": "inverses.tank",
    "inverses": "inverses.simulations",
    "ecgi-driver": "imaging.independent",
    "ecgi-driver-varied": "imaging.held_out",
    "ecgi-driver-builtin": "imaging.electrodes_alone",
    "ecgi-reproducibility": "ecgi.reproducibility",
    "termination": "termination.learning_set",
    "termination-test": "termination.held_out",
    "simulator": "simulation.simulator",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--print", action="store_true", help="only print the tables, and change no file")
    parser.add_argument(
        "--every-record",
        action="store_true",
        help="also use every other record that `afdash fetch` has brought; implies --print",
    )
    parser.add_argument("--shared", type=Path, default=SHARED, metavar="FOLDER", help="the reference recordings")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; there are: {', '.join(SECTIONS)}")
    skipped = []
    for name in args.sections or SECTIONS:
        module, function = SECTIONS[name].split(".")
        section: page.Section = getattr(importlib.import_module(f"validation.{module}"), function)
        data, started = Data(args.shared, every_record=args.every_record), time.process_time()
        try:
            parts = list(section(data))
        except MissingDataError as error:
            skipped.append(f"All of {name}, whose figures on the page stay as they were: {error}.")
            continue
        skipped += [f"Part of {name}: {note}." for note in dict.fromkeys(data.skipped)]
        print(f"\n## {name} ({time.process_time() - started:.0f} CPU-seconds)\n")
        print(page.section_text(parts, data.skipped), flush=True)
        if not (args.print or args.every_record):
            page.write_section(ROOT, name, parts, data.skipped)
    if skipped:
        print("\nSkipped:", *skipped, sep="\n- ")


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")
    main()
