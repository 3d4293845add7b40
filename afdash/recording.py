"""A recording as read from a file or made by the simulator."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Layout
from afdash.metadata.clock import DAY_S, Clock
from afdash.metadata.labels import RhythmLabels
from afdash.support import limits
from afdash.support.wording import count_text, duration_text, hz_text, summary_repr

LeadKind = Literal["surface", "intracardiac", "other"]

# How many mV one unit of a file's numbers is. "unknown" numbers are kept as they are.
MV_PER_UNIT = {"V": 1000.0, "mV": 1.0, "uV": 0.001, "unknown": 1.0}


@dataclass(frozen=True, eq=False)
class Truth:
    """What is known about a simulated recording.

    Attributes:
        driver_hz: The rate of the source that drives the atria, in Hz.
        rate_hz: Activations per second at each atrial node.
    """

    driver_hz: float
    driver_xyz_mm: np.ndarray  # (3,)
    rate_hz: np.ndarray  # (n_nodes,) activations counted at each atrial node
    description: str = ""  # one line for the user
    driver_region: str = ""
    wave: np.ndarray | None = None  # (n_nodes, n_frames) uint8 on the built-in atria: 0 at rest, 255 excited
    wave_fs_hz: float = 0.0
    beats_s: np.ndarray | None = None  # the ventricular beats that were added
    mechanism: str = ""  # rotor, focus or flutter
    tip_xyz_mm: np.ndarray | None = None  # (n_steps, 3) a moving rotor at even times; driver_xyz_mm is the median
    atria_mm: np.ndarray | None = None  # the built-in atria's nodes, moved into the simulated body
    torso_mm: np.ndarray | None = None  # the same for the built-in torso's nodes

    def __repr__(self) -> str:
        return summary_repr(self, self.description or f"driver at {hz_text(self.driver_hz)}")


@dataclass(frozen=True, eq=False)
class Recording:
    """Simultaneous leads at one rate. `read_recording` gives one; an array of your own needs three arguments.

    Args:
        signals_mv: (n_leads, n_samples), in mV. Missing samples, and the gaps of a discontinuous file, are NaN.
        fs_hz: The sampling rate, in Hz.
        lead_names: A different name for each lead. Standard names, such as "V1", are recognised.

    Attributes:
        duration_s: Its length, in s.
        lead_kinds: For each channel "surface", "intracardiac" or "other". `kind_reasons` says why.
        layout: The electrodes' positions, if they are known; `with_layout` adds them.
        warnings: Every repair and guess that reading it needed.
    """

    signals_mv: np.ndarray  # (n_leads, n_samples); float32 from the readers, and may be memory-mapped
    fs_hz: float
    lead_names: tuple[str, ...]  # unique
    lead_kinds: tuple[LeadKind, ...] = ()  # left empty, every lead is a surface lead
    name: str = "recording"
    unit: str = "mV"  # what the file's numbers were taken to be, a key of MV_PER_UNIT
    layout: Layout | None = None  # one row per lead
    bad_leads: tuple[str, ...] = ()  # marked bad by the file itself
    warnings: tuple[str, ...] = ()
    truth: Truth | None = None
    time_of_day_s: float | None = None  # when it starts, in seconds after midnight; the date is never kept
    labels: RhythmLabels | None = None  # the rhythms that the file, or the simulation, gives
    simulated: bool = False  # always true if there is a `truth`
    kind_reasons: tuple[str, ...] = ()  # why each lead has its kind; empty text where nothing was decided

    def __repr__(self) -> str:
        size = f"{count_text(self.n_leads, 'lead')}, {duration_text(self.duration_s)} at {self.fs_hz:g} Hz"
        return summary_repr(self, f"{self.name!r}, {size}{', simulated' if self.simulated else ''}", self.warnings)

    def __post_init__(self) -> None:
        signals = np.asanyarray(self.signals_mv)
        if signals.ndim != 2 or signals.size == 0 or signals.dtype.kind not in "fiu":
            raise InputError(f"Signals must be numbers in a (leads, samples) array, not of shape {signals.shape}.")
        n_leads = len(signals)
        if n_leads > limits.MAX_LEADS:
            raise InputError(f"The recording has {n_leads} leads; the limit is {limits.MAX_LEADS}.")
        if not (math.isfinite(self.fs_hz) and limits.MIN_FS_HZ <= self.fs_hz <= limits.MAX_FS_HZ):
            raise InputError(
                f"The sampling rate must be from {limits.MIN_FS_HZ:g} to {limits.MAX_FS_HZ:g} Hz, not {self.fs_hz:g}."
            )
        if len(set(self.lead_names)) != n_leads or len(self.lead_names) != n_leads:
            raise InputError(f"{n_leads} leads need {n_leads} different names; got {len(set(self.lead_names))}.")
        if self.lead_kinds and len(self.lead_kinds) != n_leads:
            raise InputError(f"{n_leads} leads need {n_leads} kinds; got {len(self.lead_kinds)}.")
        if self.layout is not None and len(self.layout.names) != n_leads:
            raise InputError(f"The layout has {len(self.layout.names)} electrodes and the recording {n_leads} leads.")
        if self.unit not in MV_PER_UNIT:
            raise InputError(f"The unit must be one of {', '.join(MV_PER_UNIT)}, not {self.unit!r}.")
        if self.time_of_day_s is not None and not 0 <= self.time_of_day_s < DAY_S:
            raise InputError(f"The time of day must be from 0 to under {DAY_S} s, not {self.time_of_day_s:g}.")
        object.__setattr__(self, "simulated", bool(self.simulated or self.truth))
        object.__setattr__(self, "signals_mv", signals)
        object.__setattr__(self, "fs_hz", float(self.fs_hz))
        object.__setattr__(self, "lead_names", tuple(self.lead_names))
        object.__setattr__(self, "lead_kinds", tuple(self.lead_kinds) or ("surface",) * n_leads)
        # Reasons that do not match the number of leads are dropped, so code that changes the leads can ignore them.
        reasons = tuple(self.kind_reasons)
        object.__setattr__(self, "kind_reasons", reasons if len(reasons) == n_leads else ("",) * n_leads)

    @property
    def n_leads(self) -> int:
        return self.signals_mv.shape[0]

    @property
    def duration_s(self) -> float:
        return self.signals_mv.shape[1] / self.fs_hz

    @property
    def clock(self) -> Clock:
        return Clock(self.time_of_day_s, self.duration_s)
