"""What counts as an episode."""

from dataclasses import dataclass

from afdash.params import Params, param


@dataclass(frozen=True)
class EpisodesParams(Params):
    shortest_s: float = param(
        30.0,
        "Shortest episode",
        "A briefer run is marked, but counts neither as an episode nor towards the burden. 30 s is the convention.",
        unit="s",
        low=1.0,
        high=3600.0,
        step=1.0,
    )
