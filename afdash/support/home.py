"""Where afdash keeps a user's recordings and its cache. `AFDASH_HOME` moves both."""

import os
from pathlib import Path

import platformdirs


def state_folder() -> Path:
    """Return the folder for what must not be lost: recordings, corrections and accounts."""
    return Path(os.environ.get("AFDASH_HOME") or platformdirs.user_data_dir("afdash"))


def cache_folder() -> Path:
    """Return the folder for results that can be computed again."""
    home = os.environ.get("AFDASH_HOME")
    return Path(home) / "cache" if home else Path(platformdirs.user_cache_dir("afdash")) / "results"
