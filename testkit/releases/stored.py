"""One of everything that afdash stores, made from a few small signals and shapes, and all its values read back."""

import dataclasses
import hashlib
import io
import json
import os
import shutil
import struct
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
from scipy.spatial import ConvexHull

import afdash
from afdash.cli.main import main
from afdash.storage import intake, job_list
from afdash.storage.workspace import Workspace

ACCOUNT = {"name": "Pinned Release", "passphrase": "a throwaway passphrase"}
LEADS = [f"E{number}" for number in range(1, 9)]
EDITED_DEMO = "demo-twelve-lead"


def plain(value):
    """Any stored object as JSON. A large array becomes its shape and a hash of its values."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        numbers = np.where(np.isnan(value), np.nan, value).astype("<f8", order="C")
        return f"{value.shape} {hashlib.sha256(numbers.tobytes()).hexdigest()[:16]}"
    return [plain(item) for item in value] if isinstance(value, tuple | list) else value


def contents(folder):
    """Every value in an unpacked `stored.zip`, as the imported afdash reads it."""
    workspace = workspace_in(folder)
    own = [entry for entry in workspace.entries() if not entry.demo]
    settings = {path.name: afdash.Settings.load(path) for path in sorted(folder.glob("*settings.json"))}
    return plain(
        {
            "entries": own,
            "recordings": {entry.id: workspace.open(entry.id) for entry in own},
            "attachments": {entry.id: workspace.attachments(entry.id) for entry in own},
            "demo_edits": workspace.open(EDITED_DEMO).edits,
            "demo_attachments": workspace.attachments(EDITED_DEMO),
            "histories": {entry.id: workspace.history(entry.id) for entry in own},
            "jobs": job_list.listed_jobs(workspace),
            "inbox": intake.inbox(workspace),
            "settings": {name: {**vars(one), "parameters": _groups(one)} for name, one in settings.items()},
            "simulated": afdash.read_recording(folder / "simulated.npz"),
        }
    )


def workspace_in(folder):
    (only,) = (folder / "home" / "workspaces").iterdir()
    return Workspace(only)


def _groups(settings):
    return {name: settings.group(name) for name in settings.parameters}


def _table(header, rows):
    text = io.StringIO()
    np.savetxt(text, rows, "%.4f", ",", header=",".join(header), comments="")
    return text.getvalue()


def _on_sphere(count, radius_mm):
    height = np.linspace(1, -1, count + 2)[1:-1]
    angle, ring = np.arange(count) * np.pi * (3 - 5**0.5), np.sqrt(1 - height**2)
    return radius_mm * np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


def _ball(count, radius_mm):
    points = _on_sphere(count, radius_mm)
    lines = [f"v {x:.2f} {y:.2f} {z:.2f}" for x, y, z in points]
    return "\n".join([*lines, *(f"f {a} {b} {c}" for a, b, c in ConvexHull(points).simplices + 1)])


def _arrays(**arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def _files():
    rng, times_s = np.random.default_rng(1), np.arange(1000) / 125
    signals = 0.05 * np.sin(2 * np.pi * 6 * times_s[:, None] + np.arange(8)) + rng.normal(0, 0.005, (1000, 8))
    signals[100:103, 2] = np.nan
    rows = [f"{name},{x:.1f},{y:.1f},{z:.1f}" for name, (x, y, z) in zip(LEADS, _on_sphere(8, 150), strict=True)]
    return {
        "vest.csv": _table(["time (s)", *(f"{name} (mV)" for name in LEADS)], np.column_stack([times_s, signals])),
        "electrodes.csv": "\n".join(["name,x,y,z", *rows]),
        "atria.obj": _ball(30, 35),
        "torso.obj": _ball(40, 150),
        "transfer.csv": _table([], rng.uniform(0, 0.1, (8, 30))),
        "answered.csv": _table(["I", "II"], signals[:500, :2]),
        "waiting.csv": _table(LEADS, signals[:500]),
        "waiting.npz": _arrays(
            signals=np.genfromtxt(io.StringIO(_table([], signals[:500])), delimiter=","), lead_names=LEADS, unit="mV"
        ),
        "unreadable.edf": "This is not a recording.",
    }


def _add_holter(http, workspace):
    """Store what version 2 added: a time of day, rhythm labels, corrected episodes and a channel's kind."""
    rng, times_s = np.random.default_rng(2), np.arange(1000) / 125
    rows = [
        f"08:30:{time_s:06.3f},{a:.4f},{b:.4f}"
        for time_s, (a, b) in zip(times_s, rng.normal(0, 0.1, (1000, 2)), strict=True)
    ]
    holter = _upload(http, {"holter.csv": "\n".join(["time,I (mV),II (mV)", *rows])})
    # Two rhythm annotations in the MIT format: "(AFIB" at sample 100, and "(N" 500 samples later.
    labels = struct.pack("<2H6s2H2sH", 28 << 10 | 100, 63 << 10 | 5, b"(AFIB", 28 << 10 | 500, 63 << 10 | 2, b"(N", 0)
    _upload(http, {"holter.atr": labels}, rec=holter)
    episodes = [
        {"rhythm": "flutter", "start_s": 1, "end_s": 6, "moved_from_s": [0.5, 5]},
        {"rhythm": "other", "start_s": 3, "end_s": 3},
    ]
    workspace.edit(holter, lambda edits: edits.from_json({"episodes": episodes, "kinds": {"I": "intracardiac"}}))


