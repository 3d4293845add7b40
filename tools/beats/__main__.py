"""Learn data/beats/network.json again from `cpsc2021`, `cinc2017` and simulations. It takes about seven minutes."""

import argparse
import json
from pathlib import Path

import numpy as np

from afdash.atrial.beat_network import MODEL_PATH, VERSION, Weights
from tools.beats import examples, recordings, training

CREDIT = (
    "Learned by `python -m tools.beats` from simulations, CPSC 2021 (PhysioNet) and the PhysioNet/CinC Challenge 2017 "
    "(Clifford et al., ODC-By), whose beats are model-labelled."
)


def write(weights: Weights, path: Path) -> None:
    rounded = {name: np.round(values.astype(float), 3).tolist() for name, values in weights.items()}
    path.parent.mkdir(exist_ok=True)
    text = json.dumps({"version": VERSION, "credit": CREDIT, "weights": rounded}, separators=(",", ":"))
    path.write_text(text + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[3] / "shared" / "data")
    parser.add_argument("--examples", type=int, default=30_000)
    parser.add_argument("--steps", type=int, default=14_000)
    parser.add_argument("--output", type=Path, default=MODEL_PATH)
    options = parser.parse_args()
    if missing := [name for name in ("cpsc2021", "cinc2017") if not (options.data / name).is_dir()]:
        parser.error(f"{options.data} has no {' or '.join(missing)}; name the folder that does with --data.")
    material = examples.Material(
        recordings.annotated(options.data / "cpsc2021"),
        recordings.hand_held(options.data / "cinc2017"),
        examples.simulated_atria(np.random.default_rng(0)),
    )
    rng = np.random.default_rng(1)
    groups = examples.examples(rng, material, options.examples)
    write(training.fit(training.initial_weights(rng), groups, options.steps, rng), options.output)


if __name__ == "__main__":
    main()
