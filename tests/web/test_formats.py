"""Every format gives the same result through an upload as on the command line."""

import json

import pytest

from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.settings import Settings
from afdash.cli.main import main
from afdash.io.inventory import source_files
from afdash.storage import intake
from afdash.storage.workspace import Workspace
from tests.io.writers import FS_HZ, RECORDING_WRITERS, needed_options

MEASURE_ANYWAY = ["--method", "fft-raw", "--set", "preprocessing.rhythm=fibrillation"]
SETTINGS = Settings(("fft-raw",), parameters={"preprocessing": {"rhythm": "fibrillation"}})


def take_in(client, workspace, paths, fs_hz):
    """Upload, and answer each question with the rate or else with the first choice."""
    ids = client.upload({path.name: path.read_bytes() for path in paths}).json["added"]
    while questions := [item for item in intake.inbox(workspace).items() if item[1].option]:
        id, question = questions[0]
        ids += intake.answer(workspace, id, question.choices[0] if question.choices else fs_hz)
    return ids


def test_every_format(client, tmp_path, tmp_path_factory, capsys):
    workspace = Workspace(tmp_path / "workspaces" / "local")
    for name, write in RECORDING_WRITERS.items():
        path = write(tmp_path_factory.mktemp("format"))
        (id,) = take_in(client, workspace, source_files(path), FS_HZ)
        count = 7 if name == "muse" else 3  # with the limb leads that are computed
        assert f"{count} channels, {count} in use, 2 s at 250 Hz" in client.page("/recordings", rec=id), name
        assert main(["df", str(path), "--json", *MEASURE_ANYWAY, *[f"--fs={FS_HZ}"] * bool(needed_options(path))]) == 0
        expected = json.loads(capsys.readouterr().out)["methods"]
        assert any(lead["df_hz"] for lead in expected["fft-raw"]["leads"])
        assert analyse_df(workspace.open(id).recording, SETTINGS).to_json()["methods"] == expected, name


@pytest.mark.parametrize("name", ["cool1-atdr-run1", "iaf3_afwm", "noisy_bspm", "sampleData", "utah"])
def test_a_laboratory_recording_opens(name, client, tmp_path, shared, capsys):
    """Most hold a single beat, so the command may refuse them, but only for being too short."""
    workspace, path = Workspace(tmp_path / "workspaces" / "local"), shared / "formats" / f"{name}.mat"
    (id,) = take_in(client, workspace, [path], 1000)
    assert f"{workspace.open(id).recording.n_leads} channels" in client.page("/recordings", rec=id)
    answers = workspace.open(id).read_options
    flags = [f"--{option.removesuffix('_hz').replace('_', '-')}={value}" for option, value in answers.items()]
    assert main(["df", str(path), *flags]) == 0 or "at least" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "nodes"),
    [(["daltorso.pts", "daltorso.fac"], 352), (["daltorso.mat"], 352), (["thorax.tri"], 300)],
)
def test_a_laboratory_torso_joins_the_open_recording(names, nodes, client, tmp_path, shared):
    files = {name: (shared / "formats" / name).read_bytes() for name in names}
    assert client.upload(files, rec="demo-flutter").status_code == 200
    assert len(Workspace(tmp_path / "workspaces" / "local").attachment("demo-flutter", "torso").vertices_mm) == nodes
