"""Giving a recording its electrode positions, from a file or from a generic vest."""

from dataclasses import replace
from pathlib import Path

from afdash.geometry import Layout, Mesh
from afdash.io.geometry.electrodes import match_layout, read_layout
from afdash.metadata.kinds import with_placed_leads
from afdash.recording import Recording

GENERIC = "generic:"


def load_layout(source: Path | str, torso: Mesh | None = None) -> Layout:
    """Load an electrode file, whose node numbers refer to `torso`, or a built-in vest such as "generic:128"."""
    if isinstance(source, str) and source.startswith(GENERIC):
        from afdash.simulation.layouts import generic_layout

        return generic_layout(source.removeprefix(GENERIC))
    return read_layout(Path(source), torso)


def layout_for(recording: Recording, source: Layout | Path | str) -> Layout:
    """Return one position per lead, from a layout, an electrode file or a name such as "generic:128"."""
    layout = source if isinstance(source, Layout) else load_layout(source)
    return match_layout(layout, recording.lead_names, recording.lead_kinds)


def with_layout(recording: Recording, source: Layout | Path | str) -> Recording:
    """Give a recording its electrode positions. They are paired with the leads by name, or else by number or order.

    Args:
        recording: It is left unchanged.
        source: A `Layout` in mm, an electrode file, or the name of a built-in vest such as "generic:128".

    Returns:
        A copy of the recording with one position per lead.

    Raises:
        InputError: If the file cannot be read, or the electrodes cannot be paired with the leads.
    """
    return with_placed_leads(replace(recording, layout=layout_for(recording, source)))
