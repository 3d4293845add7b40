import datetime
import hashlib
import io
import random
import zipfile
from collections import Counter
from dataclasses import replace
from urllib.parse import quote, unquote, urlencode

import edfio
import numpy as np
import pydicom
import pyedflib.highlevel
import pytest
from pydicom import uid

from afdash.errors import InputError
from afdash.io.recordings.read import read_recording
from afdash.metadata.edits import EpisodeEdit
from afdash.storage import intake
from afdash.storage.workspace import Workspace
from afdash.support import limits
from testkit import disks
from testkit.recordings import fibrillation, write_csv
from tests.io import writers


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspaces" / "local")


@pytest.fixture
def csv(tmp_path_factory):
    return lambda **options: write_csv(tmp_path_factory.mktemp("in") / "a.csv", fibrillation(), **options).read_bytes()


def reasons(workspace):
    return {message.file: message.text for message in intake.inbox(workspace).values()}


def test_bad_files_name_their_cause_and_stop_no_other(client, workspace, csv, shared):
    (earlier,) = client.upload({"earlier.csv": csv()}).json["added"]
    files = {
        "empty.csv": b"",
        "page.edf": b"<!DOCTYPE html><html><body>Not found</body></html>",
        "n01.hea": (shared / "aftdb/n01.hea").read_bytes(),
        "cut.mat": (shared / "simulated-af/case001.mat").read_bytes()[:5000],
        "good.csv": csv(),
    }
    assert len(client.upload(files).json["added"]) == 1
    found = reasons(workspace)
    assert "empty" in found["empty.csv"] and "web page" in found["page.edf"]
    assert "n01.dat" in found["n01.hea"] and "cut" in found["cut.mat"].removeprefix("cut.mat")
    assert np.allclose(workspace.open(earlier).recording.signals_mv, fibrillation().signals_mv, atol=1e-6)
    assert not list(workspace.folder.glob("scratch/*"))


def test_a_question_waits_with_its_files_until_it_is_well_answered(client, workspace, csv):
    electrodes = b"name,x,y,z\nL1,0,-100,0\nL2,150,0,0\nL3,0,100,50\n"
    assert client.upload({"bare.csv": csv(with_time=False), "electrodes.csv": electrodes}).json["added"] == []
    ((question_id, question),) = intake.inbox(workspace).items()
    assert question.option == "fs_hz"
    for wrong in ("fast", "-3", ""):
        with pytest.raises(InputError):
            intake.answer(workspace, question_id, wrong)
    (id,) = intake.answer(workspace, question_id, "250,5")
    stored = workspace.open(id)
    assert (stored.recording.fs_hz, stored.edits.layout.positions_mm[1, 0]) == (250.5, 150)
    assert intake.inbox(workspace) == {}


def test_a_zip_of_recording_electrodes_and_meshes_is_sorted_out(client, workspace, shared):
    archive = io.BytesIO()
    names = (
        "simulated-af/case001.mat",
        "simulated-af/electrodes.csv",
        "anatomy/atria_closed.ply",
        "anatomy/torso_closed.ply",
    )
    with zipfile.ZipFile(archive, "w") as file:
        for name in names:
            file.write(shared / name, name)
    (id,) = client.upload({"patient.zip": archive.getvalue()}).json["added"]
    assert workspace.open(id).edits.layout.placed.sum() == 128
    assert [len(workspace.attachment(id, role).vertices_mm) for role in ("atria", "torso")] == [2000, 1500]


def test_electrodes_that_do_not_fit_are_refused_with_both_counts(client, csv, shared):
    (id,) = client.upload({"a.csv": csv()}).json["added"]
    response = client.upload(
        {"e.csv": (shared / "simulated-af/electrodes.csv").read_bytes()}, rec=id, role="electrodes"
    )
    assert response.status_code == 400 and "128" in response.json["error"] and "3" in response.json["error"]


def test_a_file_that_comes_alone_says_where_it_went(client, csv):
    (id,) = client.upload({"a.csv": csv()}).json["added"]
    electrodes = b"name,x,y,z\nL1,0,-100,0\nL2,150,0,0\nL3,0,100,50\n"
    assert client.upload({"e.csv": electrodes}, rec=id).json["toast"] == ["e.csv was added to a.", "good"]


def test_a_name_never_becomes_a_path(client, workspace, csv, tmp_path):
    (id,) = client.upload({"../../..\\Zoë 1.csv": csv()}).json["added"]
    assert workspace.open(id).title == "Zoë 1"
    assert not list(tmp_path.rglob("*.csv"))


