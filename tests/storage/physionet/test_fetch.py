import numpy as np
import pytest

from afdash import read_recording
from afdash.cli.main import main
from afdash.errors import CancelledError, InputError, StorageError
from afdash.storage.physionet.catalogue import Wanted, is_whole, page
from afdash.storage.physionet.fetch import fetch
from afdash.storage.physionet.opening import open_record
from afdash.storage.physionet.remote import Remote
from afdash.storage.physionet.transfer import DownloadError
from afdash.storage.workspace import Workspace
from testkit import disks
from testkit.mirror import DATABASE, project, serve, site_of

BASE = "/files/demo-db/2.1.0/"
SAMPLES = np.random.default_rng(0).integers(-400, 400, 200_000).astype("<i2")
# An MIT annotation is a code in 6 bits and a number in 10: a change of rhythm, its text of 5 bytes, and the end.
AF_FROM_THE_START = np.array([28 << 10, 63 << 10 | 5], "<u2").tobytes() + b"(AFIB\0" + bytes(2)


def record(path, n_samples=2500):
    name = path.split("/")[-1]
    header = f"{name} 1 250 {n_samples}\n{name}.dat 16 200/mV 16 0 0 0 0 II\n"
    return {f"{path}.hea": header.encode(), f"{path}.dat": SAMPLES[:n_samples].tobytes()}


@pytest.fixture
def files():
    """Every shape of record that PhysioNet has, in a database whose version only its page tells."""
    database = {
        "RECORDS": b"long\r\nbare\r\nward/\r\n",
        "ANNOTATORS": b"atr\treference labels\nii\twave boundaries\n",
        **record("long", 200_000),
        "long.atr": AF_FROM_THE_START,
        "long.ii": b"\0\0",
        "long.png": b"a picture",
        "bare.hea": b"bare 0 250 0\n",
        "bare.atr": b"\0\0",
        "ward/RECORDS": b"a/\nb/\n",
        "ward/a/RECORDS": b"joined\ntwin\n",
        "ward/a/joined.hea": b"joined/4 1 250 5500\njoined_layout 0\nj_1 2500\n~ 500\nj_2 2500\n",
        "ward/a/joined_layout.hea": b"joined_layout 1 250 0\n~ 0 200/mV 16 0 0 0 0 II\n",
        **record("ward/a/j_1"),
        **record("ward/a/j_2"),
        **record("ward/a/twin"),
        "ward/b/RECORDS": b"twin\n",
        **record("ward/b/twin"),
    }
    return project(BASE, database) | {"/content/demo-db/": b"<p>Published: May 1, 2020. Version: 2.1.0</p>"}


@pytest.fixture
def requests(files, monkeypatch, tmp_path):
    monkeypatch.setenv("AFDASH_HOME", str(tmp_path))
    with serve(files) as (url, requests):
        monkeypatch.setenv("AFDASH_PHYSIONET_URL", site_of(url))
        yield requests


def get(name, folder, url=None, **options):
    wanted = Wanted.parse(name)
    return fetch(wanted, folder / "db", Remote.of(wanted, url), **options)


def stored(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("checksums", [True, False])
def test_a_whole_database_arrives_as_it_is_laid_out(checksums, files, requests, afdash, tmp_path):
    if not checksums:
        del files[BASE + "SHA256SUMS.txt"]
    found = afdash("fetch", "demo-db")
    folder = tmp_path / "databases" / "demo-db"
    assert (found["folder"], found["records"]) == (str(folder), 5) and page("demo-db") in found["credit"]
    wanted = {
        name.removeprefix(BASE): data for name, data in files.items() if name.endswith(("hea", "dat", "tr", "ii"))
    }
    assert stored(folder) == wanted and is_whole(folder) and not folder.with_suffix(".part").exists()
    assert "no signals for bare" in found["warnings"][0]
    assert any("not verified" in warning for warning in found["warnings"]) != checksums
    joined = read_recording(folder / "ward/a/joined.hea").signals_mv[0]
    assert joined[3000:] == pytest.approx(SAMPLES[:2500] / 200)


def test_one_record_brings_its_annotations_and_is_not_fetched_again(requests, tmp_path):
    get("demo-db/long", tmp_path)
    assert set(stored(tmp_path / "db")) == {"long.hea", "long.dat", "long.atr", "long.ii", ".partial"}
    assert not is_whole(tmp_path / "db")
    (tmp_path / "db/long.atr").write_bytes(b"spoilt")
    get("demo-db", tmp_path)
    assert (requests.count(BASE + "long.dat"), requests.count(BASE + "long.atr")) == (1, 2)
    assert is_whole(tmp_path / "db")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("demo-db/joined", ["ward/a/joined"]),
        ("demo-db/2.1.0/b/twin.hea", ["ward/b/twin"]),
        ("demo-db/ward/a/", ["ward/a/joined", "ward/a/twin"]),
        (" DEMO-DB/Long ", ["long"]),
        ("https://physionet.org/content/demo-db/2.1.0/ward/b/#files-panel", ["ward/b/twin"]),
    ],
)
def test_the_ways_to_name_records(name, expected, requests, afdash):
    assert afdash("fetch", name, "--list")["names"] == expected


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("demo-db/twin", "ward/a/twin, ward/b/twin"),
        ("demo-db/lung", "no record 'lung'. It has long"),
        ("other-db", "no open database"),
        ("closed-db/1.0.0", "needs an account"),
        ("demo-db/../long", "Name a PhysioNet database"),
        ("", "Name a PhysioNet database"),
    ],
)
def test_a_wrong_name_gets_advice(name, cause, files, requests, capsys):
    files["/files/closed-db/1.0.0/RECORDS"] = files["/files/closed-db/1.0.0/SHA256SUMS.txt"] = 403
    assert main(["fetch", name]) == 2
    assert cause in capsys.readouterr().err


