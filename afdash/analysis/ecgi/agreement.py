"""ECGI's highest DF beside that of `auto`, which the other pages state."""

import math
from dataclasses import dataclass
from typing import Any

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import estimate
from afdash.analysis.df.summary import hdf_hedge, hdf_text, hdf_trust
from afdash.analysis.jsonable import number
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.ecgi.rates import SAME_RATE_HZ
from afdash.errors import InputError
from afdash.frequency.estimate import Estimate


def auto_estimate(prepared: Prepared, settings: Settings, cache: Cache) -> Estimate | None:
    """None where `auto` does not apply."""
    try:
        return estimate(prepared, "auto", settings, cache)
    except InputError:
        return None


@dataclass(frozen=True, eq=False)
class Agreement:
    imaged_hz: float
    auto: Estimate

    @classmethod
    def of(cls, imaged_hz: float, prepared: Prepared, settings: Settings, cache: Cache) -> "Agreement | None":
        found = auto_estimate(prepared, settings, cache)
        return cls(imaged_hz, found) if found else None

    @property
    def agrees(self) -> bool:
        return abs(self.imaged_hz - self.auto.hdf_hz) <= SAME_RATE_HZ

    @property
    def hedge(self) -> str:
        """The words before the rate, such as "at least ", if `auto` has the same one and doubts it."""
        return hdf_hedge(self.auto) if self.agrees else ""

    @property
    def text(self) -> str:
        """What `auto` says, and if that differs, why and which to believe."""
        auto, level = self.auto, hdf_trust(self.auto)
        if math.isnan(auto.hdf_hz):
            return "On the Maps page, auto finds no rate that it can trust, so doubt these maps too."
        said = f"On the Maps page, auto's highest DF is {hdf_text(auto)}"
        if auto.plain_hdf:
            return f"{said}: the plain maximum of the leads, which need not be a rate on the atria."
        said += f", with {level} trust"
        if self.agrees:
            return f"{said}: the same rate."
        if self.imaged_hz > auto.hdf_hz:
            why = "This map's faster rate may be a harmonic or noise, or a source that auto misses"
        else:
            why = "A small or faint source can show there and still lead in no region of this map"
        advice = "Prefer auto's rate" if level == "high" else "Neither is certain"
        return f"{said}. {why}. {advice}."

    def to_json(self) -> dict[str, Any]:
        return {"hdf_hz": number(self.auto.hdf_hz), "hdf_quality": number(self.auto.hdf_quality), "agrees": self.agrees}
