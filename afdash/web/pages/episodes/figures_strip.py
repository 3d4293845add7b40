"""A strip of ECG paper around one instant: up to two leads, each beat's rate, and the rhythm that was found."""

from dataclasses import replace

import numpy as np

from afdash.analysis.episodes.rates import Window
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.selection import lead_rows, select
from afdash.analysis.settings import Settings
from afdash.analysis.validity import only_valid
from afdash.metadata.leads import standard_name
from afdash.recording import Recording
from afdash.web.figures import paper
from afdash.web.figures.theme import Theme
from afdash.web.pages.episodes.figures_timeline import colour

_STRIP_S = 30
_PREFERRED = ("II", "V1")  # where P waves and f-waves show best


def strip(
    recording: Recording,
    settings: Settings,
    result: EpisodesResult,
    theme: Theme,
    at: float | Window,
    lead: str | None = None,
) -> paper.Sheet:
    """An instant is marked by a line, and a window by shading."""
    marked_s = (at.start_s, at.start_s + at.duration_s) if isinstance(at, Window) else (at, at)
    from_s = max(min((sum(marked_s) - _STRIP_S) / 2, result.duration_s - _STRIP_S), 0)
    to_s, leads = from_s + _STRIP_S, _leads(recording, settings, lead)
    selection = only_valid(select(recording, replace(settings, start_s=from_s, duration_s=_STRIP_S, leads=leads)))
    beats, edges_s = result.pulse.between(from_s, to_s), result.course.edges_s.clip(from_s, to_s)
    return {
        **paper.sheet(selection.recording, selection.start_s, result.clock.ticks(from_s, to_s, _STRIP_S // 2 + 1)),
        "marked": [float(time_s) for time_s in marked_s],
        "beats": paper.beats(beats.times_s, beats.intervals_s),
        "ribbon": [
            [*edges_s[i : i + 2].tolist(), colour(result.course.state[i], theme)]
            for i in np.flatnonzero(np.diff(edges_s))
        ],
    }


def _leads(recording: Recording, settings: Settings, wanted: str | None) -> tuple[str, ...]:
    whole, edits = settings.edits.describe(recording), settings.edits
    names = [whole.lead_names[row] for row in lead_rows(whole, settings)]
    used = [name for name in names if name in edits.restored or name not in (*edits.excluded, *whole.bad_leads)]
    best = sorted(used or names, key=lambda name: (name != wanted, standard_name(name) not in _PREFERRED))[:2]
    return tuple(name for name in names if name in best)
