"""Learn data/beats/network.json again from `cpsc2021`, `cinc2017` and simulations. See docs/methods/models.md."""

import argparse
from pathlib import Path

import numpy as np

from afdash.atrial.beat_network import LEARNED, Weights
from afdash.support.learned import Manifest
from testkit.data import SHARED
from tools.beats import examples, recordings, training
from tools.records import DATABASES, record_names, require_folders

N_EXAMPLES = 30_000
N_STEPS = 14_000
DECIMALS = 3  # of the stored weights


def manifest(data: Path, n_examples: int = N_EXAMPLES, n_steps: int = N_STEPS, seed: int = 0) -> Manifest:
    return Manifest(
        f"python -m tools.beats --examples {n_examples} --steps {n_steps} --seed {seed}",
        seed,
        records={
            DATABASES["cpsc2021"]: record_names(data / "cpsc2021"),
            DATABASES["cinc2017"]: list(recordings.readable_labels(data / "cinc2017")),
        },
        simulations="Seven in ten of the examples, by tools/beats/examples.py",
        note="CPSC 2021 (PhysioNet), and the PhysioNet/CinC Challenge 2017 (Clifford et al., ODC-By). The beats of the "
        "latter are model-labelled, and a listed record whose beats cannot be labelled is skipped.",
    )


def write(weights: Weights, manifest: Manifest, path: Path) -> None:
    rounded = {name: np.round(values.astype(float), DECIMALS).tolist() for name, values in weights.items()}
    LEARNED.write({"weights": rounded}, manifest, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED, help="the folder that holds cpsc2021/ and cinc2017/")
    parser.add_argument("--examples", type=int, default=N_EXAMPLES)
    parser.add_argument("--steps", type=int, default=N_STEPS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=LEARNED.path)
    options = parser.parse_args()
    require_folders(parser, options.data, ["cpsc2021", "cinc2017"])
    options.output.parent.mkdir(exist_ok=True)
    material = examples.Material(
        recordings.annotated(options.data / "cpsc2021"),
        recordings.hand_held(options.data / "cinc2017"),
        examples.simulated_atria(np.random.default_rng(options.seed)),
    )
    rng = np.random.default_rng(options.seed + 1)
    groups = examples.examples(rng, material, options.examples)
    weights = training.fit(training.initial_weights(rng), groups, options.steps, rng)
    write(weights, manifest(options.data, options.examples, options.steps, options.seed), options.output)


if __name__ == "__main__":
    main()
