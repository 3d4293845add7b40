"""Replay the Dockerfile's steps without Docker: `python -m tools.check_dockerfile`, as root.

A new folder stands for the image's file system, a new virtual environment for its Python, and `nobody` for its user.
It passes when the health check does, the login is on, and the state is in the volume.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

ROOT = Path(__file__).parents[1]
PYTHON = "/usr/bin/python3"  # must be 3.11 or later, and readable by `nobody`


def main() -> None:
    lines = [line.split(" ", 1) for line in (ROOT / "Dockerfile").read_text().splitlines() if line]
    with tempfile.TemporaryDirectory() as name:
        image = Path(name)
        image.chmod(0o755)
        subprocess.run([PYTHON, "-m", "venv", image / "python"], check=True)
        env = {"PATH": f"{image}/python/bin:/usr/bin:/bin"}
        steps: dict[str, str] = {}
        for word, rest in lines:
            steps[word] = rest
            folder = Path(f"{image}{steps.get('WORKDIR', '')}")
            folder.mkdir(parents=True, exist_ok=True)
            if word == "COPY":
                *sources, target = rest.split()
                for source in sources:
                    (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, folder / target)
            elif word == "RUN" and rest.startswith("useradd"):
                home = Path(f"{image}{rest.split('--home-dir ')[1].split()[0]}")
                home.mkdir(parents=True)
                shutil.chown(home, "nobody")
            elif word == "RUN":
                subprocess.run(rest, shell=True, check=True, cwd=folder, env={**os.environ, **env})
            elif word == "ENV":
                env |= {key: f"{image}{value}" for key, value in (pair.split("=") for pair in rest.split())}
        _run_container(steps, folder, env)
        if not Path(f"{image}{steps['VOLUME']}/access/secrets.json").exists():
            sys.exit("The state is not in the volume.")
    print("The Dockerfile's steps work.")


def _run_container(steps: dict[str, str], folder: Path, env: dict[str, str]) -> None:
    inside = {"cwd": folder, "env": env, "user": "nobody" if steps.get("USER", "root") != "root" else None}
    with subprocess.Popen(json.loads(steps["CMD"]), **inside) as server:
        try:
            health = json.loads(steps["HEALTHCHECK"].split("CMD ", 1)[1])
            for _ in range(60):
                if subprocess.run(health, capture_output=True, **inside).returncode == 0:
                    break
                time.sleep(1)
            else:
                sys.exit("The health check never passed.")
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            if "/login" not in direct.open(f"http://127.0.0.1:{steps['EXPOSE']}/").url:
                sys.exit("The server asks for no login.")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
