"""The manifests of the shipped models are true of their files, and lead an outsider to the same learning data."""

import json
import shlex
from importlib.util import find_spec

import pytest

from afdash.analysis.cache import keys
from afdash.atrial import beat_network
from afdash.rhythm import model as rhythm_model
from afdash.support.resources import DATA
from afdash.termination import predictor
from tools import learn_rhythm, learn_termination, records
from tools.beats import __main__ as learn_beats

WITH_MANIFEST = [path for path in sorted(DATA.rglob("*.json")) if b'"manifest"' in path.read_bytes()[:200]]


@pytest.mark.parametrize("path", WITH_MANIFEST, ids=lambda path: path.relative_to(DATA).as_posix())
def test_a_learned_file_names_a_command_and_is_part_of_the_cache_key(path):
    python, flag, module, *_ = shlex.split(json.loads(path.read_bytes())["manifest"]["command"])
    assert (python, flag) == ("python", "-m") and find_spec(module)
    assert path.stat().st_size <= keys._LARGEST_COEFFICIENT_FILE, "cached results would outlive a change of this file"


def assert_describes(shipped, fresh):
    assert (shipped.command, shipped.seed, shipped.simulations) == (fresh.command, fresh.seed, fresh.simulations)
    assert shipped.records == {database: sorted(names) for database, names in fresh.records.items()}


def test_the_manifests_name_what_the_commands_learn_from(shared, learning_set):
    assert_describes(beat_network.LEARNED.manifest(), learn_beats.manifest(shared))
    assert_describes(rhythm_model.LEARNED.manifest(), learn_rhythm.manifest(shared))
    assert_describes(predictor.LEARNED.manifest(), learn_termination.manifest(learning_set))


def test_no_record_that_scores_the_rhythm_was_learned_from(shared):
    files = beat_network.LEARNED, rhythm_model.LEARNED
    learned = {name for file in files for names in file.manifest().records.values() for name in names}
    assert len(learned) > 1000 and not learned & set(records.read_labels(shared / "rhythms"))


def test_labels_are_rebuilt_from_the_databases_own_in_the_same_order(shared, tmp_path):
    wanted = rhythm_model.LEARNED.manifest().records
    for folder in records.DATABASES:
        (tmp_path / folder).mkdir()
        for header in (shared / folder).glob("*.hea"):
            (tmp_path / folder / header.name).write_bytes(header.read_bytes())
    codes = {"AF": "A", "normal": "N", "other rhythm": "O", "noisy": "~"}
    rows = sorted(f"{name},{codes[label]}" for name, label in records.read_labels(shared / "cinc2017").items())
    (tmp_path / "cinc2017" / "REFERENCE.csv").write_text("\n".join(["A00001,N", *rows]))
    records.prepare(tmp_path, wanted)
    for folder in ("cinc2017", "chapman"):
        ours, theirs = (list(records.read_labels(data / folder).items()) for data in (tmp_path, shared))
        assert ours == theirs
    (tmp_path / "chapman" / "JS00001.hea").unlink()
    with pytest.raises(FileNotFoundError, match="ecg-arrhythmia: JS00001"):
        records.prepare(tmp_path, wanted)
