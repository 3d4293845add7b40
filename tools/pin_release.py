"""Pin a release: `python -m tools.pin_release COMMIT`, then commit the new folder in tests/releases.

That commit's own code writes one of everything it stores and reports its public surface. From then on
tests/releases holds every later version to both.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
RECORDERS = [ROOT / "testkit" / "releases" / name for name in ("stored.py", "surface.py")]


def git(*words: str) -> bytes:
    done = subprocess.run(["git", *words], cwd=ROOT, stdout=subprocess.PIPE)
    if done.returncode:
        sys.exit(f"`git {' '.join(words)}` failed, so nothing is pinned.")
    return done.stdout


def pin(commit: str, python: str, parent: Path) -> Path:
    """Write the pin wholly or not at all, and return its folder."""
    name = git("rev-parse", "--verify", "--short=7", f"{commit}^{{commit}}").decode().strip()
    if (parent / name).exists():
        sys.exit(f"{name} is pinned already, in {parent / name}.")
    with tempfile.TemporaryDirectory() as scratch:
        checkout, draft = Path(scratch, "checkout"), Path(scratch, "pin")
        zipfile.ZipFile(io.BytesIO(git("archive", "--format=zip", name))).extractall(checkout)
        draft.mkdir()
        for recorder in RECORDERS:
            environment = {**os.environ, "PYTHONPATH": str(checkout)}
            done = subprocess.run([python, recorder, draft], env=environment, capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{done.stderr}\n{recorder.name} failed, so nothing is pinned.")
        return shutil.copytree(draft, parent / name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="a commit or a tag")
    parser.add_argument("--python", default=sys.executable, help="a Python that has that commit's dependencies")
    parser.add_argument("--into", type=Path, default=ROOT / "tests" / "releases", help="where its folder goes")
    args = parser.parse_args()
    print(f"Wrote {pin(args.commit, args.python, args.into)}")


if __name__ == "__main__":
    main()