def test_the_patient_named_in_a_header_reaches_no_stored_file(client, tmp_path, tmp_path_factory, caplog):
    path, recording = str(tmp_path_factory.mktemp("in") / "a.edf"), fibrillation()
    leads = pyedflib.highlevel.make_signal_headers(recording.lead_names, "mV", 250, -1, 1)
    header = pyedflib.highlevel.make_header(patientname="Quixote", patientcode="ID4711", birthdate="09 oct 1947")
    pyedflib.highlevel.write_edf(path, recording.signals_mv.astype(float), leads, header)
    with open(path, "rb") as file:
        content = file.read()
    assert b"Quixote" in content and b"ID4711" in content
    (id,) = client.upload({"a.edf": content, "cut.edf": content[:300]}).json["added"]
    report = client.http.post("/api/downloads/report", json={"view": {"rec": id}})
    assert report.status_code == 200
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    for secret in (b"Quixote", b"ID4711", b"OCT-1947"):
        assert secret not in stored + report.data + caplog.text.encode()


@pytest.mark.parametrize(
    "syntax",
    [
        uid.ExplicitVRLittleEndian,
        uid.ImplicitVRLittleEndian,
        uid.DeflatedExplicitVRLittleEndian,
        uid.ExplicitVRBigEndian,
    ],
)
def test_a_file_that_waits_for_an_answer_names_no_patient(client, workspace, tmp_path, tmp_path_factory, syntax):
    path = writers.write_dicom(tmp_path_factory.mktemp("in"), syntax, ("ORIGINAL", "ORIGINAL"))
    for _ in range(2):
        assert client.upload({"r.dcm": path.read_bytes()}).json["added"] == []
    (question_id,) = intake.inbox(workspace)
    (waiting,) = tmp_path.rglob("r.dcm")
    name = str(pydicom.dcmread(path).PatientName).encode()
    assert name and name not in waiting.read_bytes()
    stored = workspace.open(*intake.answer(workspace, question_id, "waveform 1"))
    np.testing.assert_allclose(stored.recording.signals_mv, writers.SIGNALS_MV, atol=1e-3)
    assert stored.sources[0]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_an_archive_under_another_name_does_not_wait_packed(client, workspace, tmp_path, tmp_path_factory):
    path = writers.write_dicom(tmp_path_factory.mktemp("in"), uid.ExplicitVRLittleEndian, ("ORIGINAL", "ORIGINAL"))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.write(path, "r.dcm")
    assert client.upload({"export.bin": packed.getvalue()}).json["added"] == []
    name = str(pydicom.dcmread(path).PatientName).encode()
    assert name in packed.getvalue()
    assert [file for file in tmp_path.rglob("*") if file.is_file() and name in file.read_bytes()] == []
    assert intake.answer(workspace, *intake.inbox(workspace), "waveform 1")


def test_a_waiting_edf_keeps_no_name_date_or_free_text(client, workspace, tmp_path, tmp_path_factory):
    path, samples = tmp_path_factory.mktemp("in") / "a.edf", fibrillation().signals_mv[0].astype(float)
    texts = {"transducer_type": "put on by Sancho", "prefiltering": "as Dulcinea likes it"}
    edfio.Edf(
        [edfio.EdfSignal(samples, 250, label="II", physical_dimension="mV", **texts)],
        patient=edfio.Patient(name="Quixote"),
        recording=edfio.Recording(startdate=datetime.date(2019, 3, 27)),
        starttime=datetime.time(8, 30),
        annotations=[edfio.EdfAnnotation(1, None, "fell off Rocinante")],
    ).write(path)
    content = bytearray(path.read_bytes())
    content[200:206], content[760:766], content[244:252] = b"Toboso", b"Mancha", b"0".ljust(8)  # reserved; no rate
    assert client.upload({"a.edf": bytes(content)}).json["added"] == []
    kept = b"".join(file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())
    secrets = (b"Quixote", b"Sancho", b"Dulcinea", b"Rocinante", b"Toboso", b"Mancha", b"27.03.19", b"MAR-2019")
    assert [secret for secret in secrets if secret in kept or secret not in content] == []
    recording = workspace.open(*intake.answer(workspace, *intake.inbox(workspace), 250)).recording
    np.testing.assert_array_equal(recording.signals_mv, read_recording(path).signals_mv)
    assert recording.time_of_day_s == 8.5 * 3600


def test_a_report_repeats_a_rate_as_corrected_and_not_as_first_answered(client, workspace, csv):
    client.upload({"bare.csv": csv(with_time=False)})
    (id,) = intake.answer(workspace, *intake.inbox(workspace), 200)
    assert "bare.csv --fs 200" in client.http.post("/api/downloads/report", json={"view": {"rec": id}}).text
    workspace.edit(id, lambda edits: replace(edits, fs_hz=250))
    assert "bare.csv --settings" in client.http.post("/api/downloads/report", json={"view": {"rec": id}}).text


