"""afdash as users get it."""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path


def install_wheel(site):
    """Build the wheel and unpack it into the folder `site`, without its dependencies."""
    with tempfile.TemporaryDirectory() as folder:
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
        subprocess.run(build, cwd=Path(__file__).parents[1], check=True)
        with zipfile.ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
            wheel.extractall(site)
