"""How one server is set up; docs/deployment.md lists the settings."""

import ipaddress
import os
from dataclasses import dataclass, field
from pathlib import Path

from afdash.errors import InputError
from afdash.support.home import state_folder
from afdash.web.access.addresses import UNIX_SOCKET, canonical_origin, is_loopback

_SHORTEST_PASSWORD = 8


@dataclass(frozen=True)
class Config:
    home: Path = field(default_factory=state_folder)  # users' recordings
    host: str | None = None  # the address it is bound to; a WSGI server does not tell
    demo: bool = False  # an audience without login: demo cases only, nothing stored, bounded work
    password: str = field(default="", repr=False)  # instead of the generated token
    origin: str = ""  # where users reach it, if that is through a reverse proxy
    warm_up: bool = False  # compile and compute the demos in the background at start
    trusted_proxies: tuple[str, ...] = ()  # the addresses or networks whose X-Forwarded-For is believed

    def __post_init__(self) -> None:
        if self.password and len(self.password) < _SHORTEST_PASSWORD:
            raise InputError(f"AFDASH_PASSWORD needs at least {_SHORTEST_PASSWORD} characters.")
        if self.origin:
            if not (origin := canonical_origin(self.origin)):
                raise InputError(f"AFDASH_ORIGIN must be like https://afdash.example.org, not {self.origin!r}.")
            object.__setattr__(self, "origin", origin)
        for proxy in set(self.trusted_proxies) - {UNIX_SOCKET}:
            try:
                ipaddress.ip_network(proxy, strict=False)
            except ValueError:
                raise InputError(
                    f"AFDASH_TRUSTED_PROXIES lists addresses or networks, like 127.0.0.1,10.0.0.0/24, not {proxy!r}."
                ) from None

    @classmethod
    def from_environment(cls, host: str | None = None, demo: bool = False) -> "Config":
        return cls(
            host=host,
            demo=demo or os.environ.get("AFDASH_DEMO") == "1",
            password=os.environ.get("AFDASH_PASSWORD", ""),
            origin=os.environ.get("AFDASH_ORIGIN", ""),
            warm_up=os.environ.get("AFDASH_WARM_UP") != "0",
            trusted_proxies=tuple(os.environ.get("AFDASH_TRUSTED_PROXIES", "").replace(",", " ").split()),
        )

    @property
    def local(self) -> bool:
        """Whether the server is known to be reachable only from this machine."""
        return self.host is not None and is_loopback(self.host) and not (self.origin or self.trusted_proxies)

    @property
    def login(self) -> bool:
        return not self.demo and (bool(self.password) or not self.local)
