"""The rhythm of a stretch as the user has corrected it on the timeline, which overrules the detector on every page."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from afdash.metadata.edits import EpisodeEdit
from afdash.signals import Rhythm

_DECIDING_SHARE = 0.5  # the user's word decides a stretch of which it covers at least half


def _shares(edits: Sequence[EpisodeEdit], start_s: float, end_s: float) -> dict[str, float]:
    """Return the share of the stretch that the user has given to each rhythm. A later edit overrides an earlier one."""
    spans = [span for edit in edits for span in edit.spans()]
    edges_s = np.unique(np.clip([start_s, end_s, *(time_s for span in spans for time_s in span[:2])], start_s, end_s))
    rhythms = np.full(len(edges_s) - 1, "", object)
    for from_s, to_s, rhythm in spans:
        rhythms[(edges_s[:-1] >= from_s) & (edges_s[:-1] < to_s)] = rhythm
    shares = np.diff(edges_s) / (end_s - start_s)
    return {rhythm: float(shares[rhythms == rhythm].sum()) for rhythm in ("other", "fibrillation", "flutter")}


def corrected(found: Rhythm, edits: Sequence[EpisodeEdit], start_s: float, duration_s: float) -> Rhythm:
    """Return the rhythm that counts in a stretch. No correction makes an unreadable stretch readable."""
    if not edits or found.unreadable:
        return found
    shares = _shares(edits, start_s, start_s + duration_s)
    if shares["other"] >= _DECIDING_SHARE and found.fibrillatory:
        reason = "You dismissed the AF or flutter here. Undo that correction to measure it."
        return Rhythm("none", reason, by_user=True)
    if shares["fibrillation"] + shares["flutter"] >= _DECIDING_SHARE:
        kind = "flutter" if shares["flutter"] > shares["fibrillation"] else "fibrillation"
        if kind != found.kind:
            reason = f"You marked this stretch as {'flutter' if kind == 'flutter' else 'AF'}. By the signal alone: "
            return replace(found, kind=kind, reason=reason + found.reason, changes=False, by_user=True)  # type: ignore[arg-type]
    return found