def test_the_server_enforces_the_limits(client, csv, monkeypatch):
    assert "limit" in client.http.post("/api/uploads?bytes=99999999999").json["error"]
    (id,) = client.upload({"a.csv": csv()}).json["added"]
    assert "from 1 to" in client.settings(rec=id, parameters={"welch": {"segment_s": 1e6}}).json["error"]
    monkeypatch.setattr(limits, "MAX_SELECTION_VALUES", 4000)
    assert "Choose up to 5 s" in client.settings(rec=id, duration_s=10).json["error"]
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 100)
    batch = client.http.post("/api/uploads").json["batch"]
    assert "limit" in client.http.put(f"/api/uploads/{batch}?name=a.csv", data=csv()).json["error"]


ODD_VALUES = [
    *(
        "",
        " ",
        ".",
        "..",
        "...",
        "/",
        "\\",
        "a/",
        "\0",
        "a\0b.csv",
        "\n",
        "%",
        "%00",
        "*",
        "[",
        "{0}",
        "\udc80",
        "\u202e",
    ),
    *("-1", "0", "1.5", "1e999", "nan", "9" * 400, "-" + "9" * 400, "9" * 5000, "٣", "é" * 300, "x" * 5000),
    *("CON", "nul.txt", "a. ", ".zip0", "a.zip", "a.hea", "a.dat", "a.atr", "a.fac", "a.pts", "a.leadlinks", "a.npz"),
    *("electrodes", "atria", "torso", "transfer", "demo-holter", "demo-none", "0" * 16, "a.csv", "a.csv", "a.edf"),
]


def test_no_malformed_value_is_a_server_error(client, workspace, csv):
    rng = random.Random(0)
    (id,) = client.upload({"kept.csv": csv()}).json["added"]
    bodies = [b"", b"\0" * 100, b"PK\x03\x04", b"name,x,y,z\nL1,0,0,0\n", b"a 1 250\n", csv()[:20_000]]
    lengths = [{}] * 9 + [{"CONTENT_LENGTH": length} for length in ("", "-1", "x", "1", "9" * 400)]
    statuses = Counter()

    def ask(method, path, keys, **options):
        values = {key: rng.choice([*ODD_VALUES, id]) for key in keys if rng.random() < 0.7}
        query = urlencode(values, errors="surrogateescape")
        response = client.http.open(path, method=method, query_string=query, **options)
        assert response.status_code < 500, (method, path, query[:200], options.get("environ_overrides"))
        if response.status_code == 400:
            assert 0 < len(response.json["error"]) < 1000
        statuses[method, response.status_code] += 1
        return response

    for _ in range(150):
        begun = ask("POST", "/api/uploads", ("bytes", "files"))
        batch = begun.json.get("batch") or quote(rng.choice(ODD_VALUES), safe="", errors="surrogateescape")
        path = f"/api/uploads/{batch}"
        for _ in range(rng.randrange(3)):
            ask("PUT", path, ("name",), data=rng.choice(bodies), environ_overrides=rng.choice(lengths))
        ask(
            *rng.choice([("POST", f"{path}/finish"), ("POST", f"{path}/cohort")] * 2 + [("DELETE", path)]),
            ("rec", "role", "folder"),
        )
    assert all(statuses[method, status] >= 5 for method in ("POST", "PUT") for status in (200, 400))
    assert workspace.open(id).title == "kept"
    assert not list(workspace.folder.glob("scratch/*"))


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("bytes=-1", "whole number"),
        ("files=many", "whole number"),
        ("bytes=" + "9" * 400, "limit"),
        ("files=" + "9" * 5000, "limit"),
    ],
    ids=lambda value: value[:12],
)
def test_a_malformed_size_is_refused(client, query, cause):
    assert cause in client.http.post(f"/api/uploads?{query}").json["error"]


def test_an_unknown_role_is_named_as_the_cause(client, csv):
    assert "electrodes, atria, torso, transfer" in client.upload({"a.csv": csv()}, role="heart").json["error"]


def test_a_batch_that_is_cancelled_while_it_is_read_is_no_server_error(client, csv, monkeypatch):
    batch, read = client.http.post("/api/uploads").json["batch"], intake.describe_file
    client.http.put(f"/api/uploads/{batch}?name=a.csv", data=csv())

    def cancel_first(path):
        client.server.test_client().delete(f"/api/uploads/{batch}")
        return read(path)

    monkeypatch.setattr(intake, "describe_file", cancel_first)
    assert "no longer open" in client.http.post(f"/api/uploads/{batch}/finish").json["error"]


def test_wherever_the_disk_fills_up_it_is_named_and_nothing_is_lost(client, workspace, csv):
    def upload():
        batch = client.http.post("/api/uploads").json["batch"]
        response = client.http.put(f"/api/uploads/{batch}?name=a.csv", data=content)
        return client.http.post(f"/api/uploads/{batch}/finish") if response.status_code == 200 else response

    def stored():
        return {path: path.read_bytes() for path in workspace.folder.rglob("*") if path.is_file()}

    content = csv()
    client.upload({"kept.csv": content})
    before = stored()
    for n_files in range(3):  # the upload, its samples, and their description
        with disks.full(workspace.folder, n_files):
            response = upload()
        assert response.status_code == 507 and "the disk is full" in response.json["error"]
        assert stored() == before
    assert len(upload().json["added"]) == 1


