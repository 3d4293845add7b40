"""How one server is set up; docs/deployment.md lists the settings."""

import ipaddress
import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from afdash.errors import InputError
from afdash.home import state_folder

_SHORTEST_PASSWORD = 8


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Config:
    home: Path = field(default_factory=state_folder)  # users' recordings
    host: str | None = None  # the address it is bound to; a WSGI server does not tell
    demo: bool = False  # an audience without login: demo cases only, nothing stored, bounded work
    password: str = field(default="", repr=False)  # instead of the generated token
    origin: str = ""  # where users reach it, if that is through a reverse proxy
    warm_up: bool = False  # compile and compute the demos in the background at start

    def __post_init__(self) -> None:
        if self.password and len(self.password) < _SHORTEST_PASSWORD:
            raise InputError(f"AFDASH_PASSWORD needs at least {_SHORTEST_PASSWORD} characters.")
        parts = urlsplit(self.origin)
        if self.origin and not (parts.scheme in ("http", "https") and parts.netloc and not parts.path):
            raise InputError(f"AFDASH_ORIGIN must be like https://afdash.example.org, not {self.origin!r}.")

    @classmethod
    def from_environment(cls, host: str | None = None, demo: bool = False) -> "Config":
        return cls(
            host=host,
            demo=demo or os.environ.get("AFDASH_DEMO") == "1",
            password=os.environ.get("AFDASH_PASSWORD", ""),
            origin=os.environ.get("AFDASH_ORIGIN", "").rstrip("/").lower(),
            warm_up=os.environ.get("AFDASH_WARM_UP") != "0",
        )

    @property
    def local(self) -> bool:
        """Known to be reachable from this machine alone."""
        return self.host is not None and is_loopback(self.host) and not self.origin

    @property
    def login(self) -> bool:
        return not self.demo and (bool(self.password) or not self.local)