def test_suggestions_contact_nobody(requests, afdash):
    assert [one["database"] for one in afdash("fetch")["suggestions"]] == ["aftdb", "iafdb", "afdb", "ltafdb", "mitdb"]
    assert requests == []


@pytest.mark.parametrize("ranges", [True, False])
def test_a_cancelled_download_leaves_nothing_in_place_and_resumes(ranges, files, tmp_path):
    fractions = []

    def cancel(fraction, message):
        if message.startswith("Downloading long.dat"):
            raise CancelledError

    with serve(files, ranges=ranges) as (url, requests):
        with pytest.raises(CancelledError):
            get("demo-db/long", tmp_path, url=site_of(url) + BASE, progress=cancel)
        assert not (tmp_path / "db").exists()
        get("demo-db/long", tmp_path, url=site_of(url) + BASE, progress=lambda done, _: fractions.append(done))
    assert f"{BASE}long.dat@{2**18}" in requests and requests.count(BASE + "long.hea") == 1
    assert (tmp_path / "db/long.dat").read_bytes() == SAMPLES.tobytes()
    assert np.diff(fractions).min() > -1e-9 and 0.9 < fractions[-1] <= 1


def test_a_connection_that_keeps_breaking_still_gets_there(files, tmp_path):
    with serve(files, most_bytes=90_000) as (url, _):
        with pytest.raises(DownloadError, match="connection broke"):
            get("demo-db/long", tmp_path, url=site_of(url) + BASE)
        get("demo-db/long", tmp_path, url=site_of(url) + BASE)
    assert (tmp_path / "db/long.dat").read_bytes() == SAMPLES.tobytes()


@pytest.mark.parametrize("left", [b"wrong", SAMPLES.tobytes(), SAMPLES.tobytes() + b"more"], ids=len)
def test_whatever_part_was_left_the_file_ends_up_right(left, requests, tmp_path):
    (tmp_path / "db.part").mkdir()
    (tmp_path / "db.part/long.dat.part").write_bytes(left)
    get("demo-db/long", tmp_path)
    assert (tmp_path / "db/long.dat").read_bytes() == SAMPLES.tobytes()


def test_a_damaged_file_stops_the_download(files, requests, tmp_path):
    files[BASE + "ward/b/twin.dat"] = bytes(5000)
    with pytest.raises(DownloadError, match=r"twin\.dat arrived damaged"):
        get("demo-db", tmp_path)
    assert not (tmp_path / "db").exists()


def test_a_mirror_that_kept_no_annotations_still_serves_the_signals(files, requests, tmp_path):
    del files[BASE + "long.atr"]
    assert get("demo-db/long", tmp_path).warnings == ("The server lacks the annotations long.atr.",)


def test_a_faulty_record_stops_no_other(tmp_path):
    faulty = {"RECORDS": b"good\nlost\nout", **record("good"), "out.hea": b"out 1 250 10\n../out.dat 16\n"}
    with serve(project(DATABASE, faulty)) as (url, requests):
        fetched = get("demo-db", tmp_path, url=url)
    assert set(stored(fetched.folder)) == {"good.hea", "good.dat"} and not any("out.dat" in path for path in requests)
    assert "no such header" in fetched.warnings[0] and "outside its own folder" in fetched.warnings[1]


@pytest.mark.parametrize("listing", [b"", b"../outside", b"<html>Sign in to the guest network</html>"])
def test_a_foreign_list_of_records_is_refused(listing, tmp_path):
    with serve({DATABASE + "RECORDS": listing}) as (url, requests), pytest.raises(DownloadError, match="list of rec"):
        get("aftdb", tmp_path, url=url)
    assert requests == [DATABASE + "RECORDS"]