def test_any_name_can_be_uploaded_to_windows(client, workspace, csv):
    names = [
        "CON.csv",
        "nul.tar.csv",
        "Com1 .csv",
        "a.csv. . ",
        'b<>:"|?*.csv',
        "x" * 200 + "AUX." + "y" * 142 + ".csv",
    ]
    with disks.windows(workspace.folder):
        added = client.upload(dict.fromkeys(names, csv())).json["added"]
    titles = {workspace.open(id).title[:8] for id in added}
    assert titles == {"_CON", "_nul.tar", "_Com1", "a", "b_______", "_AUX.yyy"}


def test_on_windows_a_file_never_replaces_one_whose_name_differs_in_case(client, workspace, csv):
    with disks.windows(workspace.folder):
        batch = client.http.post("/api/uploads").json["batch"]
        answers = [client.http.put(f"/api/uploads/{batch}?name={name}", data=csv()) for name in ("a.csv", "A.csv")]
    assert "letter case" in answers[1].json["error"]


def test_on_windows_cancel_stops_a_file_that_is_arriving(client, workspace):
    class CancelledMidway(io.BytesIO):
        def readinto(self, buffer):
            if self.tell():
                client.server.test_client().delete(f"/api/uploads/{batch}")
            return super().readinto(buffer)

    with disks.windows(workspace.folder):
        batch = client.http.post("/api/uploads").json["batch"]
        response = client.http.put(f"/api/uploads/{batch}?name=a.csv", input_stream=CancelledMidway(bytes(3 * 2**20)))
    assert "no longer open" in response.json["error"]
    assert not list(workspace.folder.glob("scratch/*/*"))


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("packed", [False, True])
def test_on_windows_a_header_finds_its_signal_file_whose_name_is_reserved(client, workspace, packed):
    samples = np.random.default_rng(0).integers(-400, 400, 2500).astype("<i2")
    files = {"AUX.hea": b"AUX 1 250 2500\nAUX.dat 16 200/mV 16 0 0 0 0 II\n", "AUX.dat": samples.tobytes()}
    if packed:
        files = {"a.zip": zipped({f"con. /{name}": content for name, content in files.items()})}
    with disks.windows(workspace.folder):
        (id,) = client.upload(files).json["added"]
    np.testing.assert_allclose(workspace.open(id).recording.signals_mv[0], samples / 200, atol=1e-6)


def test_a_full_disk_while_unpacking_is_not_blamed_on_the_archive(client, workspace, csv):
    with disks.full(workspace.folder, after_files=1):
        response = client.upload({"a.zip": zipped({"a.csv": csv()})})
    assert response.status_code == 507 and "unpacked archive could not be saved" in response.json["error"]


def test_on_windows_a_message_is_dismissed_while_another_request_reads_it(client, workspace):
    client.upload({"empty.csv": b""})
    (id,) = intake.inbox(workspace)
    with disks.windows(workspace.folder), (workspace.folder / "inbox" / id / "message.json").open():
        intake.dismiss(workspace, id)
        assert intake.inbox(workspace) == {}


def test_exported_labels_return_to_their_own_recording_at_their_own_samples(client, tmp_path):
    workspace, ids = Workspace(tmp_path / "workspaces" / "local"), {}
    for name in ("Holter 1", "Holter-1"):
        content = write_csv(tmp_path / "source.csv", fibrillation(duration_s=80)).read_bytes()
        (ids[name],) = client.upload({f"{name}.csv": content}).json["added"]
    first = ids["Holter 1"]
    workspace.edit(first, lambda edits: replace(edits, fs_hz=300.0, episodes=(EpisodeEdit("other", 40, 66),)))
    saved = client.http.post("/api/downloads/episodes-wfdb", json={"view": {"rec": first}})
    client.upload({unquote(saved.headers["X-Filename"]): saved.data}, rec=ids["Holter-1"])
    assert workspace.open(ids["Holter-1"]).recording.labels is None
    assert workspace.open(first).recording.labels.samples.tolist()[:2] == [0, 40 * 300]


def test_a_files_failure_goes_when_it_has_been_put_right(client, tmp_path):
    workspace = Workspace(tmp_path / "workspaces" / "local")
    client.upload({"a.csv": b"", "b.csv": b""})
    client.upload({"a.csv": write_csv(tmp_path / "source.csv", fibrillation()).read_bytes()})
    assert [message.file for message in intake.inbox(workspace).values()] == ["b.csv"]