def _signed_in(home):
    os.environ.update(AFDASH_HOME=str(home), AFDASH_WARM_UP="0", AFDASH_PASSWORD="", AFDASH_DEMO="", AFDASH_ORIGIN="")
    from afdash.web.wsgi import server

    http, token = server.test_client(), json.loads((home / "access" / "secrets.json").read_text())["token"]
    assert http.post("/login", data={"token": token, "create": "1", **ACCOUNT}).status_code == 302
    return http, token


def _upload(http, files, **query):
    batch = http.post("/api/uploads").json["batch"]
    for name, content in files.items():
        http.put(f"/api/uploads/{batch}", query_string={"name": name}, data=content)
    answer = http.post(f"/api/uploads/{batch}/finish", query_string=query)
    assert answer.status_code == 200, answer.text
    return answer.json.get("opened")


def _fill(folder):
    """Write everything into `folder`, and return what a user would keep elsewhere: the token and a bookmark."""
    files, simulated = _files(), folder / "simulated.npz"
    http, token = _signed_in(folder / "home")
    assert main(["simulate", str(simulated), "--layout", "16", "--duration-s", "2", "--ventricles"]) == 0
    _upload(http, {simulated.name: simulated.read_bytes()})
    with_vest = ("vest.csv", "electrodes.csv", "atria.obj", "torso.obj", "transfer.csv")
    vest = _upload(http, {name: files[name] for name in with_vest})
    workspace = workspace_in(folder)
    _upload(http, {"answered.csv": files["answered.csv"]})
    intake.answer(workspace, *intake.inbox(workspace), 125)
    for waiting in ("waiting.csv", "waiting.npz"):
        _upload(http, {name: files[name] for name in (waiting, "electrodes.csv")})
    _upload(http, {"unreadable.edf": files["unreadable.edf"]})
    _upload(http, {"atria.obj": files["atria.obj"]}, rec=EDITED_DEMO, role="atria")

    _add_holter(http, workspace)
    job_list.put(
        workspace, job_list.Listed("job-lab-0", "A study", {"path": "/lab"}, "2026-01-01T00:00:00+00:00", "done")
    )

    names, marks = ("Vé1", *LEADS[1:]), {"beats_added_s": (1.25, 3.5), "beats_removed_s": (2.0,)}
    corrected = {"fs_hz": 128.0, "unit": "uV", "lead_names": names, "excluded": ("E4",), "restored": ("E5",), **marks}
    workspace.rename(vest, "Vest, café")
    workspace.edit(vest, lambda edits: dataclasses.replace(edits, **corrected))
    workspace.edit(EDITED_DEMO, lambda edits: dataclasses.replace(edits, excluded=("aVR",), **marks))

    view = {"rec": vest, "start_s": 1.5, "duration_s": 5, "methods": ["welch", "fft-raw"]}
    view["parameters"] = {"welch": {"segment_s": 3}}
    (folder / "dashboard-settings.json").write_bytes(
        http.post("/api/downloads/settings", json={"view": view, "options": {"low": "4"}}).data
    )
    options = ["--method", "welch", "--leads", "E1,E2", "--window", "4", "--start", "1", "--preset", "marques"]
    (folder / "vest.csv").write_text(files["vest.csv"])
    assert main(["df", str(folder / "vest.csv"), *options, "--save-settings", str(folder / "settings.json")]) == 0

    query = {"rec": vest, "start": 1.5, "length": 5, "lead": "E3", "methods": "welch,fft-raw"}
    return {"token": token, "bookmark": f"/lead?{urlencode(query)}&welch.segment_s=3&show.wavelet=morlet"}


def _kept(path):
    """The cache, jobs and locks are no user's data."""
    return path.name != "lock" and (path.parts[0] != "home" or path.parts[1:2] in (("access",), ("workspaces",)))


def write(pin):
    folder = Path(tempfile.mkdtemp())
    kept_elsewhere = _fill(folder)
    with zipfile.ZipFile(pin / "stored.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for path in sorted(folder.rglob("*")):
            if _kept(path.relative_to(folder)):
                archive.write(path, path.relative_to(folder))
    record = {"account": ACCOUNT, **kept_elsewhere, "contents": contents(folder)}
    (pin / "stored.json").write_text(json.dumps(record, indent=1) + "\n")
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
