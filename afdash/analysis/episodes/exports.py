"""The episodes as a table, and as the rhythm annotations of a WFDB record."""

import numpy as np

from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.jsonable import number
from afdash.io.annotations import annotation_bytes
from afdash.io.exports.tables import csv_bytes
from afdash.rhythm.timeline import State

_CODES = {State.UNREADABLE: "NOISE", State.OTHER: "N", State.FIBRILLATION: "AFIB", State.FLUTTER: "AFL"}
_COLUMNS = ["counted", "kind", "start_s", "end_s", "duration_s", "start_time", "end_time", "readable_s"]
_COLUMNS += ["heart_rate_bpm", "df_hz", "df_trust", "probability", "onset", "end", "corrected", "simulated"]


def episodes_csv(result: EpisodesResult) -> bytes:
    """Write one row for each episode, brief run and unreadable stretch, so that the burden can be worked out."""
    rows = [{**run.to_json(), "counted": True} for run in result.episodes]
    rows += [{**run.to_json(), "counted": False} for run in result.brief_runs]
    rows += [{**span, "kind": "unreadable", "counted": False} for span in result.to_json()["unreadable"]]
    for row in rows:
        row |= {"duration_s": number(row["end_s"] - row["start_s"]), "simulated": result.simulated}
        if result.clock.start_s is not None:
            row |= {f"{name}_time": result.clock.text(row[f"{name}_s"]) for name in ("start", "end")}
    rows.sort(key=lambda row: row["start_s"])
    return csv_bytes([_COLUMNS, *([row.get(name) for name in _COLUMNS] for row in rows)])


def episodes_annotations(result: EpisodesResult) -> bytes:
    """Write `(AFIB` or `(AFL` in episodes, `(NOISE` where unreadable, and `(N` for all else, brief runs included."""
    course = result.course
    starts_s, state = course.edges_s[:-1], np.minimum(course.state, State.OTHER)
    for episode in result.episodes:
        inside = (starts_s >= episode.start_s) & (starts_s < episode.end_s) & (state != State.UNREADABLE)
        state[inside] = State[episode.kind.upper()]
    marked = np.r_[True, state[1:] != state[:-1]] | np.isin(starts_s, [episode.start_s for episode in result.episodes])
    changes = zip(starts_s[marked].tolist(), state[marked].tolist(), strict=True)
    return annotation_bytes([(round(at_s * result.fs_hz), _CODES[code]) for at_s, code in changes], result.fs_hz)
