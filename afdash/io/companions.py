"""Which electrode tables and meshes belong to which recording, when several recordings come together."""

import re
from collections.abc import Sequence
from pathlib import Path


def companions(recordings: Sequence[Path], files: Sequence[Path]) -> dict[Path, tuple[list[Path], list[Path]]]:
    """Return for each recording the `files` beside it that are named after it, and those that are named after none."""
    owners = {file: {path for path in recordings if _named_after(file, path)} for file in files}
    return {
        path: (
            [file for file in files if path in owners[file]],
            [file for file in files if not owners[file] and file.parent == path.parent],
        )
        for path in recordings
    }


def _named_after(file: Path, recording: Path) -> bool:
    """Tell whether a file is named after a recording, as `p1_electrodes.csv` is after `p1.mat` but not `p10.mat`."""
    stem, name = recording.stem.casefold(), file.stem.casefold()
    if stem not in name or file.parent != recording.parent:
        return False
    return bool(re.search(rf"(?<![^\W_]){re.escape(stem)}(?![^\W_])", name))
