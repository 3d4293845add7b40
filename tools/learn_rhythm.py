"""Learn the rhythm classifier again and write `data/rhythm.json`: `python -m tools.learn_rhythm [--data FOLDER]`.

It learns on `cinc2017/`, `cpsc2021/`, `chapman/` and simulations. Each network leaves out a fifth of the patients; its
answers for those calibrate the model, and are printed. Run it after any change to the beats or the features.
"""

import argparse
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import optimize, special
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold
from sklearn.neural_network import MLPClassifier

from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import condition, find_beats
from afdash.rhythm import context
from afdash.rhythm.assess import read
from afdash.rhythm.features import Features
from afdash.rhythm.model import CLASSES, FIBRILLATION, FLUTTER, LEARNED, RhythmClassifier
from afdash.support.learned import Manifest
from testkit.data import SHARED
from tools.records import DATABASES, read_labels, record_names, require_folders
from tools.rhythm_examples import Example, examples

N_SIMULATED = 8000
N_NETWORKS = 5
HIDDEN_UNITS = 40
PENALTY = 0.3  # on the weights; chosen by the log loss on the left-out patients of cinc2017/
EPOCHS = 60
BRIEF_S = 5  # shorter examples are reported apart
PATIENTS = ("cinc2017", "cpsc2021", "chapman")


@dataclass(frozen=True, eq=False)
class Measured:
    features: Features
    label: int
    source: str
    patient: str


def measure(recordings: Iterable[Example]) -> list[Measured]:
    measured, params = [], Preprocessing()
    for example in recordings:
        names = [str(number) for number in range(len(example.signals_mv))]
        leads = condition(example.signals_mv, example.fs_hz, names, params)
        if leads.usable.any():
            features = read(leads, find_beats(leads, params), 0, leads.signals_mv.shape[1] / leads.fs_hz)
            measured.append(Measured(features, example.label, example.source, example.patient))
    return measured


def fit(measured: Sequence[Measured], seed: int = 0) -> tuple[RhythmClassifier, list[np.ndarray]]:
    """Return the classifier, and each example's log probabilities from the network that left its patient out."""
    sizes = [len(one.features["length"]) for one in measured]
    features = {name: np.concatenate([one.features[name] for one in measured]) for name in measured[0].features}
    table = np.column_stack(list(features.values()))
    model = RhythmClassifier(tuple(features), np.nanmean(table, axis=0), np.nanstd(table, axis=0), ())
    inputs = model.inputs(features)
    labels, patients = (np.repeat([getattr(one, name) for one in measured], sizes) for name in ("label", "patient"))
    networks, left_out = [], np.zeros((len(inputs), len(CLASSES)))
    for fold, (learn, check) in enumerate(GroupKFold(N_NETWORKS).split(inputs, groups=patients)):
        network = MLPClassifier((HIDDEN_UNITS,), alpha=PENALTY, max_iter=EPOCHS, random_state=N_NETWORKS * seed + fold)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(inputs[learn], labels[learn])
        networks.append((network.coefs_[0], network.intercepts_[0], network.coefs_[1], network.intercepts_[1]))
        left_out[check] = network.predict_log_proba(inputs[check])
    model = _calibrated(replace(model, networks=tuple(networks)), measured, np.split(left_out, np.cumsum(sizes)[:-1]))
    return model, np.split(special.log_softmax(model.sharpness * left_out, axis=1), np.cumsum(sizes)[:-1])


def _calibrated(
    model: RhythmClassifier, measured: Sequence[Measured], left_out: Sequence[np.ndarray]
) -> RhythmClassifier:
    """Set the sharpness and the shared error that give the least log loss on patients that a network had not seen."""
    real = [(one, answers) for one, answers in zip(measured, left_out, strict=True) if one.source in PATIENTS]
    sign = np.array([1 if one.label in (FIBRILLATION, FLUTTER) else -1 for one, _ in real])
    answers, ends = np.vstack([answers for _, answers in real]), np.cumsum([len(answers) for _, answers in real])

    def loss(values: np.ndarray) -> float:
        by_example = np.split(context.fibrillatory_odds(values[0] * answers), ends[:-1])
        return -special.log_expit(sign * [context.pooled(odds, values[1]) for odds in by_example]).mean()

    sharpness, shared_error = optimize.minimize(loss, [1, 0.5], bounds=[(0.2, 2), (0, 1)]).x
    return replace(model, sharpness=float(sharpness), shared_error=float(shared_error))


def report(model: RhythmClassifier, measured: Sequence[Measured], left_out: Sequence[np.ndarray]) -> None:
    print(f"Sharpness {model.sharpness:.2f}, shared error {model.shared_error:.2f}. Called AF or flutter, left out:")
    groups: dict[tuple[str, int, bool], list[float]] = {}
    for one, answers in zip(measured, left_out, strict=True):
        chance = special.expit(context.pooled(context.fibrillatory_odds(answers), model.shared_error))
        groups.setdefault((one.source, one.label, bool(one.features["length"][0] < np.log(BRIEF_S))), []).append(chance)
    for (source, label, brief), chances in sorted(groups.items()):
        name = f"{source}, {('other', 'AF', 'flutter', 'noise')[label]}"
        if brief:
            name += f", under {BRIEF_S} s"
        print(f"{name:40} {np.mean(np.array(chances) > 0.5):6.1%} of {len(chances)}")


def manifest(data: Path, seed: int = 0) -> Manifest:
    names = {folder: list(read_labels(data / folder)) for folder in ("cinc2017", "chapman")}
    names["cpsc2021"] = record_names(data / "cpsc2021")
    return Manifest(
        f"python -m tools.learn_rhythm --seed {seed}",
        seed,
        records={DATABASES[folder]: names[folder] for folder in PATIENTS},
        simulations=f"{N_SIMULATED} ECGs, and noise, tones and tissue simulations, by tools/rhythm_examples.py",
        note="PhysioNet/CinC Challenge 2017 (Clifford et al., ODC-By), CPSC 2021 (PhysioNet) and "
        "Chapman-Shaoxing/Ningbo (Zheng et al., CC BY 4.0), each with its own labels. The features use the beats that "
        "data/beats/network.json finds.",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED, help=f"the folder that holds {', '.join(PATIENTS)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=LEARNED.path)
    options = parser.parse_args()
    require_folders(parser, options.data, PATIENTS)
    measured = measure(examples(options.data, N_SIMULATED, options.seed))
    model, left_out = fit(measured, options.seed)
    report(model, measured, left_out)
    LEARNED.write(model.to_json(), manifest(options.data, options.seed), options.output)


if __name__ == "__main__":
    main()
