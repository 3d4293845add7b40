"""Learn the termination predictor again, and write data/termination/model.json. It takes about ten seconds.

`afdash termination-evaluate --save-model` makes the same fit on any folder. This command also names the records in the
manifest, so it is for the public database only.
"""

import argparse
from dataclasses import asdict
from pathlib import Path

from afdash.analysis.cache import Cache
from afdash.analysis.settings import Settings
from afdash.analysis.termination.evaluation import Measured, fit_model, measure_folder
from afdash.support.learned import Manifest
from afdash.termination.predictor import LEARNED
from testkit.data import SHARED
from tools.records import require_folders


def manifest(measured: Measured) -> Manifest:
    return Manifest(
        "python -m tools.learn_termination",
        seed=None,
        records={"aftdb": [label.name for label in measured.labels if label.set == "learning"]},
        note="AF Termination Challenge Database: Moody, Computers in Cardiology 2004, ODC-By. The fit also uses the "
        "rates published by Alcaraz, Rieta and Hornero, Rev Esp Cardiol 2008.",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED, help="the folder that holds aftdb/")
    parser.add_argument("--output", type=Path, default=LEARNED.path)
    options = parser.parse_args()
    require_folders(parser, options.data, ["aftdb"])
    measured = measure_folder(options.data / "aftdb", Settings(), Cache())
    model = fit_model(measured)
    print(f"Leaving out one patient at a time: {model.cross_validation}")
    LEARNED.write(asdict(model), manifest(measured), options.output)


if __name__ == "__main__":
    main()
