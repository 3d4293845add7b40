"""The settings of the inverse solution and of its DF maps."""

from dataclasses import dataclass

from afdash.errors import InputError
from afdash.params import Params, param


@dataclass(frozen=True)
class EcgiParams(Params):
    window_s: float = param(
        4.0, "Welch window", "Length of the Hamming windows, which overlap by half.", unit="s", low=1, high=10, step=0.5
    )
    low_hz: float = param(3.0, "Lowest DF", "Peaks below this are ignored.", unit="Hz", low=0.5, high=8, step=0.1)
    high_hz: float = param(12.0, "Highest DF", "Peaks above this are ignored.", unit="Hz", low=6, high=20, step=0.5)

    def check(self) -> None:
        if self.high_hz - self.low_hz < 2:
            raise InputError(f"The DF band must be at least 2 Hz wide, not {self.low_hz:g}-{self.high_hz:g} Hz.")