def test_offline_it_says_where_to_get_the_database(tmp_path, capsys):
    with serve({}) as (url, _):
        pass  # the port is closed again
    assert main(["fetch", "aftdb", "--url", url, "--to", str(tmp_path / "db")]) == 2
    message = capsys.readouterr().err
    assert "offline" in message and page("aftdb") in message and not (tmp_path / "db").exists()


def test_an_address_that_is_not_http_is_refused(tmp_path):
    with pytest.raises(InputError, match="http"):
        get("aftdb", tmp_path, url=tmp_path.as_uri())


def test_the_mirror_of_aftdb_serves_no_other_database(requests, monkeypatch, tmp_path):
    monkeypatch.setenv("AFDASH_AFTDB_URL", "no address")
    assert len(get("demo-db/long", tmp_path).records) == 1


def test_the_answers_are_also_sought_on_the_challenges_site(tmp_path):
    files = project(DATABASE, {"RECORDS": b"test-set-a/a01", **record("test-set-a/a01")})
    files["/2004/top-scores/event-1-answers"] = b"a01\tN\n"
    files["/2004/top-scores/event-2-answers"] = b"<html>Not found</html>"
    with serve(files) as (url, _):
        fetched = get("aftdb", tmp_path, url=url)
    assert [path.name for path in fetched.folder.glob("event*")] == ["event-1-answers"]
    assert "put event-2-answers from" in fetched.warnings[0]


def test_a_record_opens_once_with_its_credit_and_then_offline(files, requests, tmp_path):
    workspace = Workspace(tmp_path / "workspace")
    assert len(open_record(workspace, Wanted("demo-db"), tmp_path).choices) == 5
    with pytest.raises(InputError, match="no signals"):
        open_record(workspace, Wanted("demo-db", "bare"), tmp_path)
    first = open_record(workspace, Wanted("demo-db", "long"), tmp_path)
    opened = workspace.open(first.id)
    assert opened.title == "demo-db long" and page("demo-db") in opened.credit
    assert opened.recording.signals_mv[0] == pytest.approx(SAMPLES / 200)
    assert opened.recording.labels.rhythms == ("AFIB",)
    assert not (workspace.folder / "inbox").exists()
    requests.clear()
    assert open_record(workspace, Wanted("demo-db", "long"), tmp_path) == first
    assert open_record(Workspace(tmp_path / "other"), Wanted("demo-db", "long"), tmp_path).id and requests == []


def database_of(names, listing, checksums=True):
    files = {path: content for name in names for path, content in record(name).items()}
    served = project(DATABASE, {"RECORDS": listing.encode(), **files})
    return {path: content for path, content in served.items() if checksums or "SHA256" not in path}


@pytest.mark.parametrize("checksums", [True, False])
@pytest.mark.parametrize("between", ["", " ", "\t"])
def test_two_names_on_one_line_are_two_records(tmp_path, checksums, between):
    """With nothing between them, this is PTB-XL's list."""
    names = [
        f"records{hz}/{number}_{kind}" for hz, kind in ((100, "lr"), (500, "hr")) for number in ("0/01", "2/20", "2/21")
    ]
    names.insert(4, "records500/0/02_hr")
    listing = "\n".join(names[:3]) + between + "\n".join(names[3:])
    with serve(database_of(names, listing, checksums)) as (url, _):
        fetched = get("ptb-xl", tmp_path, url)
        assert Remote(url).records(Wanted.parse("ptb-xl/01_hr")) == ["records500/0/01_hr"]
    assert fetched.records == tuple(tmp_path / "db" / f"{name}.hea" for name in names)


@pytest.mark.parametrize("checksums", [True, False])
def test_a_record_whose_name_joins_two_others_stays_one(checksums):
    names = ["a", "b", "ab", "ward/b", "award/b"]
    with serve(database_of(names, "\n".join(names), checksums)) as (url, _):
        assert Remote(url).records(Wanted("demo-db")) == names


def test_a_full_disk_is_named_and_the_download_goes_on_later(requests, files, tmp_path):
    for n_files in range(2):
        with disks.full(tmp_path, n_files), pytest.raises(StorageError, match="the disk is full"):
            get("demo-db/long", tmp_path)
        assert not (tmp_path / "db").exists()
    assert read_recording(*get("demo-db/long", tmp_path).records).signals_mv.shape == (1, 200_000)


def test_on_windows_a_devices_name_is_changed_and_no_record_replaces_its_twin(tmp_path):
    names = ["aux/r", "A1", "a1"]
    with serve(database_of(names, "\n".join(names))) as (url, _), disks.windows(tmp_path):
        for _ in range(2):
            fetched = get("demo-db", tmp_path, url)
            assert [read_recording(path).name for path in fetched.records] == ["r", "A1"]
            assert "a1 was left out" in fetched.warnings[0] and "letter case" in fetched.warnings[0]
    assert (tmp_path / "db" / "A1.hea").read_text().startswith("A1 ")
