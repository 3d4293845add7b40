"""Changing the kinds of a recording's channels once it is read: by the user's word, or by electrode positions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

from afdash.errors import InputError
from afdash.metadata.leads import Kind
from afdash.recording import LeadKind, Recording

KINDS: tuple[LeadKind, ...] = get_args(LeadKind)
NO_HEARTBEAT = Kind("other", "It shows no ECG, although another channel does.")
SILENT_LEAD = Kind("surface", "It is a lead by its name or position, but misses the heartbeat that others show.")
CHOSEN = "You chose its kind."

_LEFT_OUT = "Not ECG leads on the skin, so left out unless chosen: "
_MOST_LISTED = 8  # names in a warning
_MOST_OFFERED = 20  # names in an error, for the user to choose from


def left_out_warning(names: Sequence[str], kinds: Sequence[LeadKind]) -> list[str]:
    """Return the warning that lists the channels of kind "other".

    Catheters are not among them, since they have their own result.
    """
    others = [name for name, kind in zip(names, kinds, strict=True) if kind == "other"]
    more = f" and {len(others) - _MOST_LISTED} more" if len(others) > _MOST_LISTED else ""
    return [f"{_LEFT_OUT}{', '.join(others[:_MOST_LISTED])}{more}."] if others else []


def parse_kinds(given: object) -> dict[str, LeadKind]:
    """Parse channels' kinds from a mapping, or from text such as `A2=surface,Lasso 1,2=intracardiac`."""
    if isinstance(given, str):
        pairs = re.findall(r"\s*(.+?)\s*=\s*(\w+)\s*(?:,|$)|(.+)", given)
        given = {name or rest: kind.lower() for name, kind, rest in pairs}
    if not isinstance(given, Mapping) or not all(kind in KINDS for kind in given.values()):
        raise InputError(f"Kinds must be NAME=KIND, with commas between them, and a kind one of {', '.join(KINDS)}.")
    return {str(name): kind for name, kind in given.items()}


def with_kinds(recording: Recording, chosen: Mapping[str, LeadKind]) -> Recording:
    """Return `recording` with the kinds that the user chose for the channels of these names."""
    if strays := [name for name in chosen if name not in recording.lead_names]:
        names = ", ".join(recording.lead_names[:_MOST_OFFERED]) + (
            " and more" if recording.n_leads > _MOST_OFFERED else ""
        )
        raise InputError(f"There is no channel {strays[0]!r:.80} to give a kind; the recording has: {names}.")
    return _changed(recording, {name: Kind(kind, CHOSEN) for name, kind in chosen.items()})


def with_placed_leads(recording: Recording) -> Recording:
    """Turn a channel that was set aside for showing no heartbeat into a bad lead, if it has a position."""
    if recording.layout is None:
        return recording
    channels = zip(recording.lead_names, recording.kind_reasons, recording.layout.placed, strict=True)
    silent = [name for name, why, placed in channels if placed and why == NO_HEARTBEAT.why]
    if not silent:
        return recording
    bad = tuple(dict.fromkeys([*recording.bad_leads, *silent]))
    return replace(_changed(recording, dict.fromkeys(silent, SILENT_LEAD)), bad_leads=bad)


def _changed(recording: Recording, changes: Mapping[str, Kind]) -> Recording:
    if not changes:
        return recording
    before = zip(recording.lead_names, map(Kind, recording.lead_kinds, recording.kind_reasons), strict=True)
    kinds, reasons = zip(*(changes.get(name, kind) for name, kind in before), strict=True)
    warnings = [text for text in recording.warnings if not text.startswith(_LEFT_OUT)]
    warnings += left_out_warning(recording.lead_names, kinds)
    return replace(recording, lead_kinds=kinds, kind_reasons=reasons, warnings=tuple(warnings))
